import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import { Debouncer } from '../base/async';
import { groupBy, without } from '../base/collections';
import { Emitter } from '../base/emitter';
import { Owner, type Disposable } from '../base/lifecycle';
import { reportFailure } from '../base/log';
import { singleLine } from '../base/text';
import { publicRemoteUrl } from '../git/remotes';
import type { Repository } from '../git/repository';
import { RepositoryWatcher } from '../git/repository-watcher';
import { commitOnly, isWithin, trackedFiles } from '../git/work-files';
import { watchFolder } from '../platform/folder-watcher';
import { StoreFolder } from '../store/folder';
import type { Address } from '../xmpp/core/address';
import type { AccountServices } from './account-services';
import { newEvent, shorten, type EventFacts } from './events/compose';
import { Courier } from './events/courier';
import { Notifier } from './events/notifier';
import { Outbox } from './events/outbox';
import { narrow } from './group/changes';
import type { MemberEdit } from './group/file-editor';
import { addressesOf, EVENT_KINDS, GROUP_FILE, isMember, type Group, type Member } from './group/group';
import { GroupRoom } from './group/group-room';
import { Introductions } from './group/introductions';
import { Membership } from './group/membership';
import { SharingRules } from './group/rules';
import { Radar, type RadarOptions } from './radar/radar';
import { Checkouts, type OwnCheckout } from './state/checkouts';
import { Properties } from './state/properties';
import { PublishedState } from './state/published-state';
import { storeFolderOf } from './store-folder';

export interface ProjectOptions {
  /** A command that does one thing and exits neither watches the repository nor speaks for its work in progress. */
  readonly staysOpen: boolean;
  readonly radar: RadarOptions;
}

/** One repository and its development group. Until the user has joined, it sends nothing and runs no git. */
export class Project extends Owner {
  private readonly indexChanged = new Emitter();
  /** Files may have come under version control, or left it. */
  readonly onDidChangeIndex = this.indexChanged.event;
  readonly membership: Membership;
  readonly published: PublishedState;
  readonly checkouts: Checkouts;
  readonly properties: Properties;
  readonly radar: Radar;
  readonly courier: Courier;
  readonly outbox: Outbox;
  readonly room: GroupRoom;

  private readonly folder: StoreFolder;
  private readonly notifier: Notifier;
  private isStoreOpen = false;
  private watching: Disposable | undefined;

  constructor(
    readonly repository: Repository,
    private readonly services: AccountServices,
    private readonly options: ProjectOptions,
  ) {
    super();
    const folder = (this.folder = this.own(new StoreFolder(storeFolderOf(repository), services.log)));
    const membership = (this.membership = this.own(new Membership(repository, folder, services.presence.home)));
    this.outbox = this.own(new Outbox(folder, repository));
    this.published = this.own(new PublishedState(services, folder, membership, repository));
    this.checkouts = this.own(new Checkouts(repository, folder, membership, this.published));
    this.properties = this.own(new Properties(membership, this.published));
    this.room = this.own(new GroupRoom(services, folder, membership));
    this.courier = this.own(new Courier(services, folder, membership, this.outbox, this.room));
    this.notifier = this.own(
      new Notifier(repository, folder, membership, this.outbox, (scan) => this.checkouts.follow(scan)),
    );
    this.radar = this.own(new Radar(services, repository, folder, membership, this.published, options.radar));
    this.own({ dispose: () => this.watching?.dispose() });
  }

  get group(): Group | undefined {
    return this.membership.group;
  }

  get name(): string {
    return (
      this.group?.project ?? this.membership.file.read()?.group?.project ?? singleLine(this.membership.file.folderName)
    );
  }

  /** Resolves when the removals and the work of the time that it was closed have been taken in. */
  async start(): Promise<void> {
    const { membership, services } = this;
    this.openStore();
    const review = (): Promise<void> =>
      membership.review().catch(reportFailure(services.log, `${GROUP_FILE} of ${this.name} was not taken in`));
    if (this.options.staysOpen) {
      const reviewing = this.own(new Debouncer(() => [this.openStore(), review()], 50));
      const watcher = watchFolder(
        this.repository.root,
        services.log,
        (name) => (name === GROUP_FILE || name === '') && reviewing.schedule(),
      );
      if (watcher) this.own(watcher);
      this.own(membership.onDidChange(() => this.watchWhileJoined()));
      // Resuming in another work tree drops this one's cursor. A new one must be there before the next commit.
      this.own(membership.onDidChange(() => this.outbox.cursor.worktree ?? this.catchUp()));
      this.watchWhileJoined();
    }
    // Before anything is sent, so that a member who was removed meanwhile gets none of it.
    await this.notifier.catchUp();
    await review();
    if (this.isDisposed()) return;
    const lasting = this.options.staysOpen
      ? [this.own(new Introductions(services, this.folder, membership)), this.room, this.properties, this.radar]
      : [];
    for (const part of [...lasting, this.published, this.checkouts, this.courier]) part.start();
  }

  /** Resolves when all that git has done so far is in the outbox. */
  catchUp(): Promise<void> {
    return this.notifier.catchUp();
  }

  /** Puts `group`, which the user has seen, in force. */
  async join(group: Group): Promise<void> {
    const before = this.group;
    this.openStore();
    if (before?.id === group.id) {
      await this.notifier.catchUp();
      await this.membership.accept(group);
      // Whoever adds a member tells them. Those who only accept the addition do not.
      const committed = await this.membership.file.at('HEAD');
      await this.invite(without(addressesOf(group), [...addressesOf(before), ...addressesOf(committed)]));
    } else {
      this.checkouts.release(() => true);
      await this.notifier.startFromNow(false, () => this.membership.accept(group));
    }
  }

