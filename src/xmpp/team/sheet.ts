// A member's lines of work, as flat records, so that an edit sends only those that changed. See docs/radar-protocol.md.
import * as v from 'valibot';
import { groupBy } from '../../base/collections';
import { readHunks, STATUSES, writeHunks, type SharedHunk } from './hunks';
import type { Records } from './sheet-parts';
import { readLabel, readPath, readRevision } from './values';

export interface LineFile {
  readonly path: string;
  readonly status: (typeof STATUSES)[number];
  readonly from?: string;
  /** Of the content. This, `was` and `hunks` are absent when only file names are shared. */
  readonly digest?: string;
  /** The digest of the content that `hunks` count from. */
  readonly was?: string;
  readonly hunks?: readonly SharedHunk[];
  readonly isBinary?: boolean;
  /** git's, unless it is a plain file. */
  readonly mode?: string;
  /** Since when it has edits that are not committed. */
  readonly edited?: number;
}

export type FolderMove = readonly [from: string, to: string];

/** How a line differs from one base. */
export interface LineView {
  /** One commit, the merge bases of a criss-cross, or none before the first commit. */
  readonly base: readonly string[];
  readonly files: readonly LineFile[];
  readonly moves: readonly FolderMove[];
  /** Where `files` are only some, the hashes of all their names. */
  readonly names?: ReadonlySet<string>;
  /** Where not even those fit, the hashes of names that others change and this line does not. */
  readonly spared?: ReadonlySet<string>;
  readonly omitted: number;
}

export interface SharedLine {
  readonly id: string;
  /** `open` is a work tree that the member has open. `main` is the team's main branch, as far as they have it. */
  readonly kind: (typeof KINDS)[number];
  readonly branch?: string;
  readonly tip?: string;
  /** Some of the commits under the tip that main lacks. */
  readonly commits: readonly string[];
  /** Of its latest commit or edit. */
  readonly time: number;
  /** The first counts from the fork point, and the others restate what differs from there. Each of main's stands alone. */
  readonly views: readonly LineView[];
}

export interface Sheet {
  readonly lines: readonly SharedLine[];
  /** The tips of lines whose commits the member has found in main, in another shape. */
  readonly merged: readonly string[];
}

export const NAME_HASH_LENGTH = 6;
export const LIMITS = { lines: 32, views: 32, bases: 8, commits: 200, moves: 500, hunks: 10_000 };
const KINDS = ['open', 'work tree', 'branch', 'main'] as const;

const Text = v.optional(v.string());
const Count = v.pipe(v.number(), v.safeInteger(), v.minValue(0));
const LineRecord = v.object({ kind: v.picklist(KINDS), branch: Text, tip: Text, time: Count, fork: Text });
const ViewRecord = v.object({
  moves: v.optional(v.array(v.tuple([v.string(), v.string()])), []),
  omitted: v.optional(Count, 0),
  rest: v.optional(v.picklist(['names', 'spared'])),
});
const Digest = v.optional(v.pipe(v.string(), v.regex(/^[0-9a-f]{1,16}$/)));
const FileRecord = v.object({
  status: v.optional(v.picklist(STATUSES), 'modified'),
  from: Text,
  digest: Digest,
  was: Digest,
  lines: Text,
  binary: v.optional(v.boolean()),
  mode: v.optional(v.pipe(v.string(), v.regex(/^[0-7]{6}$/))),
  edited: v.optional(Count),
});

/** Most records of a large sheet are the same objects from one edit to the next. */
const written = new WeakMap<LineFile, string>();
const read = new WeakMap<object, LineFile | undefined>();

export function writeSheet({ lines, merged }: Sheet): Records {
  const records = new Map<string, string>();
  if (merged.length > 0) records.set('merged', JSON.stringify(merged.join(' ')));
  for (const { id, kind, branch, tip, commits, time, views } of lines) {
    records.set(id, JSON.stringify({ kind, branch, tip, time, fork: views[0] && keyOf(views[0]) }));
    if (commits.length > 0) records.set(`${id} commits`, JSON.stringify(commits.join(' ')));
    for (const view of views) {
      const { files, moves, names, spared, omitted } = view;
      const key = `${id} ${keyOf(view)}`;
      const rest = (names && 'names') ?? (spared && 'spared');
      records.set(
        key,
        JSON.stringify({ moves: moves.length > 0 ? moves : undefined, omitted: omitted || undefined, rest }),
      );
      for (const file of files) records.set(`${key} ${file.path}`, writeFile(file));
      for (const [digit, hashes] of groupBy([...(names ?? spared ?? [])].sort(), (hash) => hash.charAt(0)))
        records.set(`${key} /${digit}`, JSON.stringify(hashes.join('')));
    }
  }
  return records;
}

