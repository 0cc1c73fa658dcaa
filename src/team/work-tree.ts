import fs from 'node:fs';
import { Debouncer } from '../base/async';
import { Emitter } from '../base/emitter';
import { Owner } from '../base/lifecycle';
import { logFailure, reportFailure } from '../base/log';
import { EditSweep } from '../git/edit-sweep';
import type { Repository } from '../git/repository';
import { RepositoryWatcher } from '../git/repository-watcher';
import { watchWorkTree } from '../git/work-tree-watcher';
import { FolderWatcher } from '../platform/folder-watcher';
import type { StoreFolder } from '../store/folder';
import type { AccountServices } from './account-services';
import type { Notifier } from './events/notifier';
import { GroupFileReview } from './group/file/file-review';
import { GROUP_FILE } from './group/group';
import type { Membership } from './group/membership';
import type { CloneRadar } from './radar/clone-radar';
import { Radar } from './radar/radar';

/** What a work tree needs of its clone. */
export interface CloneParts {
  readonly folder: StoreFolder;
  readonly membership: Membership;
  readonly notifier: Notifier;
  readonly radar: CloneRadar;
  openStore(): void;
}

/** One work tree of a clone: its HEAD, its group file and its edits. Until the clone is joined, it runs no git. */
export class WorkTree extends Owner {
  private readonly indexChanged = new Emitter();
  /** Files may have come under version control, or left it. */
  readonly onDidChangeIndex = this.indexChanged.event;
  readonly review: GroupFileReview;
  readonly radar: Radar;
  private watching: Owner | undefined;
  private sweep: EditSweep | undefined;

  constructor(
    readonly repository: Repository,
    /** In a window, or by a command. On Windows the folder of any other is not watched, so that it can be removed. */
    readonly isOpen: boolean,
    private readonly clone: CloneParts,
    private readonly services: AccountServices,
    private readonly options: { readonly staysOpen: boolean },
  ) {
    super();
    const { membership, notifier } = clone;
    this.review = new GroupFileReview(repository, membership);
    this.own(notifier.reviewWith(repository, this.review));
    this.radar = this.own(new Radar(clone.radar, repository, isOpen));
    if (isOpen) this.own(clone.radar.openWorkTree(repository));
    this.own({ dispose: () => this.watching?.dispose() });
  }

  /** Resolves when the removals and the work of the time that it was closed have been taken in. */
  async start(): Promise<void> {
    this.openStoreIfUsed();
    await this.clone.membership.load();
    if (this.options.staysOpen) this.watch();
    await this.clone.notifier.catchUp();
    if (!this.isOpen) return;
    await this.reviewGroupFile();
    if (this.options.staysOpen && !this.isDisposed()) this.clone.radar.start();
  }

  /** A file changed on disk or in an editor. */
  noteEdit(path: string): void {
    this.sweep?.noteHeard(path);
    if (this.radar.notePath(path) && this.isOpen) this.clone.notifier.expectCommit();
  }

  private watch(): void {
    if (this.isOpen) this.watchGroupFile();
    this.own(this.clone.membership.onDidChange(() => this.watchGitWhileJoined()));
    this.watchGitWhileJoined();
  }

  private watchGroupFile(): void {
    const reviewing = this.own(new Debouncer(() => this.reviewGroupFile(), 50));
    const watcher = this.own(
      new FolderWatcher(this.repository.root, this.services.log, (name) => {
        if (name === GROUP_FILE || name === '') reviewing.schedule();
      }),
    );
    watcher.track(GROUP_FILE);
    watcher.start();
  }

  private async reviewGroupFile(): Promise<void> {
    this.openStoreIfUsed();
    const what = `${GROUP_FILE} of ${this.repository.cloneName} was not taken in`;
    await this.review.review().catch(reportFailure(this.services.log, what));
  }

  /** A repository that has nothing to do with Mercury gets no folder in its git directory. */
  private openStoreIfUsed(): void {
    if (this.review.file.read() ?? fs.existsSync(this.clone.folder.path)) this.clone.openStore();
  }

  private watchGitWhileJoined(): void {
    const isJoined = this.clone.membership.group !== undefined && !this.isDisposed();
    if (isJoined === (this.watching !== undefined)) return;
    this.watching?.dispose();
    this.watching = undefined;
    this.sweep = undefined;
    if (!isJoined) return;
    const { repository } = this;
    const { notifier, radar } = this.clone;
    this.watching = new Owner();
    this.startSweep(this.watching);
    // No editor tells of edits here. On Windows the sweep alone finds them.
    if (!this.isOpen && process.platform !== 'win32') void this.watchEdits(this.watching);
    const watcher = this.watching.own(new RepositoryWatcher(repository, this.services.log));
    watcher.onDidChange((part) => {
      notifier.noteChange(repository, part);
      radar.noteGitChange(repository, part);
      if (part === 'index') this.indexChanged.fire();
    });
    watcher.start();
    void notifier.catchUp();
  }

  private async watchEdits(owner: Owner): Promise<void> {
    const { log } = this.services;
    const watching = watchWorkTree(this.repository, log, (path) => this.noteEdit(path));
    const watcher = await watching.catch(logFailure(log, `${this.repository.root} is not watched for edits`));
    if (!watcher) return;
    owner.own(watcher);
    // For what was written while the watch was being set up.
    this.radar.notePath('');
  }

  private startSweep(owner: Owner): void {
    const { radar } = this;
    const sweep = owner.own(new EditSweep(this.repository, this.services.log, (path) => radar.notePath(path)));
    this.sweep = sweep;
    owner.own(radar.onDidChangeFileList((files) => sweep.include(files)));
    sweep.start();
  }
}
