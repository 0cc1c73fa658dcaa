// Adds to the moves of one work tree what the commits and the index say of files.
import path from 'node:path';
import { unique } from '../../base/collections';
import { fileStamp, readIfPresent, statIfPresent } from '../../platform/files';
import type { Commit, FileChange } from '../commits';
import { readHead } from '../refs/ref-store';
import type { Repository } from '../repository';
import { readStaged, withoutKnownFiles } from './additions';
import type { Mishaps } from './mishaps';
import type { Stop } from './moves/head-moves';
import { waitForPicks } from './moves/head-scan';
import { isCertain, type CommitMove, type KnownMove, type Occasion, type Operation } from './operation';

/** Staged or committed. */
export interface Rename {
  readonly from: string;
  readonly to: string;
  /** Undefined unless it is certain. */
  readonly branch: string | undefined;
}

export class WorkReader {
  readonly renames: Rename[] = [];
  readonly added: Set<string>;
  abandoned: string | undefined;

  constructor(
    private readonly repository: Repository,
    private readonly mishaps: Mishaps,
    cursor: { readonly added: readonly string[]; readonly abandoned?: string },
  ) {
    this.added = new Set(cursor.added);
    this.abandoned = cursor.abandoned;
  }

  async readMoves(moves: readonly KnownMove[], commits: ReadonlyMap<string, Commit>): Promise<Operation[]> {
    const operations: Operation[] = [];
    for (const [index, move] of moves.entries()) {
      if (move.kind === 'reset') this.abandoned = move.previous;
      if (move.kind === 'commit') operations.push(...(await this.readCommit(move, commits, moves.slice(index))));
      else operations.push(move);
    }
    return operations;
  }

  /** A file that is staged now may have been staged at any of `stops`. */
  async readIndex(head: string | undefined, stops: readonly Stop[]): Promise<Operation[]> {
    try {
      return await this.readStagedFiles(head, stops);
    } catch (error) {
      // A work tree can be removed at any step of this, and takes its index along.
      if (this.repository.isOnDisk) throw error;
      return [];
    }
  }

  private async readStagedFiles(head: string | undefined, stops: readonly Stop[]): Promise<Operation[]> {
    const { repository } = this;
    const { refs, gitDir } = repository;
    const index = path.join(gitDir, 'index');
    const stamp = (): string => `${fileStamp(index)} ${refs.headStamp()} ${readHead(refs).revision ?? ''}`;
    const before = stamp();
    // Whatever is under way will write the index or HEAD again, and bring another scan.
    if (repository.isIn('rebase') || waitForPicks(repository) || readHead(refs).revision !== head) return [];
    const branch = await repository.workingBranch();
    const staged = await readStaged(repository, head);
    const fresh = this.unannounced(staged);
    const squashed = readIfPresent(path.join(gitDir, 'SQUASH_MSG'))?.match(/(?<=^commit )\w+$/m) ?? [];
    const also = [...(this.abandoned ? [this.abandoned] : []), 'FETCH_HEAD', ...squashed];
    const own = repository.isMerging ? [] : await withoutKnownFiles(repository, fresh, { also });
    if (stamp() !== before) return [];
    const occasion = {
      time: Math.min(Date.now(), Math.floor(statIfPresent(index)?.mtimeMs ?? Date.now())),
      branch,
      orOn: unique(stops.map((stop) => stop.branch)),
      isGuess: stops.some(({ isGuess }) => isGuess),
    };
    for (const file of fresh) this.added.add(file.path);
    this.noteRenames(staged, occasion);
    return additionOf(own, occasion);
  }

  private async readCommit(
    move: CommitMove,
    known: ReadonlyMap<string, Commit>,
    later: readonly KnownMove[],
  ): Promise<Operation[]> {
    const { way, ids, time, branch, isGuess, orOn, revision, previous } = move;
    const occasion = { time, branch, isGuess, orOn };
    const commits = ids.flatMap((id) => known.get(id) ?? []);
    if (commits.length < ids.length) this.mishaps.note('A commit', 'git no longer has it, or cannot read it');
    const files = commits.flatMap((commit) => commit.files);
    const amended = way === 'amend' ? known.get(previous ?? '') : undefined;
    const isComparable = way === 'commit' || (amended !== undefined && amended.lacks !== 'files');
    const fresh = isComparable ? this.unannounced(files, amended) : [];
    const tips = {
      also: this.abandoned ? [this.abandoned] : [],
      before: { commit: revision, time, later: new Set(later.map((other) => other.revision)) },
    };
    const own = await this.mishaps.attempt('New files', () => withoutKnownFiles(this.repository.history, fresh, tips));
    this.noteRenames(files, occasion);
    for (const file of files) this.added.delete(file.path);
    if (commits.length === 0) return [];
    return [...additionOf(own ?? [], occasion), { kind: 'commit', way, commits, revision, previous, ...occasion }];
  }

  private unannounced(files: readonly FileChange[], amended?: Commit): FileChange[] {
    const had = new Set(amended?.files.map((file) => file.path));
    return files.filter((file) => file.status === 'A' && !this.added.has(file.path) && !had.has(file.path));
  }

  private noteRenames(files: readonly FileChange[], occasion: Occasion): void {
    const branch = isCertain(occasion) ? occasion.branch : undefined;
    for (const { from, path: to } of files) if (from !== undefined) this.renames.push({ from, to, branch });
  }
}

function additionOf(files: readonly FileChange[], occasion: Occasion): Operation[] {
  return files.length > 0 ? [{ kind: 'add', paths: files.map((file) => file.path), ...occasion }] : [];
}
