// Where an event lies when it must be safe at once and the outbox is busy. A new file needs no lock and no rename.
import fs from 'node:fs';
import * as v from 'valibot';
import { listFolder } from '../../platform/files';
import type { StoreFolder } from '../../store/folder';
import { StorageError } from '../../store/storage-error';
import { ParcelSchema, type Parcel } from './parcel';

const PREFIX = 'spool-';
const Stored = v.object({ version: v.literal(1), parcel: ParcelSchema });
let count = 0;

export function spool(folder: StoreFolder, parcel: Parcel): void {
  // The names sort in the order of writing.
  const file = folder.file(`${PREFIX}${Date.now()}-${String(count++).padStart(6, '0')}-${parcel.event.id}.json`);
  try {
    fs.writeFileSync(file, JSON.stringify({ version: 1, parcel }), { mode: 0o600, flush: true });
  } catch (error) {
    throw StorageError.writing(file, error);
  }
}

/** Oldest first. A file that is busy, half written or from a newer release is left for later. */
export function readSpool(folder: StoreFolder): { file: string; parcel: Parcel }[] {
  const names = listFolder(folder.path).flatMap(({ name }) => (name.startsWith(PREFIX) ? [name] : []));
  return names.sort().flatMap((name) => {
    const file = folder.file(name);
    try {
      return [{ file, parcel: v.parse(Stored, JSON.parse(fs.readFileSync(file, 'utf8'))).parcel }];
    } catch {
      return [];
    }
  });
}
