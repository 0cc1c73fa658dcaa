import { digest } from '../../../base/text';
import type { Attributes } from '../../../git/changes/attributes';
import type { CommitNode } from '../../../git/changes/objects';
import type { TreeChange } from '../../../git/changes/trees';
import type { Repository } from '../../../git/repository';
import type { BlindSpot, Source } from '../findings';
import { namesOf, type Base, type History, type Version } from '../history';

/** Work that this clone holds, whoever did it. */
export interface LocalWork {
  /** Undefined before the first commit. */
  readonly head: CommitNode | undefined;
  readonly version: Version;
  /** Without these, all that differs from a base counts, as for main itself. */
  readonly fork?: Base;
  /** The files that it touches, by their old and new names. */
  readonly paths?: ReadonlySet<string>;
  /** Its commits are in main by now, so only its edits count. */
  readonly isMerged?: boolean;
}

/** All that one of the user's branches or work trees holds beyond main. It is a new object whenever that changes. */
export interface OwnLine extends LocalWork {
  readonly id: string;
  readonly source: Source;
  readonly workTree?: Repository;
  readonly isOpen: boolean;
  readonly fork: Base;
  readonly paths: ReadonlySet<string>;
  /** The files that it adds, or gives a new name. */
  readonly newFiles: readonly string[];
  /** Those that main lacks, newest first. */
  readonly commits: readonly CommitNode[];
  /** Since when each uncommitted file has been edited. */
  readonly times: ReadonlyMap<string, number>;
  /** Of its latest commit or edit, to the minute. */
  readonly time: number;
  readonly attributes: Attributes;
  readonly blindSpots: readonly BlindSpot[];
}

/** It gives away neither name. */
export function lineIdOf(cloneId: string, workTree: Repository | undefined, branch = ''): string {
  return digest(`${cloneId} ${workTree ? `tree ${workTree.worktreeName}` : `branch ${branch}`}`, 6);
}

/** How the work differs from `base`, less the files that only main has changed on the way. */
export async function changesAt(history: History, work: LocalWork, base: Base): Promise<readonly TreeChange[]> {
  const { fork, paths, isMerged } = work;
  const changes = await history.changes(base, work.version);
  if (!fork || !paths) return changes;
  // On a stack, undoing a change of the shared commits is a change too.
  const isStacked = !isMerged && !(await history.isUnder(base, fork));
  const shared = new Set(isStacked ? (await history.changes(fork, history.versionOf(base))).flatMap(namesOf) : []);
  return changes.filter((change) => namesOf(change).some((name) => paths.has(name) || shared.has(name)));
}

/** What is left of it once its commits are known to be in main. */
export function asMerged<T extends LocalWork>(work: T): T {
  return { ...work, isMerged: true, paths: new Set(work.version.edits.keys()) };
}
