import { everyMinute, SerialTask } from '../../base/async';
import { unique } from '../../base/collections';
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
import { Cadence } from './cadence';
import { Survey, type Comparison } from './compare/survey';
import { Comparisons, type CompareRequest } from './comparisons';
import { History } from './history';
import { Ledger } from './own/ledger';
import type { OwnLine } from './own/line';
import { OwnLines, type Reading, type WorkTreePlace } from './own/own-lines';
import { LOCK_PATIENCE_MS } from './own/work-tree-reader';
import type { RadarLevel } from './shared-work';
import { Publisher } from './sharing/publisher';
import { Team } from './sharing/team';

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

/** Windows cannot remove a folder in which git runs, and a script removes its work tree just after it has used it. */
const REST_MS = process.platform === 'win32' ? 5000 : 0;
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
  private readonly publisher: Publisher;
  private readonly updating = new SerialTask(
    () => this.update(),
    (error) => this.recover(error),
  );
  private readonly cadence = this.own(new Cadence(() => this.requestReading(), this.updating.trigger));
  private readonly open = new Set<Repository>();
  private places: readonly WorkTreePlace[] | undefined;
  private session: Session | undefined;
  private isReadingDue = true;
  /** Someone waits for the next reading. */
  private isAwaited = false;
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
    this.team = new Team(services.presence, membership, published);
    this.publisher = this.own(
      new Publisher(services, {
        ...{ folder, membership, published },
        ledger: this.ledger,
        team: this.team,
        level: () => options.level(),
        openNames: () => unique([...this.open].map(({ worktreeName }) => worktreeName)).sort(),
        answersRequests: options.mayCompare !== undefined,
      }),
    );
    this.own({ dispose: () => this.endSession() });
    this.comparisons = new Comparisons(services, {
      isSealed: () => isSealed(clone.membership.group),
      mayCompare: options.mayCompare,
      buffers: (workTree) => this.buffersOf(workTree),
      readBlob: async (id) => this.session?.history.objects.content(id),
      findOffer: async ({ from, path, line }) => {
        const offering = membership.teammates.includes(from)
          ? await this.publisher.lineOffering(path, line)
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
    const { noteNews } = this.cadence;
    this.own(anyOf(published.onDidChange, presence.onDidChangeState, this.publisher.onDidChange)(noteNews));
    this.own(
      presence.roster.onDidChange((buddy) => {
        if (!buddy || membership.teammates.includes(buddy.address)) noteNews();
      }),
    );
    this.own(
      anyOf(membership.onDidChange, presence.onDidBecomeReady, this.ledger.onDidChange)(() => this.noteSettings()),
    );
    this.publisher.start();
    // Work expires, and a window can die without a word. Neither needs git to be noticed.
    this.own(everyMinute(noteNews));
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
    if (this.isStarted && this.clone.membership.group) this.cadence.noteEdit();
  }

  /** Returns false when the path is known not to matter. */
  notePath(workTree: Repository, path: string): boolean {
    const matters = this.clone.membership.group !== undefined && this.session?.lines.notePath(workTree, path) !== false;
    if (matters) this.cadence.noteEdit();
    return matters;
  }

  noteGitChange(workTree: Repository, part: RepositoryPart): void {
    this.session?.lines.noteGitChange(workTree, part);
    if (part === 'head') this.cadence.noteHeadMove();
    else this.cadence.noteEdit();
  }

  /** What may be shared may have changed. What was said under other terms is taken down at once. */
  noteSettings(): void {
    if (!this.isStarted) return;
    this.publisher.reviewTerms();
    this.cadence.noteNews();
  }

  /** Resolves when the outcome is up to date. `isThorough` also finds changes that nothing has told of yet. */
  refresh(isThorough = false): Promise<void> {
    this.cadence.forgetEdits();
    this.isAwaited = true;
    if (isThorough) {
      this.places = undefined;
      this.session?.lines.noteAll();
    }
    return this.requestReading();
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
      await this.publisher.leave();
      return this.updated.fire();
    }
    // A fault that lasts is tried again when the user does something, not whenever a teammate does.
    if (this.failure !== undefined && !this.isReadingDue) return this.updated.fire();
    const isNew = !this.session;
    const session = this.session ?? this.startSession(group.id, cloneId);
    const isFresh = isNew || this.isReadingDue || !this.outcome;
    const reading = isFresh ? await this.read(session, group) : this.outcome?.reading;
    if (!reading) return;
    this.cadence.forgetNews();
    const { survey } = session;
    const { claimed } = this.publisher;
    const elsewhere = this.places?.filter(
      ({ isOpen, repository }) => !isOpen && claimed.includes(repository.worktreeName),
    );
    const foreign = this.team.linesBeside(elsewhere?.map(({ repository }) => repository) ?? []);
    const merged = await survey.findMerged(reading, foreign.lines);
    if (this.isStarted) await this.publisher.publish(session.history, reading, merged);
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
    const lockMs = !this.isStarted ? 0 : SharingRules.of(group).sharesBranch(undefined) ? LOCK_PATIENCE_MS : Infinity;
    const restMs = this.isAwaited ? 0 : REST_MS;
    this.isAwaited = false;
    const reading = await session.lines.read(this.places, { lockMs, restMs });
    session.firstBytes ??= session.history.scratch.bytes;
    if (session.lines.isUnsettled && this.isStarted) this.cadence.noteEdit();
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

  private startSession(salt: string, cloneId: string): Session {
    const history = new History(this.repository, this.clone.folder.path, salt);
    this.session = { history, lines: new OwnLines(history, this.ledger, cloneId), survey: new Survey(history) };
    return this.session;
  }

  private endSession(): void {
    this.publisher.endBroadcast();
    this.session?.history.dispose();
    this.session = undefined;
  }

  /** A file can vanish between two commands. One fresh start mends that, and a lasting fault is shown and does not spin. */
  private recover(error: unknown): void {
    if (this.isDisposed()) return;
    logFailure(this.services.log, `The conflict radar could not read ${this.repository.cloneName}`)(error);
    this.endSession();
    this.places = undefined;
    if (this.failure === undefined && this.isStarted) this.cadence.noteEdit();
    this.failure = describeError(error);
    this.updated.fire();
  }
}
