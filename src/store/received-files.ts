// Files that other people send: their names choose nothing, and a part never looks like the whole.
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import type { Writable } from 'node:stream';
import { errorCode } from '../base/log';

const MAX_NAME_BYTES = 180;
const WRITE_AHEAD_BYTES = 1024 * 1024;
const WINDOWS_DEVICE = /^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[\d¹²³]) *(\.|$)/i;

/** No folder, nothing hidden, no device, and nothing that disguises the ending. */
export function safeFileName(given: string): string {
  const last = given.slice(-1000).split(/[/\\]/).at(-1) ?? '';
  const plain = last
    .replace(/[\p{C}\p{Zl}\p{Zp}<>:"|?*]/gu, '_')
    .replace(/[.\s]+$/, '')
    .trim()
    .replace(/^[.-]/, '_');
  const ending = /\.\w{1,10}$/.exec(plain)?.[0] ?? '';
  const stem = Array.from(plain.slice(0, plain.length - ending.length));
  while (Buffer.byteLength(stem.join('')) > MAX_NAME_BYTES) stem.pop();
  const name = stem.join('') + ending || 'file';
  return WINDOWS_DEVICE.test(name) ? `_${name}` : name;
}

/** `write` must end the stream. The file gets `name`, or a free one like it, only if `write` resolves. */
export async function saveWhole(
  folder: string,
  name: string,
  write: (output: Writable) => Promise<void>,
): Promise<string> {
  const draft = path.join(folder, `${name}.${randomBytes(4).toString('hex')}.part`);
  const handle = await fs.promises.open(draft, 'wx');
  const output = handle.createWriteStream({ highWaterMark: WRITE_AHEAD_BYTES, flush: true });
  try {
    await write(output);
    return await giveName(draft, folder, name);
  } finally {
    output.destroy();
    await fs.promises.rm(draft, { force: true, maxRetries: 5, recursive: true });
  }
}

async function giveName(draft: string, folder: string, name: string): Promise<string> {
  const { name: stem, ext } = path.parse(name);
  for (let copy = 1; ; copy++) {
    const file = path.join(folder, copy === 1 ? name : `${stem} (${copy})${ext}`);
    try {
      // Unlike a rename, a link never replaces anything. Where there are none, the name is claimed first.
      await fs.promises.link(draft, file).catch(async () => {
        await fs.promises.writeFile(file, '', { flag: 'wx' });
        await fs.promises.rename(draft, file);
      });
      return file;
    } catch (error) {
      if (errorCode(error) !== 'EEXIST') throw error;
    }
  }
}
