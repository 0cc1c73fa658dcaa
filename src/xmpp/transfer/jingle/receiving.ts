// XEP-0234: taking a file that is offered in a Jingle session.
import type { Readable } from 'node:stream';
import { ignoreFailure } from '../../../base/async';
import { StanzaError } from '../../core/errors';
import { childText, xml, type Element } from '../../core/xml';
import type { FileReceiver, SavedFile } from '../direct';
import { KEY_BYTES, saveBytes, type Reception } from '../file-bytes';
import { receiveInBand } from '../in-band';
import { NS } from '../namespaces';
import { putOffer, readOfferedFile, type Acceptance } from '../offer';
import { isSameRelay, ownRelays, readRelay } from '../relay';
import { STEP_MS, type Transfer } from '../transfer';
import { isAction, JingleSession } from './session';
import { agreeOnRelay, blockBytesOf, inBandTransport, noWay, relayTransport, transportOf } from './transports';

const ALGORITHMS = ['sha-256', 'sha-512', 'sha-1'];
/** For a hash that the sender did not promise. */
const LATE_HASH_MS = 2000;

/** Throws a StanzaError at anything but the offer of one file. */
export function receiveByJingle(transfer: Transfer, initiate: Element, receiver: FileReceiver): void {
  const [content, another] = initiate.getChildren('content');
  const description = content?.getChild('description', NS.jingleFile);
  const file = description?.getChild('file');
  const offered = transportOf(initiate);
  const isKnownWay = offered?.is('transport', NS.jingleRelay) || offered?.is('transport', NS.jingleInBand);
  if (!content || another || content.attrs.senders === 'responder' || !file || !offered || !isKnownWay)
    throw new StanzaError('feature-not-implemented');
  const key = readKey(description);
  const facts = readOfferedFile(childText(file, 'name'), childText(file, 'size'));
  const session = new JingleSession(transfer, 'responder', initiate.attrs.sid, content.attrs.name);
  const receive = async (acceptance: Acceptance): Promise<SavedFile> => {
    const source = await openSource(session, echoOf(file), offered);
    const reception = { ...acceptance, ...hashCheckOf(transfer, file), key };
    const saved = await session.explaining(saveBytes(transfer, source, reception));
    await session.inform('received');
    return saved;
  };
  putOffer(transfer, receiver, facts, receive, (failure) => session.terminate(failure));
}

function readKey(description: Element | undefined): Buffer | undefined {
  const text = childText(description, 'key', NS.relayKey);
  const key = text === undefined ? undefined : Buffer.from(text, 'base64');
  if (key && key.length !== KEY_BYTES) throw new StanzaError('bad-request');
  return key;
}

/** The offer's description without its key, and without a range, which would ask for a part. */
function echoOf(file: Element): Element {
  const facts = file.getChildElements().filter(({ name }) => name !== 'range');
  return xml('description', { xmlns: NS.jingleFile }, xml('file', {}, facts));
}

/** The hash is in the offer, or follows the file. One that the offer promises must come. */
function hashCheckOf(transfer: Transfer, file: Element): Pick<Reception, 'algorithm' | 'expectedHash'> {
  const named = [...file.getChildren('hash'), ...file.getChildren('hash-used')].map(({ attrs }) => attrs.algo);
  const promised = ALGORITHMS.find((name) => named.includes(name));
  const algorithm = promised ?? 'sha-256';
  const hashIn = (parent: Element | undefined): Buffer | undefined => {
    const text = parent
      ?.getChildren('hash')
      .find(({ attrs }) => attrs.algo === algorithm)
      ?.getText();
    return text ? Buffer.from(text, 'base64') : undefined;
  };
  const checksumIn = (jingle: Element): Buffer | undefined => hashIn(jingle.getChild('checksum')?.getChild('file'));
  const later = (): Promise<Buffer | undefined> =>
    promised ? transfer.next(checksumIn) : transfer.next(checksumIn, LATE_HASH_MS).catch(ignoreFailure);
  return { algorithm: algorithm.replace('-', ''), expectedHash: async () => hashIn(file) ?? later() };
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
  const own = relayTransport(session, offered.attrs.sid ?? '', others);
  await session.send('session-accept', description, own);
  const socket = await agreeOnRelay(session, own, offered);
  if (socket) return socket;
  const replacement = await transfer.next((jingle) => isAction(jingle, 'transport-replace') && transportOf(jingle));
  if (!replacement.is('transport', NS.jingleInBand)) throw noWay();
  return acceptInBand('transport-accept', replacement);
}
