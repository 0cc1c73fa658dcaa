// XEP-0234: a file in a Jingle session, through a proxy (XEP-0260) or else in-band (XEP-0261).
import { randomBytes, randomUUID } from 'node:crypto';
import type { Readable, Writable } from 'node:stream';
import type { Capabilities } from '../core/discovery';
import { StanzaError } from '../core/errors';
import { childText, readCount, xml, type Element } from '../core/xml';
import type { Delivery, FileReceiver, OutgoingFile } from './direct';
import { KEY_BYTES, saveBytes, sendBytes } from './file-bytes';
import { BLOCK_BYTES, receiveInBand, sendInBand } from './in-band';
import { JingleSession, transportOf } from './jingle-session';
import { NS } from './namespaces';
import { putOffer, readOfferedFile } from './offer';
import { isSameRelay, ownRelays, readRelay } from './relay';
import { ANSWER_MS, STEP_MS, TransferError, type Transfer } from './transfer';

const ALGORITHMS = ['sha-256', 'sha-512', 'sha-1'];
/** For a hash that the sender did not promise. */
const LATE_HASH_MS = 2000;
/** For the sender's word on why its stream broke. */
const LAST_WORD_MS = 1000;

const noWay = (): TransferError => new TransferError('connectivity-error', 'No way to their device works.');
const isAction = (jingle: Element, ...actions: string[]): boolean => actions.includes(jingle.attrs.action ?? '');

function inBandTransport(sid: string = randomUUID(), blockBytes = BLOCK_BYTES): Element {
  return xml('transport', { xmlns: NS.jingleInBand, sid, 'block-size': blockBytes });
}

function blockBytesOf(transport: Element | undefined): number {
  return Math.min(BLOCK_BYTES, readCount(transport?.attrs['block-size']) || BLOCK_BYTES);
}

/** A socket closes sooner than the message that says why. */
async function explained<T>(transfer: Transfer, work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (error) {
    if (error instanceof TransferError && error.reason === 'failed-transport')
      await transfer.next(() => false, LAST_WORD_MS).catch(() => transfer.signal.throwIfAborted());
    throw error;
  }
}

export async function sendByJingle(
  transfer: Transfer,
  { features, name: software = '' }: Capabilities,
  file: OutgoingFile,
  onAccepted: () => void,
): Promise<Delivery> {
  const session = new JingleSession(transfer, 'initiator');
  const key = features.has(NS.relayKey) ? randomBytes(KEY_BYTES) : undefined;
  const description = xml(
    'description',
    { xmlns: NS.jingleFile },
    xml(
      'file',
      {},
      // Libervia needs one.
      xml('desc'),
      xml('name', {}, file.name),
      xml('size', {}, String(file.size)),
      xml('hash-used', { xmlns: NS.hashes, algo: 'sha-256' }),
    ),
    key && xml('key', { xmlns: NS.relayKey }, key.toString('base64')),
  );
  const openInBand = (own: Element, answer: Element): Promise<Writable> =>
    sendInBand(transfer, own.attrs.sid ?? '', blockBytesOf(transportOf(answer)));
  const fallBack = async (): Promise<Writable> => {
    if (!features.has(NS.jingleInBand)) throw noWay();
    const replacement = inBandTransport();
    await session.send('transport-replace', replacement);
    const answer = await transfer.next((jingle) => isAction(jingle, 'transport-accept', 'transport-reject') && jingle);
    if (isAction(answer, 'transport-reject')) throw noWay();
    return openInBand(replacement, answer);
  };
  try {
    const isRelayed = features.has(NS.jingleRelay) && (file.size > 0 || !features.has(NS.jingleInBand));
    const own = isRelayed ? session.relayTransport(randomUUID(), await ownRelays(transfer)) : inBandTransport();
    await session.send('session-initiate', description, own);
    const answer = await transfer.next((jingle) => isAction(jingle, 'session-accept') && jingle, ANSWER_MS);
    onAccepted();
    const socket = isRelayed ? await session.agreeOnRelay(own, transportOf(answer) ?? xml('transport')) : undefined;
    const sink = socket ?? (await (isRelayed ? fallBack() : openInBand(own, answer)));
    const hash = await explained(transfer, sendBytes(transfer, file, sink, key));
    // Libervia cannot read a hash as XEP-0300 writes it.
    const digest = software === 'Libervia' ? Buffer.from(hash.toString('hex')) : hash;
    const checksum = xml('hash', { xmlns: NS.hashes, algo: 'sha-256' }, digest.toString('base64'));
    await session.inform('checksum', xml('file', {}, checksum));
    await transfer.next((jingle) => isAction(jingle, 'session-terminate') || jingle.getChild('received'), ANSWER_MS);
    await session.terminate();
    return { protocol: 'jingle', way: socket ? 'proxy' : 'in-band' };
  } catch (error) {
    await session.terminate(error);
    throw error;
  }
}

