// Holds what the logs say against the commits themselves.
import type { Commit } from '../../commits';
import type { CommitMove, HeadMove, KnownMove, UnknownMove } from '../operation';

/** The commits that `checkMove` needs, and the events after it. */
export function commitsToRead(move: HeadMove): string[] {
  const before = move.previous ? [move.previous] : [];
  if (move.kind === 'unknown') return move.subject === undefined ? [] : [...before, move.revision];
  if (move.kind !== 'commit') return [];
  return move.way === 'amend' ? [...before, ...move.ids] : [...move.ids];
}

/** A move becomes unknown where the commits contradict its wording, and known where they explain it. */
export function checkMove(move: HeadMove, commits: ReadonlyMap<string, Commit>): HeadMove {
  if (move.kind !== 'commit' && move.kind !== 'unknown') return move;
  const commit = commits.get(move.revision);
  if (!commit || move.subject === undefined) return move;
  const { time, branch, isGuess, orOn, revision, previous } = move;
  const bare = { time, branch, isGuess, orOn, revision, previous };
  const unknown: UnknownMove = { kind: 'unknown', ...bare };
  if (!isSubjectOf(commit, move.subject)) return unknown;
  const first = (move.kind === 'commit' && commits.get(move.ids[0] ?? '')) || commit;
  const replaced = commits.get(previous ?? '');
  const follows = first.parents[0] === previous;
  const replaces = replaced?.parents.join() === commit.parents.join();
  if (move.kind === 'commit') return holds(move, { follows, replaces: replaces || !replaced }) ? move : unknown;
  const merge: KnownMove = { kind: 'merge', source: undefined, isPull: false, byHand: [revision], ...bare };
  if (follows && commit.parents.length > 1) return merge;
  if (follows || replaces) return { kind: 'commit', way: follows ? 'commit' : 'amend', ids: [revision], ...bare };
  return unknown;
}

function holds({ way }: CommitMove, shape: { follows: boolean; replaces: boolean }): boolean {
  return way === 'amend' ? shape.replaces : shape.follows;
}

/** A log has only the first line, with its spaces squeezed, and in whatever encoding it was typed. */
function isSubjectOf({ subject }: Commit, logged: string): boolean {
  const plain = (text: string): string => text.replace(/[^A-Za-z0-9]/g, '');
  return plain(subject).startsWith(plain(logged)) || (plain(subject) !== '' && plain(logged).endsWith(plain(subject)));
}
