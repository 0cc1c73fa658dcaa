// What the user has done in a repository since a cursor. Nothing here is stored or sent.
import path from 'node:path';
import * as v from 'valibot';
import { fileStamp, statIfPresent } from '../../platform/files';
import { readCommits, type Commit, type FileChange } from '../commits';
import type { Repository } from '../repository';
import { readStaged, withoutKnownFiles } from './additions';
import { currentHeadCursor, HeadCursorSchema, scanHead } from './head-scan';
import type { HeadMove, Operation } from './operation';
import { currentRefCursor, scanRefs, type RefCursor } from './ref-scan';

export const WorktreeCursorSchema = v.object({
  head: HeadCursorSchema,
  /** New files that need no further announcement. One stays here until it is committed, so a stash cannot repeat it. */
  added: v.array(v.string()),
  /** The commit that HEAD was last reset away from. */
  abandoned: v.optional(v.string()),
});
export type WorktreeCursor = v.InferOutput<typeof WorktreeCursorSchema>;

export interface Cursor {
  readonly worktree: WorktreeCursor;
  readonly refs: RefCursor;
}

export interface Scan {
  readonly operations: readonly Operation[];
  /** Staged or committed, from the old path to the new. */
  readonly renames: readonly (readonly [from: string, to: string])[];
  readonly cursor: Cursor;
}

/** HEAD is always read. The index and the other refs cost more, and are read when they have changed. */
export interface ScanParts {
  readonly index: boolean;
  readonly refs: boolean;
}

/** For a work tree in which nothing has been announced, and everything is to be. */
export const FROM_THE_START: WorktreeCursor = { head: { place: {}, time: 0 }, added: [] };

export async function currentWorktreeCursor(repository: Repository): Promise<WorktreeCursor> {
  const head = await currentHeadCursor(repository);
  const staged = await readStaged(repository, head.place.revision);
  return { head, added: staged.map((file) => file.path) };
}

export async function currentCursor(repository: Repository): Promise<Cursor> {
  const [worktree, refs] = await Promise.all([currentWorktreeCursor(repository), currentRefCursor(repository)]);
  return { worktree, refs };
}

export async function scan(repository: Repository, cursor: Cursor, parts: ScanParts): Promise<Scan> {
  // Refs first: a push is then never seen before the commit that it carries.
  const refs = parts.refs ? await scanRefs(repository, cursor.refs) : { operations: [], cursor: cursor.refs };
  const head = await scanHead(repository, cursor.worktree.head);
  const work = new WorkReader(repository, cursor.worktree);
  await work.readMoves(head.moves);
  const operations = mergeByTime(work.operations.splice(0), refs.operations);
  if (parts.index) await work.readIndex(head.cursor.place.revision);
  const worktree = { head: head.cursor, added: [...work.added], abandoned: work.abandoned };
  return {
    operations: [...operations, ...work.operations],
    renames: work.renames,
    cursor: { worktree, refs: refs.cursor },
  };
}

/** Logs count whole seconds. Within one, a tag or push follows the move of HEAD that made its commit. */
function mergeByTime(moves: Operation[], others: readonly Operation[]): Operation[] {
  const second = ({ time }: Operation): number => Math.floor(time / 1000);
  const placed = others
    .toSorted((a, b) => second(a) - second(b))
    .map((other) => {
      const maker = moves.findIndex(
        (move) => move.kind === 'commit' && 'revision' in other && move.revision === other.revision,
      );
      const earlier = moves.findLastIndex((move) =>
        maker < 0 ? second(move) <= second(other) : second(move) < second(other),
      );
      return { other, after: Math.max(maker, earlier) };
    });
  const following = (index: number): Operation[] =>
    placed.flatMap(({ other, after }) => (after === index ? [other] : []));
  return [...following(-1), ...moves.flatMap((move, index) => [move, ...following(index)])];
}

class WorkReader {
  readonly operations: Operation[] = [];
  readonly renames: [string, string][] = [];
  readonly added: Set<string>;
  abandoned: string | undefined;

  constructor(
    private readonly repository: Repository,
    cursor: WorktreeCursor,
  ) {
    this.added = new Set(cursor.added);
    this.abandoned = cursor.abandoned;
  }

  async readMoves(moves: readonly HeadMove[]): Promise<void> {
    const ids = moves.flatMap((move) =>
      move.kind !== 'commit' ? [] : move.way === 'amend' && move.previous ? [move.previous, ...move.ids] : move.ids,
    );
    const known = await readCommits(this.repository, ids);
    for (const [index, move] of moves.entries()) {
      if (move.kind === 'reset') this.abandoned = move.previous;
      if (move.kind === 'unknown') continue;
      if (move.kind !== 'commit') {
        this.operations.push(move);
        continue;
      }
      const { ids: own, ...rest } = move;
      // A commit that was abandoned may since have been pruned.
      const commits = own.flatMap((id) => known.get(id) ?? []);
      const files = commits.flatMap((commit) => commit.files);
      const fresh = this.unannounced(
        move.way === 'commit' || move.way === 'amend' ? files : [],
        move.way === 'amend' ? known.get(move.previous ?? '') : undefined,
      );
      if (fresh.length > 0) {
        const before = {
          commit: move.revision,
          time: move.time,
          later: new Set(moves.slice(index).map(({ revision }) => revision)),
        };
        this.announceAdded(
          await withoutKnownFiles(this.repository, fresh, { also: this.abandoned ? [this.abandoned] : [], before }),
          move,
        );
      }
      this.noteRenames(files);
      for (const file of files) this.added.delete(file.path);
      if (commits.length > 0) this.operations.push({ ...rest, commits });
    }
  }

  async readIndex(head: string | undefined): Promise<void> {
    const { repository } = this;
    const stamp = (): string =>
      ['index', 'HEAD', 'logs/HEAD'].map((name) => fileStamp(path.join(repository.gitDir, name))).join();
    const before = stamp();
    // Whatever is under way will write the index or HEAD again, and bring another scan.
    if (repository.isIn('rebase') || repository.isIn('sequence')) return;
    const staged = await readStaged(repository, head);
    const fresh = this.unannounced(staged);
    const also = [...(this.abandoned ? [this.abandoned] : []), 'FETCH_HEAD'];
    const own = repository.isIn('merge') ? [] : await withoutKnownFiles(repository, fresh, { also });
    if (staged.length === 0 || (await repository.head()) !== head || stamp() !== before) return;
    this.announceAdded(own, {
      time: Math.min(Date.now(), indexTime(repository)),
      branch: await repository.workingBranch(),
    });
    for (const file of fresh) this.added.add(file.path);
    this.noteRenames(staged);
  }

  private unannounced(files: readonly FileChange[], amended?: Commit): FileChange[] {
    const had = new Set(amended?.files.map((file) => file.path));
    return files.filter((file) => file.status === 'A' && !this.added.has(file.path) && !had.has(file.path));
  }

  private announceAdded(files: readonly FileChange[], { time, branch }: Pick<Operation, 'time' | 'branch'>): void {
    if (files.length > 0) this.operations.push({ kind: 'add', time, branch, paths: files.map((file) => file.path) });
  }

  private noteRenames(files: readonly FileChange[]): void {
    for (const file of files) if (file.from !== undefined) this.renames.push([file.from, file.path]);
  }
}

function indexTime(repository: Repository): number {
  return Math.floor(statIfPresent(path.join(repository.gitDir, 'index'))?.mtimeMs ?? Date.now());
}
