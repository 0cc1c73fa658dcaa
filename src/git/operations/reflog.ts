import * as v from 'valibot';
import { digest } from '../../base/text';
import { readIfPresent, readRange, statIfPresent } from '../../platform/files';

export interface ReflogEntry {
  /** Undefined where the ref did not exist. */
  readonly previous: string | undefined;
  readonly revision: string;
  readonly time: number;
  /** May hold a remote's URL with its password, so it is neither stored nor sent. */
  readonly message: string;
}

/** The end of the last line that was read, with enough to find it again after `git gc` has rewritten the file. */
export const LogPositionSchema = v.object({
  offset: v.number(),
  length: v.number(),
  mark: v.string(),
  time: v.number(),
});
export type LogPosition = v.InferOutput<typeof LogPositionSchema>;

export type PlacedEntry = ReflogEntry & { readonly position: LogPosition };

const LINE = /^([0-9a-f]{40,64}) ([0-9a-f]{40,64}) [^\t>]*> (\d{1,12}) [+-]\d+(?:\t(.*))?$/s;
const TAIL_BYTES = 64 * 1024;

export function parseReflog(bytes: Buffer, offset = 0): PlacedEntry[] {
  const entries: PlacedEntry[] = [];
  const endOfLine = (start: number): number => bytes.indexOf(0x0a, start) + 1;
  for (let start = 0; endOfLine(start) > 0; start = endOfLine(start)) {
    const end = endOfLine(start);
    const [, previous, revision, seconds, message = ''] = LINE.exec(bytes.toString('utf8', start, end - 1)) ?? [];
    if (!previous || !revision || /^0+$/.test(revision)) continue;
    const time = Number(seconds) * 1000;
    const position = {
      offset: offset + end,
      length: end - start,
      mark: digest(`${revision} ${time} ${message}`, 12),
      time,
    };
    entries.push({ previous: /^0+$/.test(previous) ? undefined : previous, revision, time, message, position });
  }
  return entries;
}

export function readReflog(file: string): ReflogEntry[] | undefined {
  const text = readIfPresent(file);
  return text === undefined ? undefined : parseReflog(Buffer.from(text));
}

export function reflogEnd(file: string): LogPosition | undefined {
  const size = statIfPresent(file)?.size;
  const start = Math.max(0, (size ?? 0) - TAIL_BYTES);
  return size ? parseReflog(readRange(file, start, size), start).at(-1)?.position : undefined;
}

/** Undefined when there is no log. `revision` is where the ref stood at `position`. */
export function readReflogAfter(
  file: string,
  position: LogPosition | undefined,
  revision: string | undefined,
): PlacedEntry[] | undefined {
  const size = statIfPresent(file)?.size;
  if (size === undefined) return undefined;
  if (position && position.offset <= size) {
    const start = position.offset - position.length;
    const [last, ...newer] = parseReflog(readRange(file, start, size), start);
    if (last?.position.mark === position.mark) return newer;
  }
  const all = parseReflog(readRange(file, 0, size));
  if (!position) return all;
  const index = all.findLastIndex((entry) => entry.position.mark === position.mark);
  if (index >= 0) return all.slice(index + 1);
  // The line has expired. Times count whole seconds, so within its second the revision decides.
  const first = all.findIndex(
    ({ time, previous }) => time > position.time || (time === position.time && previous === revision),
  );
  return first < 0 ? [] : all.slice(first);
}
