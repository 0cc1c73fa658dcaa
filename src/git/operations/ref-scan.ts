// Pushes and tags, told from what a fetch does to the same refs.
import path from 'node:path';
import * as v from 'valibot';
import { listFolder, readIfPresent, statIfPresent } from '../../platform/files';
import { commitsBeyond, readSummaries } from '../commits';
import type { Repository } from '../repository';
import type { Operation } from './operation';
import { readReflog, type ReflogEntry } from './reflog';

/** Remote-tracking refs and tags by full name, and when the last fetch wrote its record. */
export const RefCursorSchema = v.object({ refs: v.record(v.string(), v.string()), fetchedAt: v.number() });
export type RefCursor = v.InferOutput<typeof RefCursorSchema>;

const REMOTES = 'refs/remotes/';
const TAGS = 'refs/tags/';
const HEADS = 'refs/heads/';
const PUSH_NOTE = 'update by push';
const LISTED_COMMITS = 5;
/** A fetch empties its record first and fills it last. */
const LONGEST_FETCH_MS = 120_000;
const SAME_FETCH_MS = 3000;

interface Refs {
  readonly cursor: RefCursor;
  readonly branches: ReadonlyMap<string, string>;
  /** What annotated tags point at. */
  readonly targets: ReadonlyMap<string, string>;
  readonly fetchRecord: string;
}

async function readRefs(repository: Repository): Promise<Refs> {
  const format = '--format=%(refname) %(objectname) %(*objectname) %(symref)';
  const rows = (await repository.gitForHistory.lines(['for-each-ref', format, HEADS, REMOTES, TAGS])).map((line) =>
    line.split(' '),
  );
  const direct = rows.filter((row) => !row[3]).map(([name = '', id = '', target = '']) => ({ name, id, target }));
  const worktrees = path.join(repository.commonDir, 'worktrees');
  const [fetch] = [repository.commonDir, ...listFolder(worktrees).map(({ name }) => path.join(worktrees, name))]
    .map((folder) => path.join(folder, 'FETCH_HEAD'))
    .map((file) => ({ file, time: statIfPresent(file)?.mtimeMs ?? 0 }))
    .sort((a, b) => b.time - a.time);
  return {
    cursor: {
      refs: Object.fromEntries(direct.filter(({ name }) => !name.startsWith(HEADS)).map(({ name, id }) => [name, id])),
      fetchedAt: fetch?.time ?? 0,
    },
    branches: new Map(
      direct.filter(({ name }) => name.startsWith(HEADS)).map(({ name, id }) => [name.slice(HEADS.length), id]),
    ),
    targets: new Map(direct.map(({ name, id, target }) => [name, target || id])),
    fetchRecord: readIfPresent(fetch?.file ?? '') ?? '',
  };
}

export async function currentRefCursor(repository: Repository): Promise<RefCursor> {
  return (await readRefs(repository)).cursor;
}

