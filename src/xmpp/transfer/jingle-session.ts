// XEP-0166 and XEP-0260: a Jingle session with one content, and how its two sides agree on a proxy.
import { randomUUID } from 'node:crypto';
import type { Socket } from 'node:net';
import { ignoreFailure } from '../../base/async';
import { singleLine } from '../../base/text';
import { conditionOf, StanzaError } from '../core/errors';
import { readCount, xml, type Child, type Element } from '../core/xml';
import { NS } from './namespaces';
import { activateRelay, joinRelay, readRelay, streamName, type Relay } from './relay';
import { declined, TransferError, type Transfer } from './transfer';

const PROXY_PRIORITY = 10 * 65_536;
const HEARD = /^(session-(accept|info)|transport-(info|replace|accept|reject))$/;

export const transportOf = (jingle: Element): Element | undefined => jingle.getChild('content')?.getChild('transport');
const priorityOf = (candidate: Element): number => readCount(candidate.attrs.priority) ?? 0;

export class JingleSession {
  private isTerminated = false;

  constructor(
    readonly transfer: Transfer,
    private readonly role: 'initiator' | 'responder',
    private readonly sid: string = randomUUID(),
    readonly contentName = 'file',
  ) {
    transfer.handlers.set(`${NS.jingle} ${sid}`, (jingle) => {
      const { action = '' } = jingle.attrs;
      if (action === 'session-terminate') this.hearEnd(jingle);
      else if (!HEARD.test(action)) throw new StanzaError('feature-not-implemented');
      else if (jingle.getChildElements().length > 0) transfer.hear(jingle);
      return undefined;
    });
  }

  /** An action on the one content. */
  async send(action: string, ...parts: Child[]): Promise<void> {
    const content = xml('content', { creator: 'initiator', name: this.contentName, senders: 'initiator' }, parts);
    await this.transfer.ask(this.jingle(action, content));
  }

  /** Not every client understands these, and none has to. */
  inform(name: string, ...children: Child[]): Promise<void> {
    const info = xml(name, { xmlns: NS.jingleFile, creator: 'initiator', name: this.contentName }, children);
    return this.transfer.tell(this.jingle('session-info', info));
  }

  async terminate(failure?: unknown): Promise<void> {
    if (this.isTerminated) return;
    this.isTerminated = true;
    const reason = failure instanceof TransferError ? failure.reason : failure ? 'failed-application' : 'success';
    await this.transfer.tell(this.jingle('session-terminate', xml('reason', {}, xml(reason))));
  }

  relayTransport(sid: string, relays: readonly Relay[]): Element {
    const { self, peer } = this.transfer;
    return xml(
      'transport',
      {
        xmlns: NS.jingleRelay,
        sid,
        mode: this.role === 'initiator' ? 'tcp' : undefined,
        dstaddr: relays.length > 0 ? streamName(sid, self, peer) : undefined,
      },
      relays.map((relay, index) =>
        xml('candidate', {
          ...relay,
          cid: randomUUID(),
          priority: PROXY_PRIORITY + relays.length - index,
          type: 'proxy',
        }),
      ),
    );
  }

  /** Undefined when no proxy joins the two. Both sides come to the same answer. */
  async agreeOnRelay(own: Element, theirs: Element): Promise<Socket | undefined> {
    const { transfer } = this;
    const { sid = '' } = own.attrs;
    const report = (name: string, cid?: string): Promise<void> =>
      this.send('transport-info', xml('transport', { xmlns: NS.jingleRelay, sid }, xml(name, { cid })));
    const nextReport = (...names: string[]): Promise<Element> =>
      transfer.next((jingle) =>
        transportOf(jingle)
          ?.getChildElements()
          .find(({ name }) => names.includes(name)),
      );
    const offered = theirs.getChildren('candidate').toSorted((a, b) => priorityOf(b) - priorityOf(a));
    const joined = await joinRelay(transfer, sid, offered);
    await report(joined ? 'candidate-used' : 'candidate-error', joined?.host.attrs.cid);
    const { cid } = (await nextReport('candidate-used', 'candidate-error')).attrs;
    const used = own.getChildren('candidate').find(({ attrs }) => attrs.cid === cid);
    const lead = (joined ? priorityOf(joined.host) : -1) - (used ? priorityOf(used) : -1);
    if (joined && (lead > 0 || (lead === 0 && this.role === 'initiator')))
      return (await nextReport('activated', 'proxy-error')).name === 'activated' ? joined.socket : undefined;
    joined?.socket.destroy();
    const relay = used && readRelay(used);
    if (!relay) return undefined;
    const socket = await activateRelay(transfer, sid, relay).catch(ignoreFailure);
    await report(socket ? 'activated' : 'proxy-error', socket && cid);
    return socket;
  }

  private hearEnd(jingle: Element): void {
    this.isTerminated = true;
    const reason = conditionOf(jingle.getChild('reason'));
    // A sender may say so while the last bytes are still on their way.
    if (reason === 'success') return this.transfer.hear(jingle);
    const text = reason === 'cancel' ? 'They cancelled it.' : `Their side gave up (${singleLine(reason, 40)}).`;
    this.transfer.end(reason === 'decline' ? declined() : new TransferError(reason, text));
  }

  private jingle(action: string, child: Element): Element {
    const role = /^session-(initiate|accept)$/.test(action) ? { [this.role]: this.transfer.self } : {};
    return xml('jingle', { xmlns: NS.jingle, action, sid: this.sid, ...role }, child);
  }
}
