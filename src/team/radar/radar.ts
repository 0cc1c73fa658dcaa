import { Debouncer, SerialTask } from '../../base/async';
import { groupBy, sameJson } from '../../base/collections';
import { anyOf, Emitter } from '../../base/emitter';
import { Owner } from '../../base/lifecycle';
import { logFailure } from '../../base/log';
import type { Buffers } from '../../git/changes/snapshot';
import type { Repository } from '../../git/repository';
import type { RepositoryPart } from '../../git/repository-watcher';
import type { StoreFolder } from '../../store/folder';
import type { Address } from '../../xmpp/core/address';
import type { FileRequest } from '../../xmpp/team/file-requests';
import type { SharedWork } from '../../xmpp/team/state';
import type { AccountServices } from '../account-services';
import type { Membership } from '../group/membership';
import { SharingRules } from '../group/rules';
import type { PublishedState } from '../state/published-state';
import { Comparisons } from './comparisons';
import { compareWithCommit, type FileOverlap, type LineMark } from './overlaps';
import { OwnWorkReader, type Reading } from './own-work';
import { PlacedWork } from './placed-work';
import { WorkPublisher } from './publisher';
import { chooseShared, type RadarLevel } from './shared-work';
import { SEVERITY } from './verdict';

export interface RadarOptions {
  readonly level: () => RadarLevel;
  /** The unsaved files of a repository. */
  readonly buffers?: (repository: Repository) => Promise<Buffers>;
  /** Asks the user whether a teammate may have a file. Without it, no request is answered. */
  readonly mayCompare?: (request: FileRequest) => Promise<boolean>;
}

/** With a teammate, or else with the pushed branch that `branch` names. */
export interface Overlap extends FileOverlap {
  readonly member?: Address;
  readonly branch: string | undefined;
}

export interface TeammateMark extends LineMark {
  readonly member: Address;
  readonly branch: string | undefined;
}

/** How long the work of a teammate who is offline still counts. */
export const EXPIRY_MS = 3 * 24 * 3_600_000;

/** Shares which lines the user is changing, and finds where that meets the work of others. */
export class Radar extends Owner {
  private readonly changed = new Emitter();
  readonly onDidChange = this.changed.event;
  private readonly fileListChanged = new Emitter<string[]>();
  /** The user's work has gained or lost a new file. */
  readonly onDidChangeFileList = this.fileListChanged.event;
  readonly comparisons: Comparisons;
  /** Conflicts first. */
  overlaps: readonly Overlap[] = [];
  marks: readonly TeammateMark[] = [];

  private readonly reader: OwnWorkReader;
  private readonly publisher: WorkPublisher;
  private readonly placed = new PlacedWork();
  private readonly updating: SerialTask;
  private readonly editing = this.own(new Debouncer(() => this.refresh(), 300, 1400));
  private readonly hearing = this.own(new Debouncer(() => this.updating.trigger(), 30, 300));
  private reading: Reading | undefined;
  private isDue = true;
  private isStarted = false;
  private hasFailed = false;
  private expiry: NodeJS.Timeout | undefined;

  constructor(
    private readonly services: AccountServices,
    private readonly repository: Repository,
    folder: StoreFolder,
    private readonly membership: Membership,
    private readonly published: PublishedState,
    private readonly options: RadarOptions,
  ) {
    super();
    this.reader = new OwnWorkReader(repository, folder.path);
    // After the run that is under way, or git would find its scratch store gone and leave a crash report.
    this.own({ dispose: () => void this.updating.run().then(() => this.reader.dispose()) });
    this.publisher = this.own(new WorkPublisher(published, repository.worktreeName));
    this.updating = new SerialTask(
      () => this.update(),
      (error) => this.recover(error),
    );
    this.comparisons = new Comparisons(services, repository, {
      buffers: () => this.buffers(),
      mayCompare: options.mayCompare,
      isOffered: (request) => this.isOffered(request),
    });
    this.own({ dispose: () => clearTimeout(this.expiry) });
  }

  start(): void {
    const { presence } = this.services;
    this.isStarted = true;
    this.own(this.published.onDidChange(this.hearing.schedule));
    this.own(
      presence.roster.onDidChange((buddy) => {
        if (!buddy || this.published.of(buddy.address, 'work').length > 0) this.hearing.schedule();
      }),
    );
    this.own(anyOf(this.membership.onDidChange, presence.onDidBecomeReady)(() => this.noteSettings()));
    this.noteSettings();
  }

  /** Resolves when the overlaps are up to date. */
  refresh(): Promise<void> {
    this.editing.cancel();
    this.isDue = true;
    return this.updating.run();
  }

  /** A file changed on disk or in an editor. */
  notePath(path: string): void {
    if (this.membership.group && this.reader.notePath(path)) this.editing.schedule();
  }

  noteGitChange(part: RepositoryPart): void {
    this.reader.noteGitChange(part);
    this.editing.schedule();
  }

  /** What may be shared has changed. */
  noteSettings(): void {
    this.publish(true);
    this.hearing.schedule();
  }

  hasChanged(path: string): boolean {
    return this.reading?.paths.has(path) ?? false;
  }

  /** One for each of the member's clones and work trees, the latest first. */
  workOf(member: Address): SharedWork[] {
    const isOnline = this.services.presence.roster.get(member).devices.some(({ isMercury }) => isMercury);
    return this.published
      .of(member, 'work')
      .map(({ work }) => work)
      .filter(({ time }) => isOnline || Date.now() - time < EXPIRY_MS)
      .sort((a, b) => b.time - a.time);
  }