/** Throws a StanzaError at anything but the offer of one file. */
export function receiveByJingle(transfer: Transfer, initiate: Element, receiver: FileReceiver): void {
  const [content, another] = initiate.getChildren('content');
  const description = content?.getChild('description', NS.jingleFile);
  const [file, offered] = [description?.getChild('file'), transportOf(initiate)];
  const isKnownWay = offered?.is('transport', NS.jingleRelay) || offered?.is('transport', NS.jingleInBand);
  if (!content || another || content.attrs.senders === 'responder' || !file || !offered || !isKnownWay)
    throw new StanzaError('feature-not-implemented');
  const keyText = childText(description, 'key', NS.relayKey);
  const key = keyText === undefined ? undefined : Buffer.from(keyText, 'base64');
  if (key && key.length !== KEY_BYTES) throw new StanzaError('bad-request');
  const facts = readOfferedFile(childText(file, 'name'), childText(file, 'size'));
  const session = new JingleSession(transfer, 'responder', initiate.attrs.sid, content.attrs.name);
  const hashes = [...file.getChildren('hash'), ...file.getChildren('hash-used')];
  const promised = ALGORITHMS.find((name) => hashes.some(({ attrs }) => attrs.algo === name));
  const algorithm = promised ?? 'sha-256';
  const hashIn = (parent: Element | undefined): string | undefined =>
    parent
      ?.getChildren('hash')
      .find(({ attrs }) => attrs.algo === algorithm)
      ?.getText() || undefined;
  const expectedHash = async (): Promise<Buffer | undefined> => {
    const later = (): Promise<string | undefined> =>
      transfer
        .next((jingle) => hashIn(jingle.getChild('checksum')?.getChild('file')), promised ? STEP_MS : LATE_HASH_MS)
        .catch((error: unknown) => {
          if (promised) throw error;
          return undefined;
        });
    const text = hashIn(file) ?? (await later());
    return text === undefined ? undefined : Buffer.from(text, 'base64');
  };
  // Without a range, which would ask for a part, and without the key.
  const echo = xml(
    'description',
    { xmlns: NS.jingleFile },
    xml(
      'file',
      {},
      file.getChildElements().filter(({ name }) => name !== 'range'),
    ),
  );
  putOffer(
    transfer,
    receiver,
    facts,
    async (acceptance) => {
      const source = await openSource(session, echo, offered);
      const reception = { ...acceptance, algorithm: algorithm.replace('-', ''), key, expectedHash };
      const saved = await explained(transfer, saveBytes(transfer, source, reception));
      await session.inform('received');
      return saved;
    },
    (failure) => session.terminate(failure),
  );
}

async function openSource(session: JingleSession, description: Element, offered: Element): Promise<Readable> {
  const { transfer } = session;
  const acceptInBand = async (action: string, theirs: Element, ...before: Element[]): Promise<Readable> => {
    const { sid = '' } = theirs.attrs;
    const opened = receiveInBand(transfer, sid);
    await session.send(action, ...before, inBandTransport(sid, blockBytesOf(theirs)));
    return transfer.during(opened, STEP_MS);
  };
  if (offered.is('transport', NS.jingleInBand)) return acceptInBand('session-accept', offered, description);
  const named = offered.getChildren('candidate').map(readRelay);
  const others = (await ownRelays(transfer)).filter((relay) => !named.some((theirs) => isSameRelay(relay, theirs)));
  const own = session.relayTransport(offered.attrs.sid ?? '', others);
  await session.send('session-accept', description, own);
  const socket = await session.agreeOnRelay(own, offered);
  if (socket) return socket;
  const replacement = await transfer.next((jingle) => isAction(jingle, 'transport-replace') && transportOf(jingle));
  if (!replacement.is('transport', NS.jingleInBand)) throw noWay();
  return acceptInBand('transport-accept', replacement);
}
