import fs from 'node:fs';
import { errorCode } from '../base/log';
import { digest } from '../base/text';
import { statIfPresent } from '../platform/files';
import { StorageError } from './storage-error';

const BUSY_ATTEMPTS = 50;

/** Blocks, for the few waits that must not let other work in between. */
export function sleepSync(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

/** Windows refuses to replace, remove or make a file in the moment that a reader or a virus scanner has it open. */
export function outwaitReaders<T>(action: () => T): T {
  for (let attempt = 1; ; attempt++) {
    try {
      return action();
    } catch (error) {
      const isBusy = process.platform === 'win32' && ['EPERM', 'EACCES', 'EBUSY'].includes(errorCode(error) ?? '');
      if (!isBusy || attempt === BUSY_ATTEMPTS) throw error;
      sleepSync(5);
    }
  }
}

/** Readers see the old content or the new, whenever the writer dies. */
export function writeAtomically(file: string, content: string | Uint8Array, { mode = 0o600, flush = true } = {}): void {
  const draft = `${file}.${process.pid}.tmp`;
  try {
    fs.writeFileSync(draft, content, { mode, flush });
    outwaitReaders(() => fs.renameSync(draft, file));
  } catch (error) {
    if (fs.existsSync(draft)) fs.rmSync(draft);
    throw StorageError.writing(file, error);
  }
}

/** Adds all of `text` to a file of `size` bytes, or none of it, so that a second attempt repeats nothing. */
export function appendWhole(file: string, size: number, text: string): void {
  try {
    fs.appendFileSync(file, text);
  } catch (error) {
    if ((statIfPresent(file)?.size ?? 0) > size) fs.truncateSync(file, size);
    throw StorageError.writing(file, error);
  }
}

/** A name that is valid, and distinct from others, on every file system, even one that ignores case. */
export function fileNameFor(key: string): string {
  return `${key.replace(/[^a-z0-9@-]/g, '_').slice(0, 60)}-${digest(key, 12)}`;
}

export function makeFolder(folder: string): void {
  try {
    fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw StorageError.writing(folder, error);
  }
}
