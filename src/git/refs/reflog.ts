import * as v from 'valibot';
import { digest } from '../../base/text';

export interface ReflogEntry {
  /** Undefined where the ref did not exist. */
  readonly previous: string | undefined;
  readonly revision: string;
  readonly time: number;
  /** May hold a remote's URL with its password, so it is neither stored nor sent. */
  readonly message: string;
}

/** The last entry that was read, with enough to find it again after `git gc` has rewritten the log. */
export const LogPositionSchema = v.object({
  /** The end of its line in a file, or its update index in a reftable. */
  offset: v.number(),
  length: v.number(),
  mark: v.string(),
  time: v.number(),
});
export type LogPosition = v.InferOutput<typeof LogPositionSchema>;
export const BEFORE_ANY_ENTRY: LogPosition = { offset: 0, length: 0, mark: '', time: 0 };

export interface PlacedEntry extends ReflogEntry {
  readonly offset: number;
  readonly length: number;
}

const LINE = /^([0-9a-f]{40,64}) ([0-9a-f]{40,64}) [^\t>]*> (\d{1,12}) [+-]\d+(?:\t(.*))?$/s;

/** git writes zeros for a ref that does not exist. */
export function unlessZero(id: string | undefined): string | undefined {
  return id && !/^0+$/.test(id) ? id : undefined;
}

export function parseReflog(bytes: Buffer, offset = 0): PlacedEntry[] {
  const entries: PlacedEntry[] = [];
  const endOfLine = (start: number): number => bytes.indexOf(0x0a, start) + 1;
  for (let start = 0; endOfLine(start) > 0; start = endOfLine(start)) {
    const end = endOfLine(start);
    const [, previous, next, seconds, message = ''] = LINE.exec(bytes.toString('utf8', start, end - 1)) ?? [];
    const revision = unlessZero(next);
    if (!revision) continue;
    const time = Number(seconds) * 1000;
    entries.push({
      previous: unlessZero(previous),
      revision,
      time,
      message,
      offset: offset + end,
      length: end - start,
    });
  }
  return entries;
}

export function positionOf(entry: PlacedEntry | undefined): LogPosition {
  if (!entry) return BEFORE_ANY_ENTRY;
  const { offset, length, revision, time, message } = entry;
  return { offset, length, mark: digest(`${revision} ${time} ${message}`, 12), time };
}

/** The entries after `position`, oldest first, and the log's end. `revision` is where the ref stood at `position`. */
export function entriesAfter(
  newestFirst: Iterable<PlacedEntry>,
  position: LogPosition,
  revision: string | undefined,
): { entries: PlacedEntry[]; end: LogPosition } {
  const isMarked = (entry: PlacedEntry): boolean =>
    entry.time === position.time && positionOf(entry).mark === position.mark;
  const read: PlacedEntry[] = [];
  for (const entry of newestFirst) {
    if (entry.offset === position.offset && isMarked(entry))
      return { end: positionOf(read[0] ?? entry), entries: read.reverse() };
    read.push(entry);
  }
  const end = positionOf(read[0]);
  const all = read.reverse();
  const moved = all.findLastIndex(isMarked);
  if (moved >= 0) return { entries: all.slice(moved + 1), end };
  // The entry has expired, or the log has begun anew. Times count whole seconds, so within one the revision decides.
  const first = all.findIndex(
    ({ time, previous, message }) =>
      time > position.time || (time === position.time && (previous === revision || (!previous && message === ''))),
  );
  return { entries: first < 0 ? [] : all.slice(first), end };
}

export function* take<T>(items: Iterable<T>, most: number): Generator<T> {
  let count = 0;
  for (const item of items) {
    yield item;
    if (++count >= most) return;
  }
}
