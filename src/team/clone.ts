import { Emitter } from '../base/emitter';
import { Owner } from '../base/lifecycle';
import { logFailure, reportFailure } from '../base/log';
import type { Repository } from '../git/repository';
import { WorkTreeListWatcher } from '../git/work-tree-list';
import { StoreFolder } from '../store/folder';
import type { Address } from '../xmpp/core/address';
import type { AccountServices } from './account-services';
import { newEvent, shorten, type EventFacts } from './events/compose';
import { Courier } from './events/courier';
import { Notifier } from './events/notifier';
import { Outbox } from './events/outbox';
import type { Parcel } from './events/parcel';
import type { Group } from './group/group';
import { GroupRoom } from './group/group-room';
import { Introductions } from './group/introductions';
import { Membership } from './group/membership';
import { SharingRules } from './group/rules';
import { Sealing } from './group/sealing';
import { CloneRadar, type RadarOptions } from './radar/clone-radar';
import { Checkouts } from './state/checkouts';
import { Properties } from './state/properties';
import { PublishedState } from './state/published-state';
import { storeFolderOf } from './store-folder';
import { WorkTree } from './work-tree';

export interface CloneOptions {
  /** A command that does one thing and exits neither watches the repository nor speaks for its work in progress. */
  readonly staysOpen: boolean;
  readonly radar: RadarOptions;
}

/** What the work trees of one clone share: consent, the outbox and what is published. Until it is joined, it sends nothing. */
export class Clone extends Owner {
  readonly folder: StoreFolder;
  readonly membership: Membership;
  readonly sealing: Sealing;
  readonly outbox: Outbox;
  readonly published: PublishedState;
  readonly checkouts: Checkouts;
  readonly properties: Properties;
  readonly room: GroupRoom;
  readonly courier: Courier;
  readonly notifier: Notifier;
  readonly radar: CloneRadar;
  /** Those that are open and, while the clone is joined in a process that stays open, all its others. */
  readonly workTrees = new Set<WorkTree>();
  private readonly workTreesChanged = new Emitter();
  readonly onDidChangeWorkTrees = this.workTreesChanged.event;
  private listWatcher: WorkTreeListWatcher | undefined;
  private isStoreOpen = false;
  private isSharing = false;

  /** `repository` is any work tree of it. */
  constructor(
    private readonly repository: Repository,
    private readonly services: AccountServices,
    private readonly options: CloneOptions,
  ) {
    super();
    const folder = this.own(new StoreFolder(storeFolderOf(repository), services.log));
    const membership = this.own(new Membership(folder, services.presence.home));
    this.folder = folder;
    this.membership = membership;
    this.sealing = this.own(new Sealing(services, membership));
    this.outbox = this.own(new Outbox(folder));
    this.published = this.own(new PublishedState(services, folder, membership, this.sealing));
    this.checkouts = this.own(new Checkouts(folder, membership, this.published));
    this.properties = this.own(new Properties(membership, this.published));
    this.room = this.own(new GroupRoom(services, folder, membership, () => this.proposedGroups));
    this.courier = this.own(new Courier(services, folder, membership, this.outbox, this.room, this.sealing));
    this.notifier = this.own(new Notifier(repository, this));
    this.radar = this.own(new CloneRadar(services, repository, this, options.radar));
    this.own(this.onDidChangeWorkTrees(() => this.radar.noteWorkTrees()));
    this.own({ dispose: () => this.listWatcher?.dispose() });
    this.own({ dispose: () => this.workTrees.forEach((workTree) => workTree.dispose()) });
  }

  private get proposedGroups(): Group[] {
    return [...this.workTrees].flatMap(({ isOpen, review }) => (isOpen ? (review.proposal?.group ?? []) : []));
  }

  /** The caller starts it and disposes of it. Meanwhile it takes the place of the one that was only watched. */
  openWorkTree(repository: Repository): WorkTree {
    for (const other of this.workTrees)
      if (!other.isOpen && other.repository.worktreeName === repository.worktreeName) other.dispose();
    const workTree = this.addWorkTree(repository, true);
    // Once the caller has finished closing, which may end the clone too.
    workTree.own({ dispose: () => queueMicrotask(() => this.followWorkTrees()) });
    return workTree;
  }

  private addWorkTree(repository: Repository, isOpen: boolean): WorkTree {
    const workTree = new WorkTree(repository, isOpen, this, this.services, this.options);
    this.workTrees.add(workTree);
    workTree.own({
      dispose: () => {
        this.workTrees.delete(workTree);
        this.workTreesChanged.fire();
      },
    });
    this.workTreesChanged.fire();
    return workTree;
  }

  /** Brings the work trees that are not open in line with those that git has. */
  private followWorkTrees(): void {
    if (this.isDisposed() || !this.isSharing || !this.options.staysOpen) return;
    const { log } = this.services;
    const isJoined = this.membership.group !== undefined;
    if (!isJoined) {
      this.listWatcher?.dispose();
      this.listWatcher = undefined;
    } else if (!this.listWatcher) {
      this.listWatcher = new WorkTreeListWatcher(this.repository, log, () => this.followWorkTrees());
      this.listWatcher.start();
    }
    try {
      this.keepWorkTrees(isJoined ? this.repository.allWorkTrees().filter(({ isOnDisk }) => isOnDisk) : []);
    } catch (error) {
      logFailure(log, `The work trees of ${this.repository.cloneName} could not be listed`)(error);
    }
  }

  private keepWorkTrees(wanted: readonly Repository[]): void {
    for (const workTree of this.workTrees) {
      const { gitDir, root } = workTree.repository;
      if (!workTree.isOpen && !wanted.some((other) => other.gitDir === gitDir && other.root === root))
        workTree.dispose();
    }
    const held = new Set([...this.workTrees].map(({ repository }) => repository.worktreeName));
    for (const repository of wanted.filter(({ worktreeName }) => !held.has(worktreeName)))
      this.addWorkTree(repository, false)
        .start()
        .catch(reportFailure(this.services.log, `Your work in ${repository.root} cannot be announced`));
  }

  openStore(): void {
    if (this.isStoreOpen) return;
    this.isStoreOpen = true;
    this.folder.start();
  }

  /** Call once the removals of the time that it was closed have been taken in. */
  startSharing(): void {
    if (this.isSharing) return;
    this.isSharing = true;
    const { services, folder, membership } = this;
    const lasting = this.options.staysOpen
      ? [this.own(new Introductions(services, folder, membership)), this.room, this.properties]
      : [];
    for (const part of [...lasting, this.sealing, this.published, this.checkouts, this.courier]) part.start();
    this.own(membership.onDidChange(() => this.followWorkTrees()));
    this.followWorkTrees();
    this.outbox.takeSpooled().catch(reportFailure(services.log, 'Events wait outside the outbox'));
  }

  async leave(): Promise<void> {
    await Promise.all([this.membership.leave(), this.checkouts.release(() => true), this.outbox.clear()]);
  }

  /** For an event that no scan of git finds. Undefined when it may not be sent. */
  parcelOf(facts: EventFacts, to: readonly Address[] = this.membership.teammates): Parcel | undefined {
    const { group, isPaused } = this.membership;
    if (!group || (isPaused && facts.kind !== 'share')) return undefined;
    const event = SharingRules.of(group).restrict(newEvent(group, facts));
    return event && { event: shorten(event), to: [...to] };
  }

  async post(facts: EventFacts, to?: readonly Address[]): Promise<void> {
    const parcel = this.parcelOf(facts, to);
    if (parcel) await this.outbox.add(parcel);
  }
}
