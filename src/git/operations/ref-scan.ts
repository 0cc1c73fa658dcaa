// What has happened to remote-tracking refs and tags, before it is known who did it.
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import * as v from 'valibot';
import { fileStamp, readIfPresent, statIfPresent } from '../../platform/files';
import { inTurns } from '../refs/in-turns';
import { HEADS, REMOTES, TAGS } from '../refs/ref-store';
import { take, type PlacedEntry, type ReflogEntry } from '../refs/reflog';
import type { Repository } from '../repository';

export const RefCursorSchema = v.object({
  /** Remote-tracking refs and tags by full name. */
  refs: v.record(v.string(), v.string()),
  /** When the last fetch wrote its record. */
  fetchedAt: v.number(),
  /** A deleted ref takes its log along, so what tells who deleted it is noted beforehand. */
  traces: v.optional(v.object({ config: v.string(), store: v.string(), pushed: v.array(v.string()) })),
});
export type RefCursor = v.InferOutput<typeof RefCursorSchema>;

export interface TrackingUpdate extends ReflogEntry {
  readonly ref: string;
  readonly by: 'push' | 'fetch' | 'unlogged';
  /** It was not written at a lower order of the ref store. */
  readonly order: number;
}

export interface RefChanges {
  readonly before: RefCursor;
  readonly cursor: RefCursor;
  readonly branches: ReadonlyMap<string, string>;
  /** Oldest first. */
  readonly updates: readonly TrackingUpdate[];
  /** Remote-tracking refs that are gone, by full name. */
  readonly deleted: readonly string[];
  /** New or moved, by full name. */
  readonly tags: readonly string[];
  /** What the last fetch wrote down. */
  readonly fetchRecord: string;
  /** When the last fetch ended, if there was one since `before`. */
  readonly fetchedAt: number | undefined;
}

/** In git's and libgit2's words, and in JGit's. */
const PUSH_NOTE = /^(update by push$|push\b)/;
/** A fetch empties its record first and fills it last. */
const LONGEST_FETCH_MS = 120_000;
const FETCH_ENDING_MS = 100;
const MOST_ENTRIES = 200;

export async function currentRefCursor(repository: Repository): Promise<RefCursor> {
  const { refs } = await listRefs(repository);
  return cursorOf(repository, refs, lastFetch(repository).time, await pushedAmong(repository, Object.keys(refs)));
}

/** Undefined while a fetch is writing. Its end brings another scan. */
export async function scanRefs(repository: Repository, before: RefCursor): Promise<RefChanges | undefined> {
  const { refs, branches } = await listRefs(repository);
  const changed = Object.keys({ ...before.refs, ...refs }).filter((name) => before.refs[name] !== refs[name]);
  const fetch = lastFetch(repository);
  const isFetching = fetch.text === '' && Date.now() - fetch.time < LONGEST_FETCH_MS;
  const tags = changed.filter((name) => name.startsWith(TAGS) && refs[name]);
  if (tags.length > 0 && (isFetching || Math.abs(Date.now() - fetch.time) < FETCH_ENDING_MS)) {
    await sleep(FETCH_ENDING_MS);
    if (lastFetch(repository).time !== fetch.time) return undefined;
  }
  const tracking = changed.filter((name) => name.startsWith(REMOTES));
  const updates: TrackingUpdate[] = [];
  await inTurns(tracking, (ref) => updates.push(...updatesOf(repository, ref, before.refs[ref], refs[ref])));
  updates.sort((a, b) => a.time - b.time);
  // A fetch can be told to write no record, and a work tree takes its record along when it is removed.
  const fetchTimes = updates.flatMap(({ by, time }) => (by === 'fetch' && time > fetch.time ? [time + 1000] : []));
  if (isFetching || fetch.time !== before.fetchedAt) fetchTimes.push(fetch.time);
  const pushedBefore = before.traces?.pushed ?? (await pushedAmong(repository, Object.keys(refs)));
  const pushed = new Set([...pushedBefore, ...updates.flatMap(({ by, ref }) => (by === 'push' ? [ref] : []))]);
  const cursor = cursorOf(repository, refs, fetch.time, [...pushed]);
  return {
    before,
    cursor,
    branches,
    updates,
    tags,
    deleted: tracking.filter((ref) => !refs[ref]),
    fetchRecord: fetch.text,
    fetchedAt: fetchTimes.length > 0 ? Math.max(...fetchTimes) : undefined,
  };
}

function cursorOf(repository: Repository, refs: RefCursor['refs'], fetchedAt: number, pushed: string[]): RefCursor {
  const config = fileStamp(path.join(repository.commonDir, 'config'));
  const store = repository.refs.deletionMark();
  return { refs, fetchedAt, traces: { config, store, pushed: pushed.filter((ref) => refs[ref]) } };
}

/** It reads no object, so one that is missing does no harm. */
async function listRefs(repository: Repository): Promise<{ refs: RefCursor['refs']; branches: Map<string, string> }> {
  const format = '--format=%(refname) %(objectname) %(symref)';
  const refs: RefCursor['refs'] = {};
  const branches = new Map<string, string>();
  for (const line of await repository.gitForHistory.lines(['for-each-ref', format, HEADS, REMOTES, TAGS])) {
    const [name = '', id = '', target] = line.split(' ');
    if (target) continue;
    if (name.startsWith(HEADS)) branches.set(name.slice(HEADS.length), id);
    else refs[name] = id;
  }
  return { refs, branches };
}

/** Of any work tree. Its time is zero when there has been none. */
function lastFetch({ commonDir, allWorktreeNames }: Repository): { text: string; time: number } {
  const [last] = allWorktreeNames
    .map((name) => path.join(commonDir, name && `worktrees/${name}`, 'FETCH_HEAD'))
    .map((file) => ({ file, time: statIfPresent(file)?.mtimeMs ?? 0 }))
    .sort((a, b) => b.time - a.time);
  return { text: readIfPresent(last?.file ?? '') ?? '', time: last?.time ?? 0 };
}

async function pushedAmong({ refs }: Repository, names: readonly string[]): Promise<string[]> {
  const pushed: string[] = [];
  const tracking = names.filter((name) => name.startsWith(REMOTES));
  await inTurns(tracking, (ref) => {
    if ([...take(refs.log(ref), 10)].some(({ message }) => PUSH_NOTE.test(message))) pushed.push(ref);
  });
  return pushed;
}

/** How a remote-tracking ref got from where it was to where it is. */
function updatesOf(
  { refs }: Repository,
  ref: string,
  known: string | undefined,
  tip: string | undefined,
): TrackingUpdate[] {
  if (!tip) return [];
  const log = [...take(refs.log(ref), MOST_ENTRIES)];
  const newest = log.findIndex(({ revision }) => revision === tip);
  const isOld = ({ revision, message }: PlacedEntry): boolean =>
    revision === known || message.startsWith('remote: renamed');
  const order = refs.lastWrite(ref)?.order;
  const updates: TrackingUpdate[] = [];
  for (const entry of newest < 0 ? [] : log.slice(newest)) {
    if (isOld(entry)) break;
    const by = PUSH_NOTE.test(entry.message) ? 'push' : 'fetch';
    updates.unshift({ ...entry, ref, by, order: (entry === log[0] ? order : undefined) ?? refs.orderOfEntry(entry) });
    if (entry.previous === known) break;
  }
  if (newest >= 0) return updates;
  return [{ ref, by: 'unlogged', previous: known, revision: tip, time: Date.now(), message: '', order: order ?? 0 }];
}
