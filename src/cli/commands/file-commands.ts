// `send --file` and `listen --save-files`.
import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { waitUntil } from '../../base/emitter';
import { explainFailure } from '../../base/log';
import { readFileLink } from '../../crypto/file';
import type { Address } from '../../xmpp/core/address';
import { describeSize, type OutgoingFile, type SavedFile } from '../../xmpp/transfer/direct';
import { downloadUpload } from '../../xmpp/transfer/download';
import { fileSource, mediaTypeOf } from '../../xmpp/transfer/sources';
import { isOverQuota } from '../../xmpp/transfer/upload';
import { bouncesOf } from '../bounces';
import { readAddressOperand, type Session } from '../session';
import { CliError, EXIT } from '../terminal';

/** For a contact's server to say who is online. */
const PRESENCE_MS = 3000;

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
  const { xmpp } = session.core;
  if (!(await xmpp.uploader.takes(file.size))) return undefined;
  const attachment = await xmpp.uploader.upload({ ...file, type: mediaTypeOf(file.name) }).catch((error: unknown) => {
    if (!isOverQuota(error)) throw error;
  });
  if (!attachment) return undefined;
  const id = randomUUID();
  const [bounce] = await bouncesOf(session, id, () =>
    xmpp.messages.send(to, { id, type: 'chat' }, { body: attachment, attachment }),
  );
  if (bounce) throw bounce.error;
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

/** Takes what contacts send: directly, or through this server's own upload service. */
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
  const stopping = new AbortController();
  core.own({ dispose: () => stopping.abort() });
  core.presence.inbox.onMessage(async ({ attachment, body, peer, type, isMine, protection }) => {
    const link = readFileLink(body) ? body : attachment;
    const isWanted =
      !isMine && type !== 'groupchat' && protection !== 'untrusted' && core.presence.roster.isKnown(peer);
    if (link && isWanted) await report(peer, 'A file', downloadUpload(core.xmpp, link, folder, stopping.signal));
  });
}
