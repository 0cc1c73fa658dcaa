import fs from 'node:fs';
import path from 'node:path';
import type { OutgoingFile } from './direct';

/** Other clients show these in place. Everything else is sent as bytes to download. */
const TYPES = new Map(
  Object.entries({
    png: 'image/png',
    jpg: 'image/jpeg',
    jpeg: 'image/jpeg',
    gif: 'image/gif',
    webp: 'image/webp',
    pdf: 'application/pdf',
    txt: 'text/plain',
    log: 'text/plain',
    mp4: 'video/mp4',
  }),
);

export function mediaTypeOf(name: string): string {
  return TYPES.get(path.extname(name).slice(1).toLowerCase()) ?? 'application/octet-stream';
}

export async function fileSource(file: string): Promise<OutgoingFile> {
  const stat = await fs.promises.stat(file);
  if (!stat.isFile()) throw new Error(`${path.basename(file)} is not a file.`);
  // Now, and not once someone has accepted it.
  await fs.promises.access(file, fs.constants.R_OK);
  return {
    name: path.basename(file),
    size: stat.size,
    open: () => fs.createReadStream(file, { end: Math.max(0, stat.size - 1) }),
  };
}
