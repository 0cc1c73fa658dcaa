// How far the history of a clone has been read. It is stored, and an earlier release drops the fields that it lacks.
import * as v from 'valibot';
import { ignoreFailure } from '../../base/async';
import type { Repository } from '../repository';
import { readStaged } from './additions';
import { BranchCursorSchema } from './moves/branch-scan';
import { currentHeadCursor, HeadCursorSchema } from './moves/head-scan';
import { currentRefCursor, RefCursorSchema } from './ref-scan';

const WorktreeCursorSchema = v.object({
  head: HeadCursorSchema,
  /** New files that need no further announcement. One stays here until it is committed, so a stash cannot repeat it. */
  added: v.array(v.string()),
  /** The commit that HEAD was last reset away from. */
  abandoned: v.optional(v.string()),
});
export type WorktreeCursor = v.InferOutput<typeof WorktreeCursorSchema>;

/** A revision that a branch was moved to. */
const ArrivalSchema = v.object({
  id: v.string(),
  by: v.picklist(['commit', 'merge', 'rebase', 'reset']),
  branch: v.optional(v.string()),
  /** It is proven to have been committed, merged or replayed there. */
  isOrigin: v.boolean(),
});
export type Arrival = v.InferOutput<typeof ArrivalSchema>;

export const CursorSchema = v.object({
  worktrees: v.record(v.string(), WorktreeCursorSchema),
  /** Every work tree was given a cursor, so a linked one that has none is new. */
  hasAllWorktrees: v.optional(v.boolean()),
  refs: v.optional(RefCursorSchema),
  branches: v.optional(BranchCursorSchema),
  /** The latest moves that were found, since one can show in several logs. */
  arrivals: v.optional(v.array(ArrivalSchema)),
});
export type Cursor = v.InferOutput<typeof CursorSchema>;

export async function currentWorktreeCursor(repository: Repository): Promise<WorktreeCursor> {
  const head = await currentHeadCursor(repository);
  // An index that cannot be read is reported by the next scan.
  const staged = await readStaged(repository, head.place.revision).catch(ignoreFailure);
  return { head, added: staged?.map((file) => file.path) ?? [] };
}

/** `repository` is any work tree of the clone. */
export async function currentCursor(repository: Repository): Promise<Cursor> {
  const branches = { time: Date.now(), tips: Object.fromEntries(repository.refs.branches()) };
  const all = repository.allWorkTrees();
  const worktrees: Cursor['worktrees'] = {};
  for (const workTree of all) worktrees[workTree.worktreeName] = await currentWorktreeCursor(workTree);
  return { worktrees, hasAllWorktrees: true, refs: await currentRefCursor(all[0] ?? repository), branches };
}
