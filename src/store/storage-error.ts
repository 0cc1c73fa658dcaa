import { describeError, errorCode } from '../base/log';

const CAUSES: Record<string, string> = {
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  EFBIG: 'the file may not grow any larger',
  EROFS: 'the disk is read-only',
  EACCES: 'permission is denied',
  EPERM: 'permission is denied',
};

export class StorageError extends Error {
  static writing(file: string, cause: unknown): StorageError {
    if (cause instanceof StorageError) return cause;
    return new StorageError(`${file} cannot be saved: ${CAUSES[errorCode(cause) ?? ''] ?? describeError(cause)}.`, {
      cause,
    });
  }

  static newer(file: string, version: number): StorageError {
    return new StorageError(
      `${file} has format version ${version}, from a newer Mercury. It is left untouched. Update Mercury.`,
    );
  }
}
