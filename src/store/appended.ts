// Appending does not wait for the disk. What vouches for appended lines must wait, or a power cut could leave it without them.
import fs from 'node:fs';
import { errorCode } from '../base/log';
import { StorageError } from './storage-error';

/** How often each file has been appended to since it was last known to be on disk. */
const unflushed = new Map<string, number>();

export function noteAppended(file: string): void {
  unflushed.set(file, (unflushed.get(file) ?? 0) + 1);
}

/** Resolves when all that this process appended before the call is on disk. Rejects with a StorageError. */
export async function flushAppended(): Promise<void> {
  for (const [file, count] of [...unflushed]) {
    try {
      const handle = await fs.promises.open(file, 'r+');
      await handle.datasync().finally(() => handle.close());
    } catch (error) {
      throwUnlessGone(file, error);
    }
    if (unflushed.get(file) === count) unflushed.delete(file);
  }
}

/** The same, for a process that is ending. Throws a StorageError. */
export function flushAppendedNow(): void {
  for (const file of unflushed.keys()) {
    try {
      fs.appendFileSync(file, '', { flag: 'r+', flush: true });
    } catch (error) {
      throwUnlessGone(file, error);
    }
    unflushed.delete(file);
  }
}

function throwUnlessGone(file: string, error: unknown): void {
  if (errorCode(error) !== 'ENOENT') throw StorageError.writing(file, error);
}