  private async buffers(): Promise<Buffers> {
    return (await this.options.buffers?.(this.repository)) ?? new Map();
  }

  private isOffered({ from, path }: FileRequest): boolean {
    return (
      this.membership.teammates.includes(from) &&
      (this.publisher.current?.files.some((file) => file.path === path && file.status !== 'deleted') ?? false)
    );
  }

  private async update(): Promise<void> {
    const { repository } = this;
    const { group } = this.membership;
    if (this.isDisposed()) return;
    if (!group) {
      if (this.reading) this.reader.reset();
      this.reading = undefined;
      return this.show([], []);
    }
    // Half-way through these, the work tree holds other people's work. Their end writes the index, and brings us back.
    const isBusy = (['rebase', 'merge', 'sequence', 'bisect'] as const).some((activity) => repository.isIn(activity));
    if (!isBusy && (this.reading?.salt !== group.id || this.isDue)) {
      this.isDue = false;
      const reading = await this.reader.read(await this.buffers(), group.id);
      // Files from one branch must not go out under the name of another.
      if (reading.branch !== (await repository.workingBranch()) || repository.isLocked('HEAD'))
        return this.editing.schedule();
      if (!sameJson(newFilesOf(reading), newFilesOf(this.reading))) this.fileListChanged.fire(newFilesOf(reading));
      this.reading = reading;
      this.publish(false);
    }
    if (this.reading) await this.compare(this.reading);
    this.hasFailed = false;
  }

  private publish(isUrgent: boolean): void {
    const { group, isPaused } = this.membership;
    const { reading } = this;
    const level = this.options.level();
    if (!this.isStarted || this.isDisposed()) return;
    if (!group || isPaused || level === 'off') return this.publisher.set(undefined, true);
    if (reading?.salt !== group.id) return;
    const rules = SharingRules.of(group);
    const device = this.options.mayCompare && this.services.xmpp.connection.resource;
    const work = {
      branch: reading.branch,
      base: reading.head && reading.base,
      device,
      ...chooseShared(reading.files, rules, level),
    };
    this.publisher.set(rules.sharesBranch(reading.branch) ? work : undefined, isUrgent);
  }

  private async compare(own: Reading): Promise<void> {
    const { history } = this.reader;
    const found: Overlap[] = [];
    const marks: TeammateMark[] = [];
    const pushed = [own.upstream, own.main?.tip === own.upstream?.tip ? undefined : own.main].filter(
      (branch) => !!branch,
    );
    for (const { name, tip } of pushed)
      found.push(...(await compareWithCommit(history, own, tip)).map((overlap) => ({ ...overlap, branch: name })));
    const works = this.membership.teammates.flatMap((member) => this.workOf(member).map((work) => ({ member, work })));
    for (const { member, work } of works) {
      const who = { member, branch: work.branch };
      const result = await this.placed.compare(history, own, member, work);
      marks.push(...result.marks.map((mark) => ({ ...mark, ...who })));
      found.push(
        ...[...result.overlaps, ...(await this.compareWithTheirBranch(own, work))].map((overlap) => ({
          ...overlap,
          ...who,
        })),
      );
    }
    const worstFirst = found.sort((a, b) => SEVERITY[b.verdict] - SEVERITY[a.verdict] || a.path.localeCompare(b.path));
    const overlaps = [
      ...groupBy(worstFirst, ({ path, member, branch }) => `${member ?? branch ?? ''} ${path}`).values(),
    ].map(([worst]) => worst);
    this.show(overlaps, marks);
    clearTimeout(this.expiry);
    const nextExpiry = Math.min(
      ...works.map(({ work }) => work.time + EXPIRY_MS - Date.now()).filter((wait) => wait > 0),
    );
    if (Number.isFinite(nextExpiry) && !this.isDisposed())
      this.expiry = setTimeout(this.hearing.schedule, nextExpiry).unref();
  }

  /** What a teammate has pushed to a branch of their own. The rest of their history is told as the main branch's. */
  private async compareWithTheirBranch(own: Reading, { base }: SharedWork): Promise<FileOverlap[]> {
    const { history } = this.reader;
    if (!base || own.paths.size === 0 || (own.upstream && (await history.mergeBase(own.upstream.tip, base)) === base))
      return [];
    const fork = own.main && (await history.mergeBase(own.main.tip, base));
    return fork === base ? [] : compareWithCommit(history, own, base, fork);
  }

  private show(overlaps: readonly Overlap[], marks: readonly TeammateMark[]): void {
    if (sameJson([overlaps, marks], [this.overlaps, this.marks])) return;
    this.overlaps = overlaps;
    this.marks = marks;
    this.changed.fire();
  }

  /** A file can vanish between two commands. One fresh start mends that, and a lasting fault does not spin. */
  private recover(error: unknown): void {
    logFailure(this.services.log, `The conflict radar could not read ${this.repository.cloneName}`)(error);
    this.reader.reset();
    this.reading = undefined;
    if (!this.hasFailed) this.editing.schedule();
    this.hasFailed = true;
  }
}

function newFilesOf(reading: Reading | undefined): string[] {
  return (
    reading?.files
      .filter(({ status }) => status === 'added' || status === 'renamed')
      .map(({ path }) => path)
      .sort() ?? []
  );
}
