import fs from 'node:fs';
import path from 'node:path';

/** With links resolved, and in the disk's own case. A mapped drive stays a drive: the editor refuses a UNC path. */
export function spellAsOnDisk(file: string, near: string): string {
  if (process.platform !== 'win32') return fs.realpathSync.native(file);
  const drive = path.parse(near).root.toUpperCase();
  const share = fs.realpathSync.native(drive);
  return onDrive(fs.realpathSync.native(onDrive(file, drive, share)), drive, share);
}

/** `file` by way of `drive`, where that is mapped to the network folder `share` and the file lies in it. */
export function onDrive(file: string, drive: string, share: string): string {
  const { win32 } = path;
  const inside = win32.relative(share, file);
  const isInside = !win32.isAbsolute(inside) && inside.split(win32.sep)[0] !== '..';
  return share.startsWith('\\\\') && isInside ? win32.join(drive, inside) : file;
}
