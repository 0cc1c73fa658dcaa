import { Debouncer, SerialTask } from '../../base/async';
import { groupBy, sameJson, unique, without } from '../../base/collections';
import { Owner, type Disposable } from '../../base/lifecycle';
import { errorCode, logFailure, reportFailure } from '../../base/log';
import { waitingCommitReader } from '../../git/commits';
import { currentCursor } from '../../git/operations/cursor';
import { scan, type Scan, type ScanParts } from '../../git/operations/scanner';
import type { Repository } from '../../git/repository';
import type { RepositoryPart } from '../../git/repository-watcher';
import type { WaitingCommand } from '../../git/waiting-command';
import type { StoreFolder } from '../../store/folder';
import { withLock } from '../../store/lock';
import { StorageError } from '../../store/storage-error';
import { GroupFileReview } from '../group/file/file-review';
import type { Membership } from '../group/membership';
import type { Checkouts } from '../state/checkouts';
import { composeEvents, shorten } from './compose';
import type { Outbox } from './outbox';
import { summarize } from './summaries';

const EVERYTHING: ScanParts = { index: true, refs: true };
const NOTHING: ScanParts = { index: [], refs: false };
/** More events of one kind than this, within the time, are a script's work. */
const FLOOD = { events: 5, withinMs: 3000 };
const LONGEST_UNSUMMARIZED = 10;
/** Files and the index that change this soon after HEAD are git's own doing, and no sign of a coming commit. */
const AFTER_MOVE_MS = 1000;
/** A scanner may have one of git's files open for some seconds. */
const QUIET_REREADS = 20;

/** What a notifier needs of its clone. */
export interface NotifierParts {
  readonly folder: StoreFolder;
  readonly membership: Membership;
  readonly outbox: Outbox;
  readonly checkouts: Checkouts;
}

/** Turns what git has done in any work tree of a clone into events in the outbox. Any number of processes may run one. */
export class Notifier extends Owner {
  private readonly folder: StoreFolder;
  private readonly membership: Membership;
  private readonly outbox: Outbox;
  private readonly checkouts: Checkouts;
  private readonly reviews = new Map<string, GroupFileReview>();
  /** By their folder: those of work trees that nothing watches. */
  private readonly ownReviews = new Map<string, GroupFileReview>();
  private readonly scanning: SerialTask;
  private due = NOTHING;
  private readonly changedIndexes = new Set<string>();
  private notices: readonly string[] = [];
  private isFlooded = false;
  private readonly commitReader: WaitingCommand;
  private headMovedAt = -Infinity;
  /** git moves HEAD by several writes, `git add` often runs several times over, and a push updates one ref after another. */
  private readonly settling = {
    head: this.own(new Debouncer(() => this.request({}), 1, 5)),
    index: this.own(new Debouncer(() => this.requestIndexes(), 150, 1500)),
    refs: this.own(new Debouncer(() => this.request({ refs: true }), 100, 1500)),
  };
  /** A branch can move with no HEAD on it. That is looked for once the commits of HEADs are on their way. */
  private readonly sweeping = this.own(new Debouncer(() => this.request({ branches: true }), 500, 3000));
  /** A flood is left in git's own logs until it ebbs, so a crash meanwhile loses none of it. */
  private readonly ebbing = this.own(new Debouncer(() => this.request(EVERYTHING), 1500, 15_000));
  private readonly rereading = this.own(new Debouncer(() => this.catchUp(), 500));
  private failedReads = 0;
  /** Nothing tells when a disk has room again. */
  private readonly retrying = this.own(new Debouncer(() => this.catchUp(), 30_000));

  /** `repository` is any work tree of the clone. */
  constructor(
    private readonly repository: Repository,
    clone: NotifierParts,
  ) {
    super();
    this.folder = clone.folder;
    this.membership = clone.membership;
    this.outbox = clone.outbox;
    this.checkouts = clone.checkouts;
    this.commitReader = this.own(waitingCommitReader(repository));
    this.scanning = new SerialTask(
      () => this.exclusively(() => this.scanDue()),
      (error) => this.recover(error),
    );
  }

  /** `review` gets the operations of that work tree before they are announced. */
  reviewWith({ worktreeName }: Repository, review: GroupFileReview): Disposable {
    this.reviews.set(worktreeName, review);
    return {
      dispose: () => {
        if (this.reviews.get(worktreeName) === review) this.reviews.delete(worktreeName);
      },
    };
  }

