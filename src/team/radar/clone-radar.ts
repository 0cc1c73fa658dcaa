import { Debouncer, everyMinute, SerialTask } from '../../base/async';
import { sameJson, unique } from '../../base/collections';
import { anyOf, Emitter } from '../../base/emitter';
import { Owner, type Disposable } from '../../base/lifecycle';
import { describeError, logFailure } from '../../base/log';
import { readBranches } from '../../git/changes/branches';
import type { Buffers } from '../../git/changes/snapshot';
import type { Repository } from '../../git/repository';
import type { RepositoryPart } from '../../git/repository-watcher';
import type { StoreFolder } from '../../store/folder';
import type { AccountServices } from '../account-services';
import { isSealed, type Group } from '../group/group';
import type { Membership } from '../group/membership';
import { SharingRules } from '../group/rules';
import type { PublishedState } from '../state/published-state';
import { Survey, type Comparison } from './compare/survey';
import { Comparisons, type CompareRequest } from './comparisons';
import { History } from './history';
import { Ledger } from './own/ledger';
import type { OwnLine } from './own/line';
import { OwnLines, type Reading, type WorkTreePlace } from './own/own-lines';
import { LOCK_PATIENCE_MS } from './own/work-tree-reader';
import { today, type RadarLevel } from './shared-work';
import { Broadcast, isLookedAfter, type Duty } from './sharing/broadcast';
import { Team } from './sharing/team';
import { Windows } from './sharing/windows';

export interface RadarOptions {
  readonly level: () => RadarLevel;
  /** The unsaved files of a repository. */
  readonly buffers?: (repository: Repository) => Promise<Buffers>;
  /** Asks the user whether a teammate may have a file. Without it, no request is answered. */
  readonly mayCompare?: (request: CompareRequest) => Promise<boolean>;
}

/** What the radar needs of its clone. */
export interface RadarParts {
  readonly folder: StoreFolder;
  readonly membership: Membership;
  readonly published: PublishedState;
}

export interface Outcome {
  readonly reading: Reading;
  readonly comparisons: ReadonlyMap<OwnLine, readonly Comparison[]>;
  readonly merged: ReadonlySet<string>;
}

/** All that is learned from git. It is dropped whole when the group changes, on a fault, and when its store has grown. */
interface Session {
  readonly history: History;
  readonly lines: OwnLines;
  readonly survey: Survey;
  /** Of the scratch store after the first reading. */
  firstBytes?: number;
}

const NEWS_INTERVAL_MS = 400;
const MAX_SCRATCH_GROWTH = 64 * 1024 * 1024;

/** Reads a clone's lines of work, publishes them, and holds them against everyone else's. */
export class CloneRadar extends Owner {
  private readonly updated = new Emitter();
  readonly onDidUpdate = this.updated.event;
  readonly comparisons: Comparisons;
  readonly team: Team;
  outcome: Outcome | undefined;
  /** Why the last update failed. */
  failure: string | undefined;

  private readonly ledger: Ledger;
  private readonly windows: Windows;
  private readonly updating: SerialTask;
  private readonly editing = this.own(new Debouncer(() => this.requestReading(), 300, 1400));
  private readonly hearing = this.own(new Debouncer(() => this.takeNews(), 10, 10));
  private readonly gathering = this.own(new Debouncer(() => this.takeNews(), NEWS_INTERVAL_MS, NEWS_INTERVAL_MS));
  /** The latest two times that news was taken in. */
  private newsTakenAt = [0, 0];
  private readonly listening = this.own(new Debouncer(() => this.updating.trigger(), 2000));
  private readonly open = new Set<Repository>();
  private places: readonly WorkTreePlace[] | undefined;
  private session: Session | undefined;
  private broadcast: Broadcast | undefined;
  private termsKey: string | undefined;
  private planned: { readonly reading: Reading; readonly key: string } | undefined;
  private isReadingDue = true;
  private isStarted = false;

  constructor(
    private readonly services: AccountServices,
    private readonly repository: Repository,
    private readonly clone: RadarParts,
    private readonly options: RadarOptions,
  ) {
    super();
    const { folder, membership, published } = clone;
    this.ledger = this.own(new Ledger(folder));
    this.windows = this.own(new Windows(folder));
    this.team = new Team(services.presence, membership, published);
    this.own({ dispose: () => this.endSession() });
    this.updating = new SerialTask(
      () => this.update(),
      (error) => this.recover(error),
    );
    this.comparisons = new Comparisons(services, {
      isSealed: () => isSealed(clone.membership.group),
      mayCompare: options.mayCompare,
      buffers: (workTree) => this.buffersOf(workTree),
      readBlob: async (id) => this.session?.history.objects.content(id),
      findOffer: async ({ from, path, line }) => {
        const offering = membership.teammates.includes(from)
          ? await this.broadcast?.lineOffering(path, line)
          : undefined;
        const changes = offering && (await this.session?.history.changes(offering.fork, offering.version));
        return offering && { line: offering, entry: changes?.find((change) => change.path === path)?.after };
      },
    });
  }

