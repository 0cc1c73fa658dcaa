// XEP-0234: offering a file in a Jingle session, and sending it through a proxy or else in-band.
import { randomBytes, randomUUID } from 'node:crypto';
import type { Writable } from 'node:stream';
import type { Capabilities } from '../../core/discovery';
import { xml, type Element } from '../../core/xml';
import type { Delivery, OutgoingFile } from '../direct';
import { KEY_BYTES, sendBytes } from '../file-bytes';
import { sendInBand } from '../in-band';
import { NS } from '../namespaces';
import { ownRelays } from '../relay';
import { ANSWER_MS, type Transfer } from '../transfer';
import { isAction, JingleSession } from './session';
import { agreeOnRelay, blockBytesOf, inBandTransport, noWay, relayTransport, transportOf } from './transports';

export async function sendByJingle(
  transfer: Transfer,
  peer: Capabilities,
  file: OutgoingFile,
  onAccepted: () => void,
): Promise<Delivery> {
  const { features } = peer;
  const session = new JingleSession(transfer, 'initiator');
  const key = features.has(NS.relayKey) ? randomBytes(KEY_BYTES) : undefined;
  try {
    const isRelayed = features.has(NS.jingleRelay) && (file.size > 0 || !features.has(NS.jingleInBand));
    const own = isRelayed ? relayTransport(session, randomUUID(), await ownRelays(transfer)) : inBandTransport();
    await session.send('session-initiate', describe(file, key), own);
    const answer = await transfer.next((jingle) => isAction(jingle, 'session-accept') && jingle, ANSWER_MS);
    onAccepted();
    const socket = isRelayed ? await agreeOnRelay(session, own, transportOf(answer)) : undefined;
    const sink = socket ?? (await (isRelayed ? fallBack(session, peer) : openInBand(transfer, own, answer)));
    const hash = await session.explaining(sendBytes(transfer, file, sink, key));
    await session.inform('checksum', xml('file', {}, hashFor(peer, hash)));
    await transfer.next((jingle) => isAction(jingle, 'session-terminate') || jingle.getChild('received'), ANSWER_MS);
    await session.terminate();
    return { protocol: 'jingle', way: socket ? 'proxy' : 'in-band' };
  } catch (error) {
    await session.terminate(error);
    throw error;
  }
}

function describe({ name, size }: OutgoingFile, key: Buffer | undefined): Element {
  const file = xml(
    'file',
    {},
    // Libervia needs one.
    xml('desc'),
    xml('name', {}, name),
    xml('size', {}, String(size)),
    xml('hash-used', { xmlns: NS.hashes, algo: 'sha-256' }),
  );
  const keyElement = key && xml('key', { xmlns: NS.relayKey }, key.toString('base64'));
  return xml('description', { xmlns: NS.jingleFile }, file, keyElement);
}

function hashFor({ name: software }: Capabilities, hash: Buffer): Element {
  // Libervia cannot read a hash as XEP-0300 writes it.
  const digest = software === 'Libervia' ? Buffer.from(hash.toString('hex')) : hash;
  return xml('hash', { xmlns: NS.hashes, algo: 'sha-256' }, digest.toString('base64'));
}

function openInBand(transfer: Transfer, own: Element, answer: Element): Promise<Writable> {
  return sendInBand(transfer, own.attrs.sid ?? '', blockBytesOf(transportOf(answer)));
}

async function fallBack(session: JingleSession, { features }: Capabilities): Promise<Writable> {
  const { transfer } = session;
  if (!features.has(NS.jingleInBand)) throw noWay();
  const replacement = inBandTransport();
  await session.send('transport-replace', replacement);
  const answer = await transfer.next((jingle) => isAction(jingle, 'transport-accept', 'transport-reject') && jingle);
  if (isAction(answer, 'transport-reject')) throw noWay();
  return openInBand(transfer, replacement, answer);
}
