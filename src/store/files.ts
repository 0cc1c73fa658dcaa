import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { digest } from '../base/text';
import { statIfPresent } from '../platform/files';
import { inTurn } from './patience';
import { StorageError } from './storage-error';

interface WriteOptions {
  readonly mode?: number;
  readonly flush?: boolean;
}

/** Readers see the old content or the new, whenever the writer dies. It tries once, and may throw a BusyError. */
export function writeAtomically(
  file: string,
  content: string | Uint8Array,
  { mode = 0o600, flush = true }: WriteOptions = {},
): void {
  // Not the process id, which a container beside this host can have too.
  const draft = `${file}.${randomBytes(4).toString('hex')}.tmp`;
  try {
    fs.writeFileSync(draft, content, { mode, flush });
    fs.renameSync(draft, file);
  } catch (error) {
    discard(draft);
    throw StorageError.writing(file, error);
  }
}

/** The same, waiting for whoever has the file open. */
export function replaceFile(file: string, content: string | Uint8Array, options?: WriteOptions): Promise<void> {
  return inTurn(file, () => writeAtomically(file, content, options));
}

/** Removes a file, at once unless a scanner has it open. */
export function discard(file: string): void {
  try {
    fs.rmSync(file, { force: true });
  } catch {
    fs.rm(file, { force: true, recursive: true, maxRetries: 10 }, () => undefined);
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
