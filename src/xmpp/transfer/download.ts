// Fetching a file that someone has uploaded to this account's server, encrypted (XEP-0454) or not.
import { unescape } from 'node:querystring';
import type { Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { ignoreFailure } from '../../base/async';
import { FileDecryptor, readFileLink, type FileKey } from '../../crypto/file';
import { requestHttps } from '../../net/https';
import { safeFileName, saveWhole } from '../../store/received-files';
import type { XmppClient } from '../client';
import type { Credentials } from '../core/connection';
import type { SavedFile } from './direct';
import { STALL_MS } from './upload';

/** Undefined for a link to anywhere else, which is not followed. */
export async function downloadUpload(
  { uploader, connection }: XmppClient,
  link: string,
  folder: string,
  signal: AbortSignal,
): Promise<SavedFile | undefined> {
  const encrypted = readFileLink(link);
  const place = encrypted?.url ?? link;
  const url = URL.canParse(place) ? new URL(place) : undefined;
  if (!url || url.origin !== (await uploader.origin())) return undefined;
  const path = await saveWhole(folder, safeFileName(unescape(url.pathname)), (output) =>
    downloadInto(output, url, encrypted, connection.credentials, signal),
  );
  return { path, isVerified: encrypted !== undefined };
}

/** Ends `output`. With a `key`, what it holds may be used only if this resolves. */
export async function downloadInto(
  output: Writable,
  url: URL,
  key: FileKey | undefined,
  credentials: Credentials,
  signal?: AbortSignal,
): Promise<void> {
  const decryptor = key && new FileDecryptor(key);
  // Each write reports its own failure.
  output.on('error', ignoreFailure);
  const onData = (chunk: Buffer): Promise<void> => write(output, decryptor?.update(chunk) ?? chunk);
  const { status } = await requestHttps({ method: 'GET', url, timeoutMs: STALL_MS, signal, onData }, credentials);
  if (status !== 200) throw new Error(`The server did not give it (HTTP ${status}).`);
  decryptor?.finish();
  await finished(output.end());
}

function write(output: Writable, chunk: Buffer): Promise<void> {
  return new Promise((resolve, reject) =>
    output.write(chunk, (error) => {
      if (error) reject(error);
      else resolve();
    }),
  );
}
