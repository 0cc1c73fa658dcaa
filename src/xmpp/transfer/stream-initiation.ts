// XEP-0095 and XEP-0096: the older way to offer a file, for clients that have no Jingle.
import { createHash, randomUUID } from 'node:crypto';
import { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { deferred, ignoreFailure } from '../../base/async';
import { hasCondition, StanzaError } from '../core/errors';
import { NS_FORMS, readForm, readValues, submitForm } from '../core/forms';
import { xml, type Element } from '../core/xml';
import type { Delivery, FileReceiver, OutgoingFile, SavedFile } from './direct';
import { saveBytes, sendBytes } from './file-bytes';
import { receiveInBand, sendInBand } from './in-band';
import { NS } from './namespaces';
import { putOffer, readOfferedFile, type Acceptance } from './offer';
import { activateRelay, joinRelay, ownRelays, type Relay } from './relay';
import { ANSWER_MS, declined, STEP_MS, TransferError, type Transfer } from './transfer';

const NS_NEGOTIATION = 'http://jabber.org/protocol/feature-neg';
const METHOD = 'stream-method';
/** For a sender to close an in-band stream, once the file is in. */
const CLOSE_MS = 10_000;

const formIn = (si: Element | undefined): Element | undefined =>
  si?.getChild('feature', NS_NEGOTIATION)?.getChild('x', NS_FORMS);

export async function sendByInitiation(
  transfer: Transfer,
  features: ReadonlySet<string>,
  file: OutgoingFile,
): Promise<Delivery> {
  const sid = randomUUID();
  const relays = features.has(NS.bytestreams) ? await ownRelays(transfer) : [];
  const methods = relays.length > 0 ? [NS.bytestreams, NS.inBand] : [NS.inBand];
  const hash = await md5Of(transfer, file);
  const options = methods.map((method) => xml('option', {}, xml('value', {}, method)));
  const form = xml('x', { xmlns: NS_FORMS, type: 'form' }, xml('field', { var: METHOD, type: 'list-single' }, options));
  const offer = xml(
    'si',
    { xmlns: NS.initiation, id: sid, profile: NS.initiationFile, 'mime-type': 'application/octet-stream' },
    xml('file', { xmlns: NS.initiationFile, name: file.name, size: String(file.size), hash }),
    xml('feature', { xmlns: NS_NEGOTIATION }, form),
  );
  const answer = await transfer.ask(offer, { timeoutMs: ANSWER_MS }).catch((error: unknown) => {
    throw hasCondition(error, 'forbidden') ? declined() : error;
  });
  const isRelayed = readValues(formIn(answer))[METHOD] === NS.bytestreams;
  const socket = isRelayed ? await offerRelays(transfer, sid, relays).catch(ignoreFailure) : undefined;
  await sendBytes(transfer, file, socket ?? (await sendInBand(transfer, sid)));
  // There is no receipt. The proxy closes its end when it has passed everything on.
  if (socket && !socket.closed)
    await transfer.during(new Promise((resolve) => socket.resume().once('close', resolve)), STEP_MS);
  return { protocol: 'stream initiation', way: socket ? 'proxy' : 'in-band' };
}

/** This protocol has only MD5, and only before the file. */
async function md5Of({ signal }: Transfer, file: OutgoingFile): Promise<string> {
  const hash = createHash('md5');
  for await (const chunk of file.open() as AsyncIterable<Buffer>) {
    signal.throwIfAborted();
    hash.update(chunk);
  }
  return hash.digest('hex');
}

async function offerRelays(transfer: Transfer, sid: string, relays: readonly Relay[]): Promise<Socket | undefined> {
  const hosts = relays.map((relay) => xml('streamhost', { ...relay }));
  const answer = await transfer.ask(xml('query', { xmlns: NS.bytestreams, sid, mode: 'tcp' }, hosts));
  const used = relays.find(({ jid }) => jid === answer?.getChild('streamhost-used')?.attrs.jid);
  return used && activateRelay(transfer, sid, used);
}

/** Resolves with the answer to the offer, once the user has accepted. */
export function receiveByInitiation(transfer: Transfer, si: Element, receiver: FileReceiver): Promise<Element> {
  const file = si.getChild('file', NS.initiationFile);
  const sid = si.attrs.id;
  const methods = usableMethods(si);
  if (!file || !sid || methods.length === 0) throw new StanzaError('bad-request');
  const { name, size, hash = '' } = file.attrs;
  const expectedHash = (): Promise<Buffer | undefined> =>
    Promise.resolve(/^[\da-f]{32}$/i.test(hash) ? Buffer.from(hash, 'hex') : undefined);
  const answer = deferred<Element>();
  const receive = async (acceptance: Acceptance): Promise<SavedFile> => {
    const method = (await ownRelays(transfer)).length > 0 ? methods[0] : methods.at(-1);
    // A sender whose proxy fails goes on in-band.
    const opened = Promise.race([receiveInBand(transfer, sid), receiveRelayed(transfer, sid)]);
    const choice = xml('feature', { xmlns: NS_NEGOTIATION }, submitForm({ [METHOD]: method ?? '' }));
    answer.resolve(xml('si', { xmlns: NS.initiation }, choice));
    const source = await transfer.during(opened, STEP_MS);
    const saved = await saveBytes(transfer, source, { ...acceptance, algorithm: 'md5', expectedHash });
    // An in-band sender takes a refusal of its last word for a failure.
    if (!(source instanceof Socket)) await transfer.during(finished(source.resume()), CLOSE_MS).catch(ignoreFailure);
    return saved;
  };
  const refuseUnlessAnswered = (failure: unknown): Promise<void> => {
    const isDeclined = failure instanceof TransferError && failure.reason === 'decline';
    answer.reject(new StanzaError(isDeclined ? 'forbidden' : 'not-acceptable'));
    return Promise.resolve();
  };
  putOffer(transfer, receiver, readOfferedFile(name, size), receive, refuseUnlessAnswered);
  return answer.promise;
}

/** The faster first. */
function usableMethods(si: Element): string[] {
  const form = formIn(si);
  const offered = form && readForm(form).fields.find(({ name }) => name === METHOD);
  return [NS.bytestreams, NS.inBand].filter((method) => offered?.options.some(({ value }) => value === method));
}

function receiveRelayed(transfer: Transfer, sid: string): Promise<Readable> {
  const opened = deferred<Readable>();
  let isAsked = false;
  transfer.handle(NS.bytestreams, sid, async (query) => {
    if (isAsked) throw new StanzaError('item-not-found');
    isAsked = true;
    const joined = await joinRelay(transfer, sid, query.getChildren('streamhost'));
    if (!joined) throw new StanzaError('item-not-found');
    // Not before the first byte: the sender may yet fail to reach the proxy.
    joined.socket.once('readable', () => opened.resolve(joined.socket));
    return xml('query', { xmlns: NS.bytestreams, sid }, xml('streamhost-used', { jid: joined.host.attrs.jid }));
  });
  return opened.promise;
}
