// Work on branches that no HEAD's log tells of: in a work tree that is gone by now, or by a program that needs none.
import * as v from 'valibot';
import { sameJson } from '../../../base/collections';
import type { RefStore } from '../../refs/ref-store';
import type { HeadMove, KnownMove } from '../operation';
import { branchLog, type BranchEntry } from './branch-logs';
import { moveOf, type Stop } from './head-moves';

/** The tips of local branches, and a time before any move that is not in them. */
export const BranchCursorSchema = v.object({ tips: v.record(v.string(), v.string()), time: v.number() });
export type BranchCursor = v.InferOutput<typeof BranchCursorSchema>;

const MOST_ENTRIES = 1000;
const TOLD_KINDS = ['commit', 'merge', 'reset', 'rebased', 'unknown'];

/** How a branch came to `tip`, oldest first. Most of it is known from a HEAD's log too. */
export function movesOfBranch(refs: RefStore, name: string, tip: string, before: BranchCursor): HeadMove[] {
  const knownTip = (branch: string): string | undefined =>
    Object.hasOwn(before.tips, branch) ? before.tips[branch] : undefined;
  if (knownTip(name) === tip) return [];
  const log = [...branchLog(refs, name, MOST_ENTRIES)];
  // The branch may have moved on since `tip` was read.
  const newest = Math.max(
    0,
    log.findIndex(({ revision }) => revision === tip),
  );
  // Where the known tip has no entry, only the time tells which entries are new, and it counts whole seconds. In the
  // second of the last look, an entry is new if the tip follows from it with no gap.
  const isAnchored = log.some(({ branch, previous, revision }) => [previous, revision].includes(knownTip(branch)));

  const moves: HeadMove[] = [];
  let place: Pick<BranchEntry, 'branch' | 'time'> & { revision: string | undefined } = {
    branch: name,
    revision: tip,
    time: Date.now(),
  };
  const reachFrom = (previous: string | undefined): void => {
    const { branch, revision, time } = place;
    // With neither a log nor a known tip, a branch may have been made on top of another's work.
    if (revision && revision !== previous)
      moves.push({ kind: 'unknown', branch, revision, previous, time, isUnlogged: true, isGuess: !previous });
  };
  for (const entry of log.slice(newest)) {
    const { branch, hint, previous, revision, time } = entry;
    const known = knownTip(branch);
    if (known === place.revision) return moves.reverse();
    if (time < before.time - (isAnchored || revision === place.revision ? 1000 : 0)) break;
    reachFrom(revision);
    if (revision === known || hint.kind === 'copy') return moves.reverse();
    const isWork = TOLD_KINDS.includes(hint.kind) && !/^(fetch|pull|branch)\b.*: (?!Fast-|Merge )/.test(entry.message);
    if ((isWork || hint.kind === 'rebased') && previous !== revision) moves.push(moveOf(entry, hint, { branch }));
    place = hint.kind === 'rename' ? { branch: hint.from, revision, time } : { branch, revision: previous, time };
    if (!place.revision) return moves.reverse();
  }
  reachFrom(knownTip(place.branch));
  return moves.reverse();
}

/** After the branches were read at `time`. Those in `skipped` stay as they were. */
export function withTips(
  before: BranchCursor,
  read: ReadonlyMap<string, string>,
  skipped: readonly string[],
  time: number,
): BranchCursor {
  const kept = Object.entries(before.tips).filter(([name]) => skipped.includes(name));
  const fresh = [...read].filter(([name]) => !skipped.includes(name));
  const tips = Object.fromEntries([...kept, ...fresh].sort());
  return { tips, time: skipped.length > 0 || sameJson(tips, before.tips) ? before.time : time };
}

/** What a HEAD's log has told need not be looked for again. */
export function withMoves(before: BranchCursor, moves: readonly KnownMove[]): BranchCursor {
  const tips = { ...before.tips };
  for (const { kind, branch, previous, revision } of moves)
    if (kind !== 'switch' && branch !== undefined && tips[branch] === previous) tips[branch] = revision;
  return { tips, time: before.time };
}

/** Where a branch has stood since `before`, if it has moved at all. A work tree that is gone may have been on it. */
export function stopsOfBranch(refs: RefStore, name: string, tip: string, before: BranchCursor): Stop[] {
  if (before.tips[name] === tip) return [];
  const stops: Stop[] = [{ branch: name, revision: tip, time: 0 }];
  for (const { branch, revision, previous, time } of branchLog(refs, name, MOST_ENTRIES)) {
    const known = before.tips[branch];
    if (known) stops.push({ branch, revision: known, time: 0 });
    if (revision === known || time < before.time - 1000) break;
    stops.push({ branch, revision, time: 0 }, { branch, revision: previous ?? revision, time: 0 });
  }
  return stops;
}
