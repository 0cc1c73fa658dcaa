// XEP-0166: a Jingle session with one content.
import { randomUUID } from 'node:crypto';
import { ignoreFailure } from '../../../base/async';
import { singleLine } from '../../../base/text';
import { conditionOf, StanzaError } from '../../core/errors';
import { xml, type Child, type Element } from '../../core/xml';
import { NS } from '../namespaces';
import { cancelledByPeer, declined, TransferError, type Transfer } from '../transfer';

/** For a peer whose stream broke to answer a ping. */
const LAST_WORD_MS = 10_000;
const HEARD = /^(session-(accept|info)|transport-(info|replace|accept|reject))$/;

export function isAction(jingle: Element, ...actions: string[]): boolean {
  return actions.includes(jingle.attrs.action ?? '');
}

export class JingleSession {
  private termination: Promise<void> | undefined;

  constructor(
    readonly transfer: Transfer,
    readonly role: 'initiator' | 'responder',
    private readonly sid: string = randomUUID(),
    private readonly contentName = 'file',
  ) {
    transfer.handle(NS.jingle, sid, (jingle) => {
      const { action = '' } = jingle.attrs;
      if (action === 'session-terminate') this.hearEnd(jingle);
      else if (!HEARD.test(action)) throw new StanzaError('feature-not-implemented');
      else if (jingle.getChildElements().length > 0) transfer.hear(jingle);
      return undefined;
    });
    // Before its socket is closed, which `explaining` counts on at the other end.
    transfer.onEnd(() => void this.terminate(transfer.signal.reason));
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

  /** The first reason stands. */
  terminate(failure?: unknown): Promise<void> {
    const reason = xml('reason', {}, xml(reasonOf(failure)));
    return (this.termination ??= this.transfer.tell(this.jingle('session-terminate', reason)));
  }

  /** A socket closes sooner than the message that says why. That message comes before the answer to a ping. */
  async explaining<T>(moving: Promise<T>): Promise<T> {
    try {
      return await moving;
    } catch (error) {
      if (!(error instanceof TransferError) || error.reason !== 'failed-transport') throw error;
      await this.transfer.ask(this.jingle('session-info'), { timeoutMs: LAST_WORD_MS }).catch(ignoreFailure);
      this.transfer.signal.throwIfAborted();
      throw error;
    }
  }

  private hearEnd(jingle: Element): void {
    this.termination ??= Promise.resolve();
    const reason = conditionOf(jingle.getChild('reason'));
    // A sender may say so while the last bytes are still on their way.
    if (reason === 'success') return this.transfer.hear(jingle);
    if (reason === 'decline') this.transfer.end(declined());
    else if (reason === 'cancel') this.transfer.end(cancelledByPeer());
    else this.transfer.end(new TransferError(reason, `Their side gave up (${singleLine(reason, 40)}).`));
  }

  private jingle(action: string, child?: Element): Element {
    const role = /^session-(initiate|accept)$/.test(action) ? { [this.role]: this.transfer.self } : {};
    return xml('jingle', { xmlns: NS.jingle, action, sid: this.sid, ...role }, child);
  }
}

function reasonOf(failure: unknown): string {
  if (failure instanceof TransferError) return failure.reason;
  return failure ? 'failed-application' : 'success';
}
