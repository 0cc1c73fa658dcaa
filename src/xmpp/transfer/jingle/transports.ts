// XEP-0260 and XEP-0261: the two ways of a Jingle file, and how its sides agree on a proxy.
import { randomUUID } from 'node:crypto';
import type { Socket } from 'node:net';
import { ignoreFailure } from '../../../base/async';
import { readCount, xml, type Element } from '../../core/xml';
import { BLOCK_BYTES } from '../in-band';
import { NS } from '../namespaces';
import { activateRelay, joinRelay, readRelay, streamName, type Relay } from '../relay';
import { TransferError } from '../transfer';
import type { JingleSession } from './session';

const PROXY_PRIORITY = 10 * 65_536;

export const noWay = (): TransferError => new TransferError('connectivity-error', 'No way to their device works.');

export function transportOf(jingle: Element): Element | undefined {
  return jingle.getChild('content')?.getChild('transport');
}

export function inBandTransport(sid: string = randomUUID(), blockBytes = BLOCK_BYTES): Element {
  return xml('transport', { xmlns: NS.jingleInBand, sid, 'block-size': blockBytes });
}

export function blockBytesOf(transport: Element | undefined): number {
  return Math.min(BLOCK_BYTES, readCount(transport?.attrs['block-size']) || BLOCK_BYTES);
}

export function relayTransport({ transfer, role }: JingleSession, sid: string, relays: readonly Relay[]): Element {
  const candidates = relays.map((relay, index) =>
    xml('candidate', { ...relay, cid: randomUUID(), priority: PROXY_PRIORITY + relays.length - index, type: 'proxy' }),
  );
  const mode = role === 'initiator' ? 'tcp' : undefined;
  const dstaddr = relays.length > 0 ? streamName(sid, transfer.self, transfer.peer) : undefined;
  return xml('transport', { xmlns: NS.jingleRelay, sid, mode, dstaddr }, candidates);
}

/** Any candidate outranks none. */
function priorityOf(candidate: Element | undefined): number {
  return candidate ? (readCount(candidate.attrs.priority) ?? 0) : -1;
}

/**
 * Each side tries the other's proxies, and reports the one that it reached. The higher priority wins, and the
 * initiator's choice a tie. Whoever offered the winner activates it. Undefined when no proxy joins the two.
 */
export async function agreeOnRelay(
  session: JingleSession,
  own: Element,
  theirs: Element | undefined,
): Promise<Socket | undefined> {
  const { transfer, role } = session;
  const { sid = '' } = own.attrs;
  const report = (name: string, cid?: string): Promise<void> =>
    session.send('transport-info', xml('transport', { xmlns: NS.jingleRelay, sid }, xml(name, { cid })));
  const nextReport = (success: string, failure: string): Promise<Element> =>
    transfer.next((jingle) => transportOf(jingle)?.getChild(success) ?? transportOf(jingle)?.getChild(failure));

  const offered = theirs?.getChildren('candidate').toSorted((a, b) => priorityOf(b) - priorityOf(a)) ?? [];
  const joined = await joinRelay(transfer, sid, offered);
  await report(joined ? 'candidate-used' : 'candidate-error', joined?.host.attrs.cid);
  const { cid } = (await nextReport('candidate-used', 'candidate-error')).attrs;
  const used = own.getChildren('candidate').find(({ attrs }) => attrs.cid === cid);

  const lead = priorityOf(joined?.host) - priorityOf(used);
  if (joined && (lead > 0 || (lead === 0 && role === 'initiator')))
    return (await nextReport('activated', 'proxy-error')).name === 'activated' ? joined.socket : undefined;
  joined?.socket.destroy();
  const relay = used && readRelay(used);
  if (!relay) return undefined;
  const socket = await activateRelay(transfer, sid, relay).catch(ignoreFailure);
  await report(socket ? 'activated' : 'proxy-error', socket && cid);
  return socket;
}