function keyOf({ base }: LineView): string {
  return base.join('+') || '-';
}

function writeFile(file: LineFile): string {
  const { status, from, digest, was, hunks, isBinary, mode, edited } = file;
  const json =
    written.get(file) ??
    JSON.stringify({
      status: status === 'modified' ? undefined : status,
      ...{ from, mode, edited, binary: isBinary || undefined, was, digest, lines: writeHunks(hunks) },
    });
  written.set(file, json);
  return json;
}

/** The id of the line that a record belongs to. */
export function lineOfKey(key: string): string {
  return upTo(key, key.indexOf(' '));
}

function viewOfKey(key: string): string {
  return upTo(key, key.indexOf(' ', key.indexOf(' ') + 1));
}

function upTo(text: string, end: number): string {
  return end < 0 ? text : text.slice(0, end);
}

/** A record that makes no sense is left out. `known` are the lines, by id, that these records were seen to give before. */
export function readSheet(records: ReadonlyMap<string, unknown>, known?: ReadonlyMap<string, SharedLine>): Sheet {
  const inViews = groupBy(records.keys(), viewOfKey);
  const lines: SharedLine[] = [];
  for (const [id, viewKeys] of groupBy(inViews.keys(), lineOfKey)) {
    if (lines.length > LIMITS.lines) break;
    const same = known?.get(id);
    if (same) {
      lines.push(same);
      continue;
    }
    const line = v.safeParse(LineRecord, records.get(id));
    if (!line.success || !/^\w{1,16}$/.test(id)) continue;
    const { kind, branch, tip, time, fork = '' } = line.output;
    const first = `${id} ${fork}`;
    const views = [first, ...viewKeys.filter((key) => key !== first)]
      .slice(0, LIMITS.views + 2)
      .flatMap((key) => readView(key, inViews.get(key) ?? [], records) ?? []);
    if (kind !== 'main' && (!views[0] || keyOf(views[0]) !== fork)) continue;
    const commits = readRevisions(records.get(`${id} commits`));
    lines.push({
      id,
      kind,
      branch: readLabel(branch),
      tip: readRevision(tip),
      commits,
      time: Math.min(time, Date.now()),
      views,
    });
  }
  return { lines, merged: readRevisions(records.get('merged')) };
}

function readRevisions(value: unknown): string[] {
  return typeof value === 'string' ? value.split(' ', LIMITS.commits).flatMap((id) => readRevision(id) ?? []) : [];
}

function readView(key: string, keys: readonly string[], records: ReadonlyMap<string, unknown>): LineView | undefined {
  const name = key.split(' ')[1] ?? '';
  const base = name === '-' ? [] : name.split('+', LIMITS.bases);
  const view = v.safeParse(ViewRecord, records.get(key));
  if (!view.success || !base.every(readRevision)) return undefined;
  const { moves, omitted, rest } = view.output;
  const files: LineFile[] = [];
  const hashes = new Set<string>();
  for (const inner of keys) {
    const [path, value] = [inner.slice(key.length + 1), records.get(inner)];
    if (typeof value === 'string' && path.startsWith('/'))
      for (let at = 0; at < value.length; at += NAME_HASH_LENGTH) hashes.add(value.slice(at, at + NAME_HASH_LENGTH));
    if (typeof value !== 'object' || !value || inner === key) continue;
    const file = read.has(value) ? read.get(value) : readFile(path, value);
    read.set(value, file);
    if (file) files.push(file);
  }
  return {
    base,
    files,
    moves: moves.slice(0, LIMITS.moves).filter(([from, to]) => readPath(from) && (to === '' || readPath(to))),
    names: rest === 'names' ? hashes : undefined,
    spared: rest === 'spared' ? hashes : undefined,
    omitted,
  };
}

function readFile(path: string, value: unknown): LineFile | undefined {
  const file = v.safeParse(FileRecord, value);
  if (!file.success || !readPath(path)) return undefined;
  const { status, from, digest, was, mode, lines, binary, edited } = file.output;
  return {
    path,
    status,
    from: status === 'renamed' ? readPath(from) : undefined,
    digest,
    was,
    mode,
    isBinary: binary,
    hunks: readHunks(lines, LIMITS.hunks),
    edited: edited && Math.min(edited, Date.now()),
  };
}
