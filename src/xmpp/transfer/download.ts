// Fetching a file that someone has uploaded to this account's server, encrypted (XEP-0454) or not.
import { unescape } from 'node:querystring';
import type { Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { ignoreFailure } from '../../base/async';
import { FileDecryptor, readFileLink } from '../../crypto/file';
import { requestHttps } from '../../net/https';
import { safeFileName, saveWhole } from '../../store/received-files';
import type { XmppClient } from '../client';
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
  const decryptor = encrypted && new FileDecryptor(encrypted);
  const path = await saveWhole(folder, safeFileName(unescape(url.pathname)), async (output) => {
    // Each write reports its own failure.
    output.on('error', ignoreFailure);
    const onData = (chunk: Buffer): Promise<void> => write(output, decryptor?.update(chunk) ?? chunk);
    const request = { method: 'GET', url, timeoutMs: STALL_MS, signal, onData } as const;
    const { status } = await requestHttps(request, connection.credentials);
    if (status !== 200) throw new Error(`The server did not give it (HTTP ${status}).`);
    decryptor?.finish();
    await finished(output.end());
  });
  return { path, isVerified: encrypted !== undefined };
}

function write(output: Writable, chunk: Buffer): Promise<void> {
  return new Promise((resolve, reject) =>
    output.write(chunk, (error) => {
      if (error) reject(error);
      else resolve();
    }),
  );
}
