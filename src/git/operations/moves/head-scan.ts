import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import * as v from 'valibot';
import { unique } from '../../../base/collections';
import { statIfPresent } from '../../../platform/files';
import { inTurns } from '../../refs/in-turns';
import { readHead, type Head, type RefStore } from '../../refs/ref-store';
import { BEFORE_ANY_ENTRY, entriesAfter, LogPositionSchema, positionOf, type ReflogEntry } from '../../refs/reflog';
import type { Repository, UnfinishedCommand } from '../../repository';
import type { HeadMove } from '../operation';
import { branchLog } from './branch-logs';
import { HeadPlaceSchema, interpret, type Stop } from './head-moves';
import type { HeadEntry } from './head-steps';
import { hintOf } from './log-hints';

export const HeadCursorSchema = v.object({
  place: HeadPlaceSchema,
  log: v.optional(LogPositionSchema),
  time: v.number(),
});
export type HeadCursor = v.InferOutput<typeof HeadCursorSchema>;

export interface HeadScan {
  readonly moves: readonly HeadMove[];
  readonly stops: readonly Stop[];
  readonly cursor: HeadCursor;
  /** git is in the middle of something. With `soon`, nothing may tell when that ends. */
  readonly waits?: 'soon' | 'for a change';
}

const LOCK_WAIT_ATTEMPTS = 100;
/** A lock or a list of picks that is older than this was left behind. */
const AT_WORK_MS = 2000;
/** How many entries a branch's log may have gained that HEAD's has not. */
const LOG_SLACK = 100;

export async function currentHeadCursor(repository: Repository): Promise<HeadCursor> {
  const { refs } = repository;
  const [newest] = refs.log('HEAD');
  const { revision } = readHead(refs);
  const branch = await repository.workingBranch();
  const place = {
    branch,
    revision,
    rebasingFrom: repository.isIn('rebase') ? revision : undefined,
    beforeBisect: repository.isIn('bisect') ? { branch } : undefined,
  };
  return { log: positionOf(newest), time: Date.now(), place };
}

/** For a work tree that is new, so that all of its log is to be read. */
export function firstHeadCursor({ refs }: Repository): HeadCursor {
  const oldest = [...refs.log('HEAD')].at(-1);
  const place = oldest && !oldest.previous ? {} : { ...readHead(refs), ...(oldest && { revision: oldest.previous }) };
  return { log: BEFORE_ANY_ENTRY, time: oldest?.time ?? Date.now(), place };
}

/** It starts no process. */
export async function scanHead(repository: Repository, cursor: HeadCursor): Promise<HeadScan> {
  const { refs } = repository;
  const { place } = cursor;
  const unmoved = { ...interpret([], place, { branch: place.branch, isRebasing: true, isBisecting: false }), cursor };
  // An earlier release kept no position in a reftable.
  const position = cursor.log ?? { ...BEFORE_ANY_ENTRY, time: cursor.time - (cursor.time % 1000) };
  for (let attempt = 1; attempt <= LOCK_WAIT_ATTEMPTS; attempt++) {
    const stamp = refs.headStamp();
    const { entries, end } = entriesAfter(refs.log('HEAD'), position, place.revision);
    const locksBefore = timesOf(refs.headLocks);
    const head = readHead(refs);
    const isIn = (command: UnfinishedCommand): boolean => head.branch === undefined && repository.isIn(command);
    const context = { ...head, isRebasing: isIn('rebase'), isBisecting: isIn('bisect') };
    const hasMoved = entries.length > 0 || head.revision !== place.revision || head.branch !== place.branch;
    // git writes the log and moves HEAD one after the other. The two are read as a pair only once it has done both.
    const locks = hasMoved ? [...locksBefore, ...timesOf(refs.headLocks)] : [];
    const isMoving = attempt < LOCK_WAIT_ATTEMPTS ? locks.length > 0 : locks.some(isRecent);
    if (isMoving || stamp !== refs.headStamp()) {
      await sleep(1);
      continue;
    }
    // A cherry-pick of many commits is one operation, told when it ends.
    const waits = hasMoved && head.branch === place.branch && entries.every(isPick) && waitForPicks(repository);
    if (waits) return { ...unmoved, waits };
    const evidence = await withEvidence(refs, entries, head, place.branch);
    const now = Date.now();
    const reading = interpret(evidence.entries, place, { ...context, tips: evidence.tips, time: now });
    const isNews = entries.length > 0 || reading.place.revision !== place.revision;
    return {
      moves: reading.moves.flatMap((move) => withTrueStart(refs, move)),
      stops: reading.stops,
      cursor: { place: reading.place, log: end, time: isNews ? now : cursor.time },
    };
  }
  return { ...unmoved, waits: 'soon' };
}

