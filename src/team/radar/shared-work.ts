// What of the user's work in progress is published.
import type { SharedFile } from '../../xmpp/team/state';
import type { SharingRules } from '../group/rules';

export const RADAR_LEVELS = ['off', 'files', 'lines'] as const;
export type RadarLevel = (typeof RADAR_LEVELS)[number];

export const MAX_SHARED_FILES = 150;
/** Line ranges are dropped, from the oldest change on, until the state is about this small. */
const MAX_BYTES = 16 * 1024;
const BYTES_PER_FILE = 90;
const BYTES_PER_HUNK = 14;

export function sizeOf(files: readonly SharedFile[]): number {
  return files.reduce(
    (total, { path, from = '', hunks = [] }) =>
      total + BYTES_PER_FILE + Buffer.byteLength(path + from) + hunks.length * BYTES_PER_HUNK,
    0,
  );
}

/** The files that may be shared, the latest first, cut to size. */
export function chooseShared(
  files: readonly SharedFile[],
  rules: SharingRules,
  level: RadarLevel,
): { files: SharedFile[]; omitted: number } {
  const visible = files
    .flatMap((file): SharedFile[] => {
      const { path, from, since } = file;
      const hidesOrigin = from !== undefined && !rules.sharesPath(from);
      if (!rules.sharesPath(path))
        return from === undefined || hidesOrigin ? [] : [{ path: from, status: 'deleted', since }];
      if (hidesOrigin) return [{ path, status: 'added', since }];
      return [level === 'lines' ? file : { path, from, since, status: file.status, isBinary: file.isBinary }];
    })
    .sort((a, b) => b.since - a.since);
  let room = MAX_BYTES;
  const fits = (bytes: number): boolean => {
    if (bytes > room) return false;
    room -= bytes;
    return true;
  };
  const bare = (file: SharedFile): SharedFile => ({ ...file, hunks: undefined });
  const chosen = visible
    .slice(0, MAX_SHARED_FILES)
    .filter((file) => fits(sizeOf([bare(file)])))
    .map((file) => (fits((file.hunks?.length ?? 0) * BYTES_PER_HUNK) ? file : bare(file)));
  return { files: chosen, omitted: visible.length - chosen.length };
}
