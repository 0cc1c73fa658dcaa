import { Owner } from '../../base/lifecycle';
import { mergeTargets, pushedBase, type PushedBranch } from '../../git/changes/ancestry';
import { ScratchStore } from '../../git/changes/scratch';
import { WorkSnapshot, type Buffers } from '../../git/changes/snapshot';
import type { Repository } from '../../git/repository';
import type { RepositoryPart } from '../../git/repository-watcher';
import { statIfPresent } from '../../platform/files';
import type { SharedFile } from '../../xmpp/team/state';
import { History, outline } from './history';
import { namesOf, type OwnWork } from './overlaps';
import { MAX_SHARED_FILES } from './shared-work';

interface Position {
  readonly head: string | undefined;
  readonly base: string;
  readonly upstream?: PushedBranch;
  readonly main?: PushedBranch;
}

export interface Reading extends OwnWork, Position {
  readonly branch: string | undefined;
  readonly files: readonly SharedFile[];
}

/** Each reading may leave a few small objects in the scratch store. */
const READINGS_PER_SCRATCH = 100;
const MAX_CONSIDERED_FILES = 2000;

/** Reads how the user's work differs from the history that the team has in common. */
export class OwnWorkReader extends Owner {
  readonly history: History;
  private readonly scratch: ScratchStore;
  private readonly snapshot: WorkSnapshot;
  private position: Position | undefined;
  private since = new Map<string, number>();
  private readings = 0;

  constructor(
    private readonly repository: Repository,
    storeFolder: string,
  ) {
    super();
    this.scratch = this.own(new ScratchStore(repository, storeFolder));
    this.snapshot = new WorkSnapshot(repository, this.scratch);
    this.history = new History(repository, this.scratch);
  }

  notePath(path: string): boolean {
    return this.snapshot.notePath(path);
  }

  noteGitChange(part: RepositoryPart): void {
    if (part === 'index') return this.snapshot.noteAll();
    this.position = undefined;
    this.history.forgetMissing();
  }

  /** Drops all that was learned, and the scratch store with it. */
  reset(): void {
    this.emptyScratch();
    this.snapshot.noteAll();
    this.position = undefined;
  }

  async read(buffers: Buffers, salt: string): Promise<Reading> {
    const { history, repository } = this;
    history.forgetUnused();
    if (++this.readings % READINGS_PER_SCRATCH === 0) this.emptyScratch();
    const [position, branch] = await Promise.all([this.locate(), repository.workingBranch()]);
    const { base, head, main } = position;
    const snapshot = (await this.snapshot.take(head, buffers)) ?? base;
    const changed = (await history.files(base, snapshot)).slice(0, MAX_CONSIDERED_FILES);
    const unignored = new Set(await this.snapshot.withoutIgnored(changed.flatMap(namesOf)));
    const sinceOf = (path: string): number =>
      this.since.get(path) ??
      (buffers.has(path)
        ? Date.now()
        : Math.floor(Math.min(Date.now(), statIfPresent(repository.absolute(path))?.mtimeMs ?? Infinity)));
    const dated = changed
      .filter((file) => namesOf(file).every((name) => unignored.has(name)))
      .map((file) => ({ file, since: sinceOf(file.path) }))
      .sort((a, b) => b.since - a.since);
    this.since = new Map(dated.map(({ file, since }) => [file.path, since]));
    const detailed = await history.changes(
      base,
      snapshot,
      dated.slice(0, MAX_SHARED_FILES).map(({ file }) => file),
      salt,
    );
    const files = dated.map(({ file, since }, index) => ({ ...(detailed[index] ?? outline(file, salt)), since }));
    // What the user has pushed to a branch of their own is still their work, until it is merged.
    const fork = head && main && (await history.mergeBase(base, main.tip));
    const pushed = fork ? await history.files(fork, base) : [];
    return { ...position, branch, snapshot, salt, files, paths: new Set([...changed, ...pushed].flatMap(namesOf)) };
  }

  private emptyScratch(): void {
    this.scratch.dispose();
    this.snapshot.forgetObjects();
  }

  private async locate(): Promise<Position> {
    if (this.position) return this.position;
    const { repository } = this;
    // Stands in while git is asked, so that a change meanwhile is not overwritten by a stale answer.
    const placeholder = { head: undefined, base: repository.emptyTree };
    this.position = placeholder;
    try {
      const [head, targets] = await Promise.all([repository.head(), mergeTargets(repository)]);
      const position = { head, base: head ? await pushedBase(repository, head) : repository.emptyTree, ...targets };
      if (this.position === placeholder) this.position = position;
      return position;
    } finally {
      if (this.position === placeholder) this.position = undefined;
    }
  }
}
