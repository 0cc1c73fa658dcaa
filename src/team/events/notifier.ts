import { Debouncer, SerialTask } from '../../base/async';
import { groupBy, sameJson } from '../../base/collections';
import { Owner } from '../../base/lifecycle';
import { reportFailure, errorCode } from '../../base/log';
import { currentCursor, scan, type Scan, type ScanParts } from '../../git/operations/scanner';
import type { Repository } from '../../git/repository';
import type { RepositoryPart } from '../../git/repository-watcher';
import type { StoreFolder } from '../../store/folder';
import { withLock } from '../../store/lock';
import { StorageError } from '../../store/storage-error';
import type { Membership } from '../group/membership';
import { composeEvents, shorten } from './compose';
import type { Outbox } from './outbox';
import { summarize } from './summaries';

const EVERYTHING: ScanParts = { index: true, refs: true };
/** More events of one kind than this, within the time, are a script's work. */
const FLOOD = { events: 5, withinMs: 3000 };
const LONGEST_UNSUMMARIZED = 10;
/** A scanner may have one of git's files open for some seconds. */
const QUIET_REREADS = 20;

/** Turns what git has done into events in the outbox. Any number of processes may run one on the same clone. */
export class Notifier extends Owner {
  private readonly scanning: SerialTask;
  private due = { index: false, refs: false };
  private isFlooded = false;
  /** git has a few milliseconds of work left when it moves HEAD, `git add` often runs several times over, and a push updates one ref after another. */
  private readonly settling = {
    head: this.own(new Debouncer(() => this.request({}), 4, 10)),
    index: this.own(new Debouncer(() => this.request({ index: true }), 150, 1500)),
    refs: this.own(new Debouncer(() => this.request({ refs: true }), 100, 1500)),
  };
  /** A flood is left in git's own logs until it ebbs, so a crash meanwhile loses none of it. */
  private readonly ebbing = this.own(new Debouncer(() => this.request(EVERYTHING), 1500, 15_000));
  private readonly rereading = this.own(new Debouncer(() => this.catchUp(), 500));
  private failedReads = 0;
  /** Nothing tells when a disk has room again. */
  private readonly retrying = this.own(new Debouncer(() => this.catchUp(), 30_000));

  constructor(
    private readonly repository: Repository,
    private readonly folder: StoreFolder,
    private readonly membership: Membership,
    private readonly outbox: Outbox,
    /** Runs before the cursor moves, so it may see a scan twice but cannot miss one. */
    private readonly onScan: (scan: Scan) => Promise<void>,
  ) {
    super();
    this.scanning = new SerialTask(
      () => this.exclusively(() => this.scanDue()),
      (error) => this.recover(error),
    );
  }

  noteChange(part: RepositoryPart): void {
    if (this.ebbing.isPending) this.ebbing.schedule();
    else this.settling[part].schedule();
  }

  /** Resolves when all that git has done so far is in the outbox. */
  catchUp(): Promise<void> {
    this.ebbing.cancel();
    return this.request(EVERYTHING);
  }

  /** Drops all unannounced history, then runs `begin` before any process can scan again. */
  startFromNow(keepsQueue: boolean, begin: () => unknown): Promise<void> {
    return this.exclusively(async () => {
      await this.outbox.startFrom(this.repository, await currentCursor(this.repository), keepsQueue);
      await begin();
    });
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
    const { repository, membership, outbox } = this;
    membership.refresh();
    if (!membership.group) return;
    const parts = this.due;
    this.due = { index: false, refs: false };
    this.isFlooded ||= this.seesFlood();
    // One who waits for everything gets it now, as a summary.
    if (this.isFlooded && !(parts.index && parts.refs)) return this.ebbing.schedule();
    const { worktree, refs } = await outbox.cursorOf(repository);
    if (!worktree || !refs) {
      const now = await currentCursor(repository);
      return outbox.advance(repository, { ...now, refs: refs ?? now.refs }, []);
    }
    const found = await scan(repository, { worktree, refs }, parts);
    await this.onScan(found);
    this.failedReads = 0;
    await this.enqueue(
      found,
      !sameJson(found.cursor.worktree, worktree) || (found.cursor.refs !== refs && !sameJson(found.cursor.refs, refs)),
    );
  }

  private async enqueue({ operations, cursor }: Scan, hasMoved: boolean): Promise<void> {
    const { group, isPaused, teammates } = this.membership;
    const events = group && !isPaused ? await composeEvents(operations, group, this.repository) : [];
    const told = this.isFlooded || events.length > LONGEST_UNSUMMARIZED ? summarize(events) : events;
    if (hasMoved || told.length > 0)
      await this.outbox.advance(
        this.repository,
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
