import { describeError, errorCode } from '../base/log';

const CAUSES: Record<string, string> = {
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  EFBIG: 'the file may not grow any larger',
  EROFS: 'the disk is read-only',
  EACCES: 'permission is denied',
  EPERM: 'permission is denied',
  EBUSY: 'another program has it open',
};

/** Windows, and its disks as WSL sees them, also refuse permission while a scanner or a reader has a file open. */
function isPassing(cause: unknown): boolean {
  const code = errorCode(cause) ?? '';
  if (['EBUSY', 'EAGAIN', 'EMFILE', 'ENFILE', 'ESTALE'].includes(code)) return true;
  const isRename = (cause as { syscall?: string }).syscall === 'rename';
  return ['EPERM', 'EACCES'].includes(code) && (process.platform === 'win32' || isRename);
}

function explain(what: string, cause: unknown): StorageError {
  if (cause instanceof StorageError) return cause;
  const message = `${what}: ${CAUSES[errorCode(cause) ?? ''] ?? describeError(cause)}.`;
  return isPassing(cause) ? new BusyError(message, { cause }) : new StorageError(message, { cause });
}

export class StorageError extends Error {
  static writing(file: string, cause: unknown): StorageError {
    return explain(`${file} cannot be saved`, cause);
  }

  static reading(file: string, cause: unknown): StorageError {
    return explain(`${file} cannot be read`, cause);
  }

  static newer(file: string, version: number): StorageError {
    return new StorageError(
      `${file} has format version ${version}, from a newer Mercury. It is left untouched. Update Mercury.`,
    );
  }
}

/** It is worth trying again in a moment. */
export class BusyError extends StorageError {}
