// XEP-0454: sending and fetching a file that its host cannot read.
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { Readable } from 'node:stream';
import { encryptFile, FILE_TAG_BYTES, makeFileKey, readFileLink, writeFileLink } from '../../crypto/file';
import type { Credentials } from '../core/connection';
import type { Upload, Uploader } from '../transfer/upload';

/** Returns the link to send. The host is told only the name's ending, by which clients choose how to show a file. */
export async function uploadEncrypted(uploader: Uploader, file: Upload): Promise<string> {
  const key = makeFileKey();
  let isOpened = false;
  const url = await uploader.upload({
    ...file,
    name: randomBytes(6).toString('hex') + path.extname(file.name),
    size: file.size + FILE_TAG_BYTES,
    type: 'application/octet-stream',
    onProgress: (sent) => file.onProgress?.(Math.min(sent, file.size)),
    open: () => {
      // The file may have changed since, and one key must not serve two contents.
      if (isOpened) throw new Error('The upload was interrupted.');
      isOpened = true;
      return Readable.from(encryptFile(file.open(), key));
    },
  });
  return writeFileLink(url, key);
}

/** `target` appears only when the whole file has proved to be what was sent. */
export async function downloadEncrypted(
  link: string,
  target: string,
  credentials: Credentials,
  signal?: AbortSignal,
): Promise<void> {
  const file = readFileLink(link);
  if (!file) throw new Error('this is no link to an encrypted file');
  const { downloadInto } = await import(/* webpackChunkName: "transfer" */ '../transfer/download');
  const draft = `${target}.${randomBytes(4).toString('hex')}.part`;
  const handle = await fs.promises.open(draft, 'wx');
  try {
    await downloadInto(handle.createWriteStream(), new URL(file.url), file, credentials, signal);
    await fs.promises.rename(draft, target);
  } finally {
    await handle.close();
    await fs.promises.rm(draft, { force: true });
  }
}