  /** Whether the user joined when the radar shared less, and has not been asked since. */
  get needsConsent(): boolean {
    const { group, account } = this.clone.membership;
    return group !== undefined && !this.ledger.hasConsent(account, group.id) && this.options.level() !== 'off';
  }

  /** Call when the user has read today's terms and agreed, before `group` is put in force. */
  async accept(group: Group): Promise<void> {
    const account = this.services.presence.address;
    if (!account || (this.clone.membership.group?.id === group.id && this.ledger.hasConsent(account, group.id))) return;
    await this.ledger.accept(account, group.id, (await readBranches(this.repository)).local);
  }

  /** For a process that stays open. Until then nothing is published. */
  start(): void {
    if (this.isStarted) return;
    this.isStarted = true;
    const { presence } = this.services;
    const { membership, published } = this.clone;
    this.own(anyOf(published.onDidChange, presence.onDidChangeState, this.windows.onDidChange)(this.noteNews));
    this.own(
      presence.roster.onDidChange((buddy) => {
        if (!buddy || membership.teammates.includes(buddy.address)) this.noteNews();
      }),
    );
    this.own(
      anyOf(membership.onDidChange, presence.onDidBecomeReady, this.ledger.onDidChange)(() => this.noteSettings()),
    );
    this.own(presence.onDidBecomeReady(this.listening.schedule));
    this.listening.schedule();
    // Work expires, and a window can die without a word. Neither needs git to be noticed.
    this.own(everyMinute(this.noteNews));
    this.noteSettings();
  }

  openWorkTree(repository: Repository): Disposable {
    this.open.add(repository);
    this.noteWorkTrees();
    return {
      dispose: () => {
        this.open.delete(repository);
        this.noteWorkTrees();
      },
    };
  }

  /** One has come or gone. */
  noteWorkTrees(): void {
    this.places = undefined;
    this.session?.lines.noteGitChange(this.repository, 'refs');
    if (this.isStarted && this.clone.membership.group) this.editing.schedule();
  }

  notePath(workTree: Repository, path: string): void {
    if (this.clone.membership.group && this.session?.lines.notePath(workTree, path) !== false) this.editing.schedule();
  }

  noteGitChange(workTree: Repository, part: RepositoryPart): void {
    this.session?.lines.noteGitChange(workTree, part);
    this.editing.schedule();
  }

  /** What may be shared may have changed. What was said under other terms is taken down at once. */
  noteSettings(): void {
    if (!this.isStarted) return;
    const { group, account, isPaused } = this.clone.membership;
    const terms = [
      group?.id,
      group?.branches,
      group?.ignore,
      isPaused,
      this.options.level(),
      this.ledger.hasConsent(account, group?.id),
    ];
    const key = JSON.stringify(terms);
    const isOff = group !== undefined && this.options.level() === 'off';
    if (key !== this.termsKey && (this.termsKey !== undefined || isOff)) this.withdraw();
    this.termsKey = key;
    this.noteNews();
  }

  /** Resolves when the outcome is up to date. `isThorough` also finds changes that nothing has told of yet. */
  refresh(isThorough = false): Promise<void> {
    this.editing.cancel();
    for (const { repository } of isThorough ? (this.places ?? []) : [])
      for (const part of ['head', 'index'] as const) this.session?.lines.noteGitChange(repository, part);
    return this.requestReading();
  }

  /** A lone edit of a teammate's is taken in at once, and the stream of a whole team's a few times a second. */
  private readonly noteNews = (): void => {
    if (this.hearing.isPending || this.gathering.isPending) return;
    const isBusy = performance.now() - Math.min(...this.newsTakenAt) < 2 * NEWS_INTERVAL_MS;
    (isBusy ? this.gathering : this.hearing).schedule();
  };

  private takeNews(): void {
    this.newsTakenAt = [Math.max(...this.newsTakenAt), performance.now()];
    this.updating.trigger();
  }

  private requestReading(): Promise<void> {
    this.isReadingDue = true;
    return this.updating.run();
  }

  private async buffersOf(workTree: Repository): Promise<Buffers> {
    return (await this.options.buffers?.(workTree)) ?? new Map();
  }

  private async update(): Promise<void> {
    const { group, cloneId } = this.clone.membership;
    if (this.isDisposed() || this.open.size === 0) return;
    const history = this.session?.history;
    const hasGrown = history && history.scratch.bytes - (this.session?.firstBytes ?? Infinity) > MAX_SCRATCH_GROWTH;
    if (history?.salt !== group?.id || (hasGrown && this.isReadingDue)) this.endSession();
    if (history?.salt !== group?.id) this.outcome = undefined;
    if (!group) {
      await this.windows.leave();
      return this.updated.fire();
    }
    // A fault that lasts is tried again when the user does something, not whenever a teammate does.
    if (this.failure !== undefined && !this.isReadingDue) return this.updated.fire();
    const isNew = !this.session;
    const session = this.session ?? this.startSession(group.id, cloneId);
    const isFresh = isNew || this.isReadingDue || !this.outcome;
    const reading = isFresh ? await this.read(session, group) : this.outcome?.reading;
    if (!reading) return;
    const { survey } = session;
    const { claimed } = this.duty;
    const elsewhere = this.places?.filter(
      ({ isOpen, repository }) => !isOpen && claimed.includes(repository.worktreeName),
    );
    const foreign = this.team.linesBeside(elsewhere?.map(({ repository }) => repository) ?? []);
    const merged = await survey.findMerged(reading, foreign.lines);
    if (this.isStarted) await this.publish(session, reading, merged);
    const others = { lines: foreign.lines, merged: new Set([...foreign.merged, ...merged]) };
    const comparisons = new Map<OwnLine, readonly Comparison[]>();
    for (const line of reading.lines) comparisons.set(line, await survey.compare(line, reading, others));
    this.outcome = { reading, comparisons, merged: others.merged };
    this.failure = undefined;
    this.updated.fire();
  }

