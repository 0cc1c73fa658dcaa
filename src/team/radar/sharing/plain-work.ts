// The `work` item, which is all that the first release reads and writes.
import { unique } from '../../../base/collections';
import type { LineView, SharedLine } from '../../../xmpp/team/sheet';
import { MAX_HUNKS, type SharedFile, type SharedWork } from '../../../xmpp/team/state';
import { locate, meet } from '../compare/placing';
import type { Base, History } from '../history';
import { changesAt, type OwnLine } from '../own/line';
import type { Main } from '../own/own-lines';
import { abbreviate } from '../shared-work';
import { editsFirst } from './budget';
import type { Demand } from './demand';
import { describe, disclose, type Terms } from './disclosure';
import type { SharedOwnLine } from './plan';

export type PlainWork = Omit<SharedWork, 'time'>;

const MOST = { unasked: { files: 150, bytes: 16 * 1024 }, contested: { files: 400, bytes: 48 * 1024 } };
const BYTES_PER_FILE = 90;
const BYTES_PER_HUNK = 14;

export function sizeOf(files: readonly SharedFile[]): number {
  return files.reduce(
    (total, { path, from = '', hunks = [] }) =>
      total + BYTES_PER_FILE + Buffer.byteLength(path + from) + hunks.length * BYTES_PER_HUNK,
    0,
  );
}

/** Files that others also touch go first, with their ranges. */
export async function planPlainWork(
  history: History,
  { line, hidden }: SharedOwnLine,
  base: Base,
  demand: Demand,
  terms: Terms,
): Promise<PlainWork> {
  const changes = editsFirst(disclose(await changesAt(history, line, base), terms, hidden, line.times));
  const files: SharedFile[] = [];
  let size = 0;
  for (const isContested of [true, false]) {
    const most = isContested ? MOST.contested : MOST.unasked;
    const chosen = changes
      .filter((change) => demand.has(change) === isContested)
      .slice(0, Math.max(0, most.files - files.length));
    for (const { path, status, from, digest, isBinary, hunks, edited } of await describe(history, chosen, terms)) {
      const bare = { path, status, from, digest, isBinary, since: edited ?? line.head?.time ?? 0 };
      const forms = (hunks?.length ?? 0) > MAX_HUNKS ? [bare] : [{ ...bare, hunks }, bare];
      const file = forms.find((form) => size + sizeOf([form]) <= most.bytes);
      if (!file) continue;
      size += sizeOf([file]);
      files.push(file);
    }
  }
  return { branch: line.source.branch, base: base.commits[0], files, omitted: changes.length - files.length };
}

/** The release places ranges only from a commit that it holds. That is the fork point, or a later one that it builds on too. */
export async function baseForRelease(
  history: History,
  line: OwnLine,
  readers: readonly SharedLine[],
  main: Main | undefined,
): Promise<Base> {
  let base = (await history.baseOf(line.fork.commits.slice(0, 1))) ?? line.fork;
  for (const reader of readers) {
    const common = (await meet(history, line.head, (await locate(history, reader, main)).commits))?.base;
    if (common?.commits.length === 1 && (await history.isUnder(base, common))) base = common;
  }
  return base;
}

/** The newest commit under the line's head that a remote has. With no remote history at all, the head itself. */
export async function pushedBase({ repository }: History, head: string): Promise<string> {
  const git = repository.gitForHistory;
  const lines = await git.lines(['rev-list', '--boundary', '--max-count=5000', head, '--not', '--remotes']);
  const edge = lines.filter((line) => line.startsWith('-')).map((line) => line.slice(1));
  const [newest] = edge.length > 1 ? await git.lines(['merge-base', '--independent', ...edge.slice(0, 50)]) : edge;
  return newest ?? head;
}

/**
 * A push moves the base to a commit that is not here. The files that have not changed since keep their ranges from
 * the `earlier` state, so that a conflict does not seem solved.
 */
export function asLine(
  id: string,
  { branch, base, time, files, omitted }: SharedWork,
  earlier: SharedLine | undefined,
): SharedLine {
  const tip = base && abbreviate(base);
  const view: LineView = {
    base: tip ? [tip] : [],
    files: files.map(({ since, ...file }) => ({ ...file, edited: since })),
    moves: [],
    omitted,
  };
  const current = new Set(files.flatMap(({ path, digest }) => (digest === undefined ? [] : [`${digest} ${path}`])));
  const kept = (earlier?.views ?? [])
    .filter((older) => older.base[0] !== tip)
    .map((older) => ({
      ...older,
      files: older.files.filter(({ path, digest = '' }) => current.has(`${digest} ${path}`)),
    }));
  return {
    id,
    kind: 'open',
    branch,
    tip,
    commits: [],
    time,
    views: unique([view, ...kept.filter((older) => older.files.length > 0)]),
  };
}
