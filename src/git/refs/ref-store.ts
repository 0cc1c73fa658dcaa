import type { PlacedEntry } from './reflog';

export const HEADS = 'refs/heads/';
export const REMOTES = 'refs/remotes/';
export const TAGS = 'refs/tags/';
export const SYMBOLIC = 'ref: ';

/** What a store can say of the last write of a ref. */
export interface RefWrite {
  /** Compares with other orders of the same clone. */
  readonly order: number;
  /** It was not written before this time. */
  readonly earliest: number;
  readonly latest: number;
}

/**
 * The refs of one work tree and their logs, with the same answers for files and reftable, SHA-1 and SHA-256. It starts
 * no process. A file that is there and cannot be read throws.
 */
export interface RefStore {
  /** HEAD, a ref such as CHERRY_PICK_HEAD, or a local branch: a revision, or `SYMBOLIC` and the name of another ref. */
  read(name: string): string | undefined;
  /** The tips of local branches, by their short names. */
  branches(): Map<string, string>;
  /** Newest first, and read only as far as it is asked. */
  log(name: string): Iterable<PlacedEntry>;
  /** Changes when HEAD is switched or its log grows. */
  headStamp(): string;
  /** Files that exist while git moves HEAD. */
  readonly headLocks: readonly string[];
  lastWrite(name: string): RefWrite | undefined;
  /** The order at which the ref was made, where that is known. */
  orderOfCreation(name: string): number | undefined;
  /** The entry was not written at a lower order. */
  orderOfEntry(entry: PlacedEntry): number;
  /** To be kept for `howDeleted`. */
  deletionMark(): string;
  /**
   * A push deletes refs one by one, and pruning deletes them in one go. `singly before 2.44` is a trace that only an
   * older git would not have left when pruning.
   */
  howDeleted(mark: string, count: number): 'in one go' | 'singly before 2.44' | 'unknown';
}

export interface Head {
  /** Undefined when HEAD is detached. */
  readonly branch: string | undefined;
  /** Undefined before the branch's first commit. */
  readonly revision: string | undefined;
}

const DEEPEST_LINK = 5;

export function readHead(refs: RefStore): Head {
  let branch: string | undefined;
  let value = refs.read('HEAD');
  for (let depth = 0; value?.startsWith(SYMBOLIC) && depth < DEEPEST_LINK; depth++) {
    const name = value.slice(SYMBOLIC.length);
    branch = name.startsWith(HEADS) ? name.slice(HEADS.length) : name;
    value = refs.read(name);
  }
  return { branch, revision: isRevision(value) ? value : undefined };
}

export function isRevision(text: string | undefined): text is string {
  return /^(?!0+$)[0-9a-f]{40,64}$/.test(text ?? '');
}
