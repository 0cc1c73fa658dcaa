import fs from 'node:fs';
import { errorCode } from '../base/log';

/** Throws when the disk will not say, since a file that is busy must not pass for one that is gone. */
export function exactStat(file: string): fs.Stats | undefined {
  try {
    return fs.statSync(file, { throwIfNoEntry: false });
  } catch (error) {
    if (errorCode(error) === 'ENOTDIR') return undefined;
    throw error;
  }
}

/** For hints, where a failure may count as absence. */
export function statIfPresent(file: string): fs.Stats | undefined {
  try {
    return exactStat(file);
  } catch {
    return undefined;
  }
}

/** The same for a link itself, and not for what it leads to. */
export function lstatIfPresent(file: string): fs.Stats | undefined {
  try {
    return fs.lstatSync(file, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** Throws for a file that is there and cannot be read. */
export function readIfPresent(file: string): string | undefined {
  try {
    return exactStat(file)?.isFile() ? fs.readFileSync(file, 'utf8') : undefined;
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return undefined;
    throw error;
  }
}

export function listFolder(folder: string): fs.Dirent[] {
  try {
    return fs.readdirSync(folder, { withFileTypes: true });
  } catch {
    return [];
  }
}

export function readRange(file: string, start: number, end: number): Buffer {
  const buffer = Buffer.allocUnsafe(end - start);
  const descriptor = fs.openSync(file, 'r');
  try {
    return buffer.subarray(0, fs.readSync(descriptor, buffer, 0, buffer.length, start));
  } finally {
    fs.closeSync(descriptor);
  }
}

/** Changes whenever the file does. */
export function fileStamp(file: string): string {
  const stat = statIfPresent(file);
  return stat ? stampOf(stat) : '';
}

/** Throws where `exactStat` does. */
export function exactStamp(file: string): string {
  const stat = exactStat(file);
  return stat ? stampOf(stat) : '';
}

export function stampOf({ ino, size, mtimeMs, ctimeMs }: fs.Stats): string {
  return `${ino}:${size}:${mtimeMs}:${ctimeMs}`;
}