  noteChange({ worktreeName }: Repository, part: RepositoryPart): void {
    if (this.ebbing.isPending) return this.ebbing.schedule();
    if (part === 'index') this.changedIndexes.add(worktreeName);
    if (part === 'head') {
      this.headMovedAt = performance.now();
      this.sweeping.schedule();
    }
    this.settling[part].schedule();
  }

  /** The user is at work, so the git that will read their commit is started now. */
  expectCommit(): void {
    if (performance.now() - this.headMovedAt < AFTER_MOVE_MS || !this.membership.group) return;
    try {
      this.commitReader.prepare();
    } catch (error) {
      logFailure(this.folder.log, 'git was not started ahead of a commit')(error);
    }
  }

  /** Resolves when all that git has done so far is in the outbox. */
  catchUp(): Promise<void> {
    this.ebbing.cancel();
    return this.request(EVERYTHING);
  }

  /** Drops all unannounced history, then runs `begin` before any process can scan again. */
  startFromNow(keepsQueue: boolean, begin: () => unknown): Promise<void> {
    return this.exclusively(async () => {
      await this.outbox.startFrom(await currentCursor(this.repository), keepsQueue);
      await begin();
    });
  }

  private requestIndexes(): Promise<void> {
    const { index } = this.due;
    const changed = [...this.changedIndexes];
    this.changedIndexes.clear();
    this.expectCommit();
    return this.request({ index: index === true || [...(index || []), ...changed] });
  }

  private request(parts: Partial<ScanParts>): Promise<void> {
    this.due = { ...this.due, ...parts };
    return this.membership.group ? this.scanning.run() : Promise.resolve();
  }

  private recover(error: unknown): void {
    const isFileFault = errorCode(error) !== undefined;
    if (isFileFault && this.failedReads++ < QUIET_REREADS) return this.rereading.schedule();
    reportFailure(this.folder.log, `Your work in ${this.repository.cloneName} cannot be announced for now`)(error);
    if (isFileFault || error instanceof StorageError) this.retrying.schedule();
  }

  private exclusively(action: () => Promise<void>): Promise<void> {
    return withLock(this.folder.file('scan'), () => !this.isDisposed(), action);
  }

  private async scanDue(): Promise<void> {
    const { membership, outbox } = this;
    membership.refresh();
    if (!membership.group) return;
    const parts = this.due;
    this.due = NOTHING;
    this.isFlooded ||= this.seesFlood();
    // One who waits for everything gets it now, as a summary.
    if (this.isFlooded && !(parts.index === true && parts.refs)) return this.ebbing.schedule();
    const before = await outbox.cursor();
    const found = await scan(this.repository, before, parts, this.commitReader);
    // Before the cursor moves, so these may see a scan twice but cannot miss one.
    for (const { repository, operations } of found.workTrees) await this.reviewOf(repository).review(operations);
    await this.checkouts.follow(found);
    this.failedReads = 0;
    await this.enqueue(found, !sameJson(found.cursor, before));
    // A lasting fault is told once.
    for (const notice of without(unique(found.notices), this.notices)) this.folder.log.problem(notice);
    this.notices = unique([...this.notices, ...found.notices]);
    if (found.isUnfinished) this.rereading.schedule();
  }

  private reviewOf(workTree: Repository): GroupFileReview {
    const watched = this.reviews.get(workTree.worktreeName);
    if (watched) return watched;
    const review = this.ownReviews.get(workTree.root) ?? new GroupFileReview(workTree, this.membership);
    this.ownReviews.set(workTree.root, review);
    return review;
  }

  private async enqueue(found: Scan, hasMoved: boolean): Promise<void> {
    const { operations, cursor } = found;
    const { group, isPaused, teammates } = this.membership;
    const events = group && !isPaused ? await composeEvents(found, group) : [];
    const told = this.isFlooded || events.length > LONGEST_UNSUMMARIZED ? summarize(events) : events;
    if (hasMoved || told.length > 0)
      await this.outbox.advance(
        cursor,
        told.map((event) => ({ event: shorten(event), to: teammates })),
      );
    // A script that is still running gets one summary for each long wait, not five more single events.
    this.isFlooded &&= operations.some(({ time }) => Date.now() - time < 1500);
    if (this.isFlooded) this.ebbing.schedule();
  }

  private seesFlood(): boolean {
    const recent = this.outbox.recent.filter(({ at }) => Math.abs(Date.now() - at) < FLOOD.withinMs);
    return [...groupBy(recent, ({ kind }) => kind).values()].some((run) => run.length >= FLOOD.events);
  }
}