  private async read(session: Session, group: Group): Promise<Reading | undefined> {
    this.isReadingDue = false;
    this.places ??= this.listPlaces();
    // A hook that asks runs while git holds the lock. Where a branch is excluded, a wrong reading could give it away.
    const patienceMs = !this.isStarted
      ? 0
      : SharingRules.of(group).sharesBranch(undefined)
        ? LOCK_PATIENCE_MS
        : Infinity;
    const reading = await session.lines.read(this.places, patienceMs);
    session.firstBytes ??= session.history.scratch.bytes;
    if (session.lines.isUnsettled && this.isStarted) this.editing.schedule();
    return reading;
  }

  private listPlaces(): WorkTreePlace[] {
    const open = [...this.open];
    const others = this.repository
      .allWorkTrees()
      .filter(({ worktreeName, isOnDisk }) => isOnDisk && !open.some((other) => other.worktreeName === worktreeName));
    return [...open, ...others].map((repository) => {
      const isOpen = this.open.has(repository);
      return { repository, isOpen, buffers: async () => (isOpen ? this.buffersOf(repository) : new Map()) };
    });
  }

  private async publish({ history }: Session, reading: Reading, merged: readonly string[]): Promise<void> {
    const { membership, published } = this.clone;
    const isOn = (): boolean => !membership.isPaused && this.options.level() !== 'off';
    await this.windows.enter(this.openNames, isOn() && this.services.presence.isOnline);
    const { group, account } = membership;
    const level = this.options.level();
    if (this.isDisposed() || group?.id !== history.salt) return;
    if (membership.isPaused || level === 'off') return this.withdraw();
    // A sheet that is made before the others' have been read lacks what the last one told them.
    if (!this.services.presence.isOnline || (!published.isRead && this.listening.isPending)) return;
    const terms = { rules: SharingRules.of(group), level, hasConsent: this.ledger.hasConsent(account, group.id) };
    const broadcast = this.broadcast ?? new Broadcast(history, this.ledger, published, terms);
    this.broadcast = broadcast;
    const { duty } = this;
    const { listeners, signature } = this.team.listeners(merged);
    // Most of a teammate's edits change nothing that we tell them.
    const key = JSON.stringify([duty, signature, today()]);
    if (this.planned?.reading === reading && this.planned.key === key) return;
    this.planned = { reading, key };
    await broadcast.update(reading, listeners, duty);
  }

  private get openNames(): string[] {
    return unique([...this.open].map(({ worktreeName }) => worktreeName)).sort();
  }

  private get duty(): Duty {
    const { others, spokesman } = this.windows;
    const open = this.openNames;
    const device = this.options.mayCompare && this.services.xmpp.connection.resource;
    // Two windows on one work tree write the same items, so they must say the same.
    const speaksForRest = !spokesman || sameJson(spokesman[0], open[0]);
    return {
      open,
      device,
      speaksForRest,
      others: others.filter(({ isPublishing }) => isPublishing).map(({ workTrees }) => workTrees),
      claimed: others.flatMap(({ workTrees }) => workTrees),
    };
  }

  private withdraw(): void {
    const { duty } = this;
    this.broadcast?.dispose();
    this.broadcast = undefined;
    this.planned = undefined;
    this.clone.published.setRadar(new Map(), (slot) => isLookedAfter(slot, duty));
  }

  private startSession(salt: string, cloneId: string): Session {
    const history = new History(this.repository, this.clone.folder.path, salt);
    this.session = { history, lines: new OwnLines(history, this.ledger, cloneId), survey: new Survey(history) };
    return this.session;
  }

  private endSession(): void {
    this.broadcast?.dispose();
    this.session?.history.dispose();
    this.broadcast = undefined;
    this.planned = undefined;
    this.session = undefined;
  }

  /** A file can vanish between two commands. One fresh start mends that, and a lasting fault is shown and does not spin. */
  private recover(error: unknown): void {
    if (this.isDisposed()) return;
    logFailure(this.services.log, `The conflict radar could not read ${this.repository.cloneName}`)(error);
    this.endSession();
    this.places = undefined;
    this.isReadingDue = false;
    if (this.failure === undefined && this.isStarted) this.editing.schedule();
    this.failure = describeError(error);
    this.updated.fire();
  }
}
