import type { Commit, CommitSummary } from '../commits';

export type CommitWay = 'commit' | 'amend' | 'revert' | 'cherry-pick';

interface Move {
  readonly revision: string;
  readonly previous?: string;
}

/** One thing that the user did. `branch` is undefined on a detached HEAD. */
export type Operation = { readonly time: number; readonly branch: string | undefined } & (
  | { readonly kind: 'add'; readonly paths: readonly string[] }
  | (Move & { readonly kind: 'commit'; readonly way: CommitWay; readonly commits: readonly Commit[] })
  | (Move & { readonly kind: 'switch'; readonly from: string | undefined })
  | (Move & { readonly kind: 'merge'; readonly source: string | undefined; readonly isPull: boolean })
  | (Move & { readonly kind: 'rebase' | 'reset' })
  | (Move & { readonly kind: 'tag'; readonly name: string })
  | (Partial<Move> & {
      readonly kind: 'push';
      readonly way: 'update' | 'created' | 'forced' | 'deleted';
      readonly remote: string;
      readonly commitCount: number;
      readonly latestCommits: readonly CommitSummary[];
    })
);

/** An operation that moved HEAD, before its commits have been read. */
export type HeadMove =
  | Extract<Operation, { kind: 'switch' | 'merge' | 'rebase' | 'reset' }>
  | (Omit<Extract<Operation, { kind: 'commit' }>, 'commits'> & { readonly ids: readonly string[] })
  /** Another program moved HEAD, and left a note that git would not have. */
  | (Move & { readonly kind: 'unknown'; readonly time: number; readonly branch: string | undefined });