  /** Writes a new group file, joins, and tells the members. */
  async share(members: readonly Member[], room?: Address): Promise<void> {
    const { file } = this.membership;
    const own = this.services.presence.address;
    if (!own) throw new Error('Sign in first.');
    file.create({
      id: randomUUID(),
      project: singleLine(file.folderName),
      room,
      members: [{ address: own }, ...members.filter(({ address }) => address !== own)],
    });
    await this.join(file.require());
    await this.invite(this.membership.teammates);
  }

  /** The user's own edits apply at once. Whatever else the file proposes still waits. */
  async editMembers(edits: readonly MemberEdit[]): Promise<void> {
    const { file } = this.membership;
    await this.notifier.catchUp();
    const before = file.require();
    file.edit(edits);
    const [inForce, after] = [this.group, file.require()];
    if (!inForce) return;
    const narrowed = narrow(inForce, before, after);
    const own = this.services.presence.address;
    if (isMember(inForce, own) && !isMember(narrowed, own)) return this.leave();
    const added = after.members.filter(
      ({ address }) =>
        !isMember(narrowed, address) &&
        edits.some((edit) => edit.member?.address === address && edit.address !== address),
    );
    await this.membership.accept({ ...narrowed, members: [...narrowed.members, ...added] });
    await this.invite(added.map(({ address }) => address));
  }

  leave(): void {
    this.membership.leave();
    this.checkouts.release(() => true);
    this.outbox.remove(this.outbox.queue);
  }

  async setPaused(isPaused: boolean): Promise<void> {
    if (isPaused === this.membership.isPaused) return;
    await this.notifier.catchUp();
    if (isPaused) this.membership.setPaused(true);
    else await this.notifier.startFromNow(true, () => this.membership.setPaused(false));
  }

  /** The tracked files that `paths` stand for. Throws when one of them stands for none. */
  async trackedFilesOf(paths: readonly string[]): Promise<string[]> {
    this.requireGroup();
    const files = await trackedFiles(this.repository, paths);
    const missing = paths.find((asked) => !files.some((file) => isWithin(file, asked)));
    if (missing !== undefined) throw new Error(`${missing || this.name} is not under version control.`);
    return files;
  }

  /** Returns the new claims. */
  async checkOut(paths: readonly string[], note?: string): Promise<OwnCheckout[]> {
    const [files, branch] = await Promise.all([
      this.trackedFilesOf(paths),
      this.repository.workingBranch(),
      this.notifier.catchUp(),
    ]);
    return this.announceCheckouts('checkout', this.checkouts.add(files, branch, note));
  }

  undoCheckout(paths: readonly string[]): OwnCheckout[] {
    this.requireGroup();
    return this.announceCheckouts(
      'undo-checkout',
      this.checkouts.release((checkout) => paths.some((asked) => isWithin(checkout.path, asked))),
    );
  }

  /** Commits just these files. The commit checks them in. */
  async checkIn(paths: readonly string[], message: string): Promise<void> {
    await commitOnly(this.repository, paths, message);
    await this.notifier.catchUp();
    this.checkouts.release(({ path: file }) => paths.includes(file));
  }

  /** An event of another extension's own kind. */
  announce(kind: string, text: string): void {
    const group = this.requireGroup();
    if (!/^[a-z][a-z0-9.-]{0,63}$/.test(kind) || EVENT_KINDS.includes(kind))
      throw new Error(
        `"${singleLine(kind, 80)}" cannot be the kind of a custom event. Use a name of your own, such as build-failed.`,
      );
    if (this.membership.isPaused) throw new Error(`Sharing is paused for ${this.name}.`);
    if (!SharingRules.of(group).sharesKind(kind))
      throw new Error(`The group of ${this.name} does not list "custom" in its events.`);
    this.post({ kind, note: singleLine(text, 1000) });
  }

  requireGroup(): Group {
    this.membership.refresh();
    if (!this.group) throw new Error(`You have not joined a development group in ${this.name}.`);
    return this.group;
  }

  private announceCheckouts(kind: string, files: OwnCheckout[]): OwnCheckout[] {
    for (const [branch, together] of groupBy(files, (checkout) => checkout.branch)) {
      this.post({
        kind,
        branch,
        note: kind === 'checkout' ? together[0].note : undefined,
        files: together.map((checkout) => ({ path: this.checkouts.sharedPathOf(checkout) })),
      });
    }
    return files;
  }

  private async invite(members: readonly Address[]): Promise<void> {
    if (members.length > 0) this.post({ kind: 'share', url: await publicRemoteUrl(this.repository) }, members);
  }

  private post(facts: EventFacts, to: readonly Address[] = this.membership.teammates): void {
    const { group, isPaused } = this.membership;
    const event =
      group && (!isPaused || facts.kind === 'share') && SharingRules.of(group).restrict(newEvent(group, facts));
    if (event) this.outbox.add({ event: shorten(event), to: [...to] });
  }

  /** A repository that has nothing to do with Mercury gets no folder in its git directory. */
  private openStore(): void {
    if (this.isStoreOpen || !(this.membership.file.read() ?? fs.existsSync(this.folder.path))) return;
    this.isStoreOpen = true;
    this.folder.start();
  }

  private watchWhileJoined(): void {
    if ((this.group !== undefined) === (this.watching !== undefined)) return;
    this.watching?.dispose();
    this.watching = undefined;
    if (!this.group) return;
    const watcher = (this.watching = new RepositoryWatcher(this.repository, this.services.log));
    watcher.onDidChange((part) => {
      this.notifier.noteChange(part);
      this.radar.noteGitChange(part);
      if (part === 'index') this.indexChanged.fire();
    });
    watcher.start();
    void this.notifier.catchUp();
  }
}
