import type { Commit, CommitSummary } from '../commits';

export type CommitWay = 'commit' | 'amend' | 'revert' | 'cherry-pick';

export interface Occasion {
  readonly time: number;
  /** Undefined on a detached HEAD. */
  readonly branch: string | undefined;
  /** Nothing proves `branch`: it is the likeliest. */
  readonly isGuess?: boolean;
  /** The evidence leaves open that it was done on one of these. */
  readonly orOn?: readonly (string | undefined)[];
}

/** Whether the evidence leaves no other branch open. */
export function isCertain({ branch, isGuess, orOn = [] }: Occasion): boolean {
  return !isGuess && orOn.every((other) => other === branch);
}

/** Whether it made its revision the work of its branch, as opposed to putting the branch on another's. */
export function isOrigin<T extends Operation | KnownMove>(
  move: T,
): move is Extract<T, { kind: 'commit' | 'merge' | 'rebase' }> {
  if (move.kind === 'rebase') return move.onto !== undefined && move.onto !== move.revision;
  return move.kind === 'commit' || (move.kind === 'merge' && !move.isInferred);
}

interface RefChange {
  /** Among the writes of the ref store, for where the time is the same. */
  readonly order?: number;
}

interface Move {
  readonly revision: string;
  readonly previous?: string;
}

interface Combination extends Move {
  /** Commits that the user made on the way, as when resolving a conflict. */
  readonly byHand?: readonly string[];
}

/** One thing that the user did. */
export type Operation = Occasion &
  (
    | { readonly kind: 'add'; readonly paths: readonly string[] }
    | (Move & { readonly kind: 'commit'; readonly way: CommitWay; readonly commits: readonly Commit[] })
    | (Move & { readonly kind: 'switch'; readonly from: string | undefined; readonly isUnlogged?: boolean })
    | (Combination & {
        readonly kind: 'merge';
        readonly source: string | undefined;
        readonly isPull: boolean;
        /** Only the graph says so, and there a reset to a later commit looks the same. */
        readonly isInferred?: boolean;
      })
    | (Combination & { readonly kind: 'rebase'; readonly onto?: string })
    | (Move & { readonly kind: 'reset' })
    | (Move & RefChange & { readonly kind: 'tag'; readonly name: string })
    | (Partial<Move> &
        RefChange & {
          readonly kind: 'push';
          readonly way: 'update' | 'created' | 'forced' | 'deleted';
          readonly remote: string;
          readonly commitCount: number;
          readonly latestCommits: readonly CommitSummary[];
        })
  );

export type CommitMove = Omit<Extract<Operation, { kind: 'commit' }>, 'commits'> & {
  readonly ids: readonly string[];
  /** What the log says that the last commit's subject is. */
  readonly subject?: string;
};

/** The log does not say what this was, or has no entry for it. */
export type UnknownMove = Occasion &
  Move & { readonly kind: 'unknown'; readonly subject?: string; readonly isUnlogged?: boolean };

/** An operation that moved HEAD or a branch, before its commits have been read. */
export type KnownMove = Extract<Operation, { kind: 'switch' | 'merge' | 'rebase' | 'reset' }> | CommitMove;
export type HeadMove = KnownMove | UnknownMove;