export async function scanRefs(
  repository: Repository,
  before: RefCursor,
): Promise<{ operations: Operation[]; cursor: RefCursor }> {
  const now = await readRefs(repository);
  const { cursor } = now;
  const changed = Object.keys({ ...before.refs, ...cursor.refs }).filter(
    (name) => before.refs[name] !== cursor.refs[name],
  );
  if (changed.length === 0) return { operations: [], cursor };
  const isFetching = now.fetchRecord === '' && Date.now() - cursor.fetchedAt < LONGEST_FETCH_MS;
  const hasFetched = isFetching || cursor.fetchedAt !== before.fetchedAt;

  const tracking = changed.filter((name) => name.startsWith(REMOTES));
  const updates = tracking
    .flatMap((ref) => readUpdates(repository, ref, before, now).map((entry) => ({ ...entry, ref })))
    .sort((a, b) => a.time - b.time);
  // Pruning removes a remote-tracking ref just as pushing a deletion does, and neither leaves a note.
  const deleted = hasFetched ? [] : tracking.filter((ref) => !cursor.refs[ref]);
  const operations: Operation[] = [];
  if (deleted.length > 0 || updates.some(({ message }) => message === PUSH_NOTE)) {
    const remotes = (await repository.gitForHistory.lines(['remote'])).sort((a, b) => b.length - a.length);
    const locate = (ref: string) => {
      const remote = remotes.find((name) => ref.startsWith(`${REMOTES}${name}/`));
      return remote ? { remote, branch: ref.slice(REMOTES.length + remote.length + 1) } : undefined;
    };
    const tips = new Map(Object.entries(before.refs).filter(([name]) => name.startsWith(REMOTES)));
    for (const update of updates) {
      const place = update.message === PUSH_NOTE && locate(update.ref);
      const sameRemote = [...tips].flatMap(([ref, id]) => (place && locate(ref)?.remote === place.remote ? [id] : []));
      if (place) operations.push(await describePush(repository, update, place, sameRemote));
      tips.set(update.ref, update.revision);
    }
    for (const ref of deleted) {
      const place = locate(ref);
      if (!place || (deleted.length > 1 && !now.branches.has(place.branch))) continue;
      operations.push({
        kind: 'push',
        way: 'deleted',
        ...place,
        time: Date.now(),
        previous: before.refs[ref],
        commitCount: 0,
        latestCommits: [],
      });
    }
  }

  const fetchTimes = updates.filter(({ message }) => message !== PUSH_NOTE).map(({ time }) => time);
  for (const ref of changed.filter((name) => name.startsWith(TAGS))) {
    const [name, revision] = [ref.slice(TAGS.length), now.targets.get(ref)];
    const time = statIfPresent(path.join(repository.commonDir, ref))?.mtimeMs;
    const isInLastFetch =
      now.fetchRecord.includes(`${cursor.refs[ref] ?? ''}\t`) && now.fetchRecord.includes(`\ttag '${name}' of `);
    const isInEarlierFetch =
      hasFetched &&
      (time === undefined ||
        (time < cursor.fetchedAt && fetchTimes.some((fetch) => Math.abs(fetch - time) < SAME_FETCH_MS)));
    if (!revision || isInLastFetch || isInEarlierFetch) continue;
    operations.push({
      kind: 'tag',
      name,
      revision,
      time: Math.floor(time ?? Date.now()),
      branch: await repository.workingBranch(),
    });
  }
  return { operations, cursor };
}

/** How a remote-tracking ref got from where it was to where it is. */
function readUpdates(repository: Repository, ref: string, before: RefCursor, now: Refs): ReflogEntry[] {
  const [previous, revision] = [before.refs[ref], now.cursor.refs[ref]];
  if (!revision) return [];
  const log = readReflog(path.join(repository.commonDir, 'logs', ref));
  if (!log) {
    const isPush = [...now.branches.values()].includes(revision) && !now.fetchRecord.includes(revision);
    return [{ previous, revision, time: Date.now(), message: isPush ? PUSH_NOTE : '' }];
  }
  const upToNow = log.slice(0, log.findLastIndex((entry) => entry.revision === revision) + 1);
  const known = upToNow.findLastIndex(
    (entry) => entry.revision === previous || entry.message.startsWith('remote: renamed'),
  );
  return upToNow.slice(known + 1);
}

async function describePush(
  repository: Repository,
  update: ReflogEntry,
  place: { remote: string; branch: string },
  tips: string[],
): Promise<Operation> {
  const { previous, revision, time } = update;
  const [fresh, dropped] = await Promise.all([
    commitsBeyond(repository, revision, previous ? [previous] : tips),
    previous ? commitsBeyond(repository, previous, [revision]) : [],
  ]);
  const way = !previous ? 'created' : dropped.length > 0 ? 'forced' : 'update';
  const latestCommits = await readSummaries(repository, fresh.slice(0, LISTED_COMMITS));
  return { kind: 'push', way, ...place, time, previous, revision, commitCount: fresh.length, latestCommits };
}
