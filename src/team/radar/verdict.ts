// Whether git would merge two changes of one file. Pure.
import type { SharedFile } from '../../xmpp/team/state';
import { collide, compose, type ComposedHunk } from './line-ranges';

export type Change = Omit<SharedFile, 'since'>;
export type Verdict = 'same file' | 'conflict';
export const SEVERITY: Record<Verdict, number> = { 'same file': 0, conflict: 1 };

export interface ComposedChange extends Change {
  readonly hunks?: readonly ComposedHunk[];
}

/** The path that the file had before the change. A new file had none. */
export function originOf(change: Change): string | undefined {
  return change.status === 'added' ? undefined : (change.from ?? change.path);
}

export function concernSameFile(a: Change, b: Change): boolean {
  const origin = originOf(a);
  return (
    (origin !== undefined && origin === originOf(b)) ||
    (a.path === b.path && a.status !== 'deleted' && b.status !== 'deleted')
  );
}

/** Both changes start from the same commit, and concern the same file. */
export function judge(mine: Change, theirs: Change): Verdict {
  const isSameContent = mine.digest !== undefined && mine.digest === theirs.digest;
  const origin = originOf(mine);
  if (origin === undefined || origin !== originOf(theirs)) return isSameContent ? 'same file' : 'conflict';
  if (mine.status === 'deleted' || theirs.status === 'deleted')
    return mine.status === theirs.status ? 'same file' : 'conflict';
  if (mine.path !== origin && theirs.path !== origin && mine.path !== theirs.path) return 'conflict';
  if (isSameContent || mine.hunks?.length === 0 || theirs.hunks?.length === 0) return 'same file';
  if (mine.isBinary || theirs.isBinary) return 'conflict';
  return mine.hunks?.some((own) => theirs.hunks?.some((other) => collide(own, other))) ? 'conflict' : 'same file';
}

/** A teammate's change as seen from an older commit, given what happened to the file between that and their base. */
export function rebaseChange(change: Change, between: Change | undefined): ComposedChange | undefined {
  const earlier = between ? between.hunks : [];
  const hunks = earlier && change.hunks && compose(earlier, change.hunks);
  if (!between) return { ...change, hunks };
  const origin = originOf(between);
  if (origin === undefined)
    return change.status === 'deleted' ? undefined : { ...change, status: 'added', from: undefined, hunks: undefined };
  if (change.status === 'deleted') return { status: 'deleted', path: origin };
  const isRenamed = origin !== change.path;
  return {
    ...change,
    hunks,
    isBinary: change.isBinary || between.isBinary,
    status: isRenamed ? 'renamed' : 'modified',
    from: isRenamed ? origin : undefined,
  };
}