/** The folder of a cherry-pick, revert or `am` stays behind when the user just walks away from it. */
export function waitForPicks(repository: Repository): HeadScan['waits'] {
  if (!repository.isIn('sequence')) return undefined;
  const [patches, picks] = ['rebase-apply/applying', 'sequencer/todo'].map((name) =>
    timesOf([path.join(repository.gitDir, name)]),
  );
  if (repository.isMerging || patches?.length) return 'for a change';
  return picks?.some(isRecent) ? 'soon' : undefined;
}

function timesOf(files: readonly string[]): number[] {
  return files.flatMap((file) => statIfPresent(file)?.mtimeMs ?? []);
}

function isRecent(time: number): boolean {
  return Math.abs(Date.now() - time) < AT_WORK_MS;
}

function isPick(entry: ReflogEntry): boolean {
  const hint = hintOf(entry);
  return hint.kind === 'commit' && (hint.way === 'cherry-pick' || hint.way === 'revert');
}

/** Finds the entries in the branches' own logs. For work that stayed on one branch it reads no other. */
async function withEvidence(
  refs: RefStore,
  entries: readonly ReflogEntry[],
  head: Head,
  branchBefore: string | undefined,
): Promise<{ entries: HeadEntry[]; tips?: ReadonlyMap<string, string> }> {
  if (entries.length === 0) return { entries: [] };
  const keyOf = ({ previous = '', revision, time, message }: ReflogEntry): string =>
    `${previous} ${revision} ${time} ${message}`;
  const mayMoveBranch = (entry: ReflogEntry): boolean =>
    entry.previous !== entry.revision && ['commit', 'merge', 'reset', 'unknown'].includes(hintOf(entry).kind);
  const found = new Map(entries.filter(mayMoveBranch).map((entry): [string, string[]] => [keyOf(entry), []]));
  const lookIn = (name: string, most: number): void => {
    for (const entry of branchLog(refs, name, most)) found.get(keyOf(entry))?.push(entry.branch);
  };
  const annotated = (): HeadEntry[] =>
    entries.map((entry) => ({ ...entry, loggedOn: unique(found.get(keyOf(entry)) ?? []) }));
  if (head.branch !== undefined && head.branch === branchBefore) {
    lookIn(head.branch, entries.length);
    const onOneBranch = annotated();
    if (onOneBranch.every(({ loggedOn }) => loggedOn?.length)) return { entries: onOneBranch };
  }
  const tips = refs.branches();
  if (found.size > 0) await inTurns(tips.keys(), (name) => lookIn(name, entries.length + LOG_SLACK));
  return { entries: annotated(), tips };
}

/** `git rebase main topic` starts on another branch. Only the topic's own log knows where it stood. */
function withTrueStart(refs: RefStore, move: HeadMove): HeadMove[] {
  if (move.kind !== 'rebase' || move.branch === undefined) return [move];
  for (const { revision, previous, hint } of branchLog(refs, move.branch, LOG_SLACK))
    if (revision === move.revision && hint.kind === 'rebased')
      return previous === revision ? [] : [{ ...move, previous, onto: hint.onto }];
  return [move];
}
