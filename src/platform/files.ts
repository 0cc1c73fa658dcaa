import fs from 'node:fs';

export function statIfPresent(file: string): fs.Stats | undefined {
  try {
    return fs.statSync(file, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

export function readIfPresent(file: string): string | undefined {
  return statIfPresent(file)?.isFile() ? tryRead(file) : undefined;
}

function tryRead(file: string): string | undefined {
  try {
    return fs.readFileSync(file, 'utf8');
  } catch {
    return undefined;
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

export function stampOf({ ino, size, mtimeMs, ctimeMs }: fs.Stats): string {
  return `${ino}:${size}:${mtimeMs}:${ctimeMs}`;
}
