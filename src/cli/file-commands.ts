// `send --file` and `listen --save-files`.
import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { unescape as unescapeUrl } from 'node:querystring';
import { PassThrough } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';
import { waitUntil } from '../base/emitter';
import { explainFailure } from '../base/log';
import { requestHttps } from '../net/https';
import { safeFileName, saveWhole } from '../store/received-files';
import type { Address } from '../xmpp/core/address';
import { describeSize, type OutgoingFile, type SavedFile } from '../xmpp/transfer/direct';
import { fileSource, mediaTypeOf } from '../xmpp/transfer/sources';
import { isOverQuota } from '../xmpp/transfer/upload';
import { readAddressOperand, type Session } from './session';
import { CliError, EXIT } from './terminal';

/** For a contact's server to say who is online. */
const PRESENCE_MS = 3000;
const STALL_MS = 60_000;

export async function sendFile(session: Session): Promise<void> {
  const { terminal, invocation } = session;
  const [typed, more] = invocation.operands;
  if (!typed || more !== undefined) throw new CliError('Usage: mercury send --file PATH ADDRESS', EXIT.usage);
  const to = readAddressOperand(typed);
  const file = await fileSource(invocation.options.file ?? '').catch((error: unknown) => {
    throw new CliError(explainFailure('The file cannot be read', error), EXIT.usage);
  });
  await session.connect();
  const watched = { ...file, onProgress: progressOf(file) };
  try {
    const way = (await upload(session, to, watched)) ?? (await sendDirectly(session, to, watched));
    terminal.print({ type: 'sent', to: [to], file: file.name, size: file.size, way }, `Sent ${file.name} to ${to}.`);
  } catch (error) {
    throw error instanceof CliError ? error : new CliError(explainFailure(`${file.name} was not sent`, error));
  }
}

/** Undefined when the server will not keep the file. */
async function upload(session: Session, to: Address, file: OutgoingFile): Promise<string | undefined> {
  const { xmpp, presence } = session.core;
  if (!(await xmpp.uploader.takes(file.size))) return undefined;
  const attachment = await xmpp.uploader.upload({ ...file, type: mediaTypeOf(file.name) }).catch((error: unknown) => {
    if (!isOverQuota(error)) throw error;
  });
  if (!attachment) return undefined;
  const id = randomUUID();
  const bounces: Error[] = [];
  presence.inbox.onMessage(({ error, id: bounced }) => {
    if (error && bounced === id) bounces.push(error);
  });
  await session.patiently(xmpp.messages.send(to, { id, type: 'chat' }, { body: attachment, attachment }));
  // A bounce from this server comes before the answer to a later question.
  await session.patiently(xmpp.discovery.info(session.address));

  if (bounces[0]) throw bounces[0];
  return 'upload';
}

async function sendDirectly(
  { core: { presence }, terminal }: Session,
  to: Address,
  file: OutgoingFile,
): Promise<string> {
  const buddy = presence.roster.get(to);
  const isOnline = await waitUntil(presence.roster.onDidChange, () => buddy.devices.length > 0, PRESENCE_MS);
  if (isOnline) terminal.say(`Waiting for ${to} to accept ${file.name} (${describeSize(file.size)}).`);
  return (await presence.files.send(to, file)).way;
}

/** Only for a person at a terminal. */
function progressOf({ size }: { readonly size: number }): (bytes: number) => void {
  let shown = 0;
  return (bytes) => {
    const percent = Math.floor((100 * bytes) / Math.max(1, size));
    if (process.stderr.isTTY && percent > shown) process.stderr.write(percent < 100 ? `${percent}%\r` : '   \r');
    shown = percent;
  };
}

/** Takes what contacts and teammates send: directly, or through this server's own upload service. */
export async function saveFiles(session: Session, typed: string): Promise<void> {
  const { terminal, core } = session;
  const folder = path.resolve(typed);
  await fs.promises.mkdir(folder, { recursive: true }).catch((error: unknown) => {
    throw new CliError(explainFailure(`Files cannot be saved in ${folder}`, error), EXIT.usage);
  });
  const report = async (from: Address, name: string, saving: Promise<SavedFile | undefined>): Promise<void> => {
    try {
      const saved = await saving;
      if (saved) terminal.print({ type: 'file', from, ...saved }, `${from} sent ${saved.path}`);
    } catch (error) {
      terminal.problem(explainFailure(`${name} from ${from} was not received`, error));
    }
  };
  core.presence.files.receiveWith(
    (offer) => void report(offer.from, offer.name, offer.accept(folder, { onProgress: progressOf(offer) })),
  );
  core.presence.inbox.onMessage(async ({ attachment, peer, type, isMine }) => {
    if (attachment && !isMine && type !== 'groupchat' && core.presence.roster.isKnown(peer))
      await report(peer, 'A file', download(session, attachment, folder));
  });
}

/** Undefined for a link to anywhere else, which is only printed. */
async function download({ core: { xmpp } }: Session, link: string, folder: string): Promise<SavedFile | undefined> {
  const url = URL.canParse(link) ? new URL(link) : undefined;
  if (!url || url.origin !== (await xmpp.uploader.origin())) return undefined;
  const name = safeFileName(unescapeUrl(url.pathname));
  const saved = await saveWhole(folder, name, async (output) => {
    const body = new PassThrough();
    const fetch = async (): Promise<void> => {
      const onData = promisify((chunk: Buffer, done: (error?: Error | null) => void) => body.write(chunk, done));
      const { status } = await requestHttps(
        { method: 'GET', url, timeoutMs: STALL_MS, onData },
        xmpp.connection.credentials,
      );
      if (status !== 200) throw new Error(`The server did not give it (HTTP ${status}).`);
      body.end();
    };
    await Promise.all([fetch(), pipeline(body, output)]);
  });
  return { path: saved, isVerified: false };
}
