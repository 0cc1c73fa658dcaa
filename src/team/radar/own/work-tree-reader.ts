import fs from 'node:fs';
import path from 'node:path';
import type { CommitNode } from '../../../git/changes/objects';
import { WorkSnapshot, type Buffers, type Snapshot } from '../../../git/changes/snapshot';
import type { Repository } from '../../../git/repository';
import type { RepositoryPart } from '../../../git/repository-watcher';
import { fileStamp, statIfPresent } from '../../../platform/files';
import type { History } from '../history';

export interface WorkTreeState extends Snapshot {
  readonly branch: string | undefined;
  readonly head: CommitNode | undefined;
  /** In a merge, rebase or bisect. The rest is then as it was before that began. */
  readonly isHalfWay: boolean;
}

export const UNTOUCHED: Snapshot = {
  edits: new Map(),
  times: new Map(),
  failures: new Map(),
  writtenAt: 0,
  isCut: false,
};

/** Longer than git usually holds its lock on a work tree. */
export const LOCK_PATIENCE_MS = 5000;

/** A work tree in which git never rests is read all the same. */
const LONGEST_WAIT_MS = 30_000;

export interface Patience {
  /** A lock that is older counts as left over. */
  readonly lockMs: number;
  /** How long git must have left the work tree alone. */
  readonly restMs: number;
}

/** Reads one work tree's HEAD and edits, when something has told of a change. */
export class WorkTreeReader {
  readonly snapshot: WorkSnapshot;
  state: WorkTreeState | undefined;
  /** Why the last reading failed. */
  failure: string | undefined;
  isDue = true;
  private place:
    { stamp: string; branch: string | undefined; head: CommitNode | undefined; isPicking: boolean } | undefined;
  private isPlaceDue = true;
  private waitingSince: number | undefined;

  constructor(
    readonly repository: Repository,
    private readonly history: History,
  ) {
    this.snapshot = new WorkSnapshot(repository, history.scratch, history.objects);
  }

  /** Returns false when the path is known not to matter. */
  notePath(file: string): boolean {
    const matters = this.snapshot.notePath(file);
    this.isDue ||= matters;
    return matters;
  }

  noteGitChange(part: RepositoryPart): void {
    if (part === 'index') this.snapshot.noteAll();
    this.isPlaceDue = true;
    this.isDue = true;
  }

  /**
   * It stays due while git is writing the work tree. A switch changes the files before HEAD, and files from one branch
   * must not go out under the name of another.
   */
  async read(buffers: () => Promise<Buffers>, { lockMs, restMs }: Patience): Promise<void> {
    const { repository } = this;
    const isWriting = (withinMs = lockMs): boolean => this.hasWritten(['index.lock', 'HEAD.lock'], withinMs);
    if (isWriting()) {
      if (!isWriting(LOCK_PATIENCE_MS)) this.failure = 'git has left its index or HEAD locked';
      return;
    }
    this.waitingSince ??= performance.now();
    const mayWait = restMs > 0 && performance.now() - this.waitingSince < LONGEST_WAIT_MS;
    if (mayWait && this.hasWritten(['index', 'HEAD', 'logs/HEAD', 'reftable/tables.list'], restMs)) return;
    this.waitingSince = undefined;
    this.isDue = false;
    this.failure = undefined;
    const { stamp, branch, head, isPicking } = await this.locate();
    const isMerging = isPicking || fs.existsSync(path.join(repository.gitDir, 'MERGE_HEAD'));
    // Half-way through these, the work tree holds other people's work. Their end writes the index, and brings us back.
    if (isMerging || (['rebase', 'sequence', 'bisect'] as const).some((command) => repository.isIn(command))) {
      const tip = branch === undefined ? head : await this.history.objects.lookUp(`refs/heads/${branch}`);
      const before = this.state?.branch === branch ? this.state : undefined;
      this.state = { ...(before ?? { ...UNTOUCHED, branch, head: tip }), isHalfWay: true };
      this.isPlaceDue = true;
      return;
    }
    const snapshot = await this.snapshot.take(head?.tree ?? repository.emptyTree, await buffers());
    if (isWriting() || stamp !== this.stampOfHead()) this.isDue = true;
    else this.state = { ...snapshot, branch, head, isHalfWay: false };
  }

  /** It is read afresh when it next changes. */
  fail(reason: string): void {
    this.failure = reason;
    this.state = undefined;
    this.snapshot.noteAll();
  }

  private hasWritten(names: readonly string[], withinMs: number): boolean {
    return names.some((name) => {
      const file = statIfPresent(path.join(this.repository.gitDir, name));
      return file !== undefined && Math.abs(Date.now() - file.mtimeMs) < withinMs;
    });
  }

  private async locate(): Promise<NonNullable<WorkTreeReader['place']>> {
    const { repository } = this;
    const stamp = this.stampOfHead();
    if (this.place?.stamp === stamp && !this.isPlaceDue) return this.place;
    this.isPlaceDue = false;
    const prefix = repository.worktreeName === '' ? '' : `worktrees/${repository.worktreeName}/`;
    const [head, ...picked] = await Promise.all(
      ['HEAD', 'CHERRY_PICK_HEAD', 'REVERT_HEAD'].map((name) => this.history.objects.lookUp(prefix + name)),
    );
    this.place = { stamp, head, branch: await repository.workingBranch(), isPicking: picked.some(Boolean) };
    return this.place;
  }

  /** Changes when HEAD is pointed elsewhere, however refs are stored. */
  private stampOfHead(): string {
    return ['HEAD', 'reftable/tables.list'].map((name) => fileStamp(path.join(this.repository.gitDir, name))).join();
  }
}
