import { randomUUID } from 'node:crypto';
import { groupBy, without } from '../base/collections';
import { anyOf, type Event } from '../base/emitter';
import { Owner } from '../base/lifecycle';
import { isWithin } from '../base/paths';
import { singleLine } from '../base/text';
import { publicRemoteUrl } from '../git/remotes';
import type { Repository } from '../git/repository';
import { commitOnly, trackedFiles, spellAsTracked } from '../git/work-files';
import type { Address } from '../xmpp/core/address';
import type { AccountServices } from './account-services';
import type { Clone } from './clone';
import { narrow } from './group/changes';
import type { MemberEdit } from './group/file/file-editor';
import type { Proposal } from './group/file/file-review';
import type { RepositoryGroupFile } from './group/file/group-file';
import { addressesOf, EVENT_KINDS, isMember, type Group, type Member } from './group/group';
import { Membership } from './group/membership';
import { SharingRules } from './group/rules';
import { setStandingConsent } from './group/standing-consent';
import { Radar } from './radar/radar';
import { Checkouts, type OwnCheckout } from './state/checkouts';
import { PublishedState } from './state/published-state';
import type { WorkTree } from './work-tree';

/** A work tree that the user has open, with its clone, and what the user does there. */
export class Project extends Owner {
  /** The group, the proposal or the pause. */
  readonly onDidChangeGroup: Event<void>;
  readonly workTree: WorkTree;
  readonly file: RepositoryGroupFile;
  readonly radar: Radar;
  readonly membership: Membership;
  readonly published: PublishedState;
  readonly checkouts: Checkouts;

  constructor(
    readonly clone: Clone,
    readonly repository: Repository,
    private readonly services: AccountServices,
  ) {
    super();
    this.workTree = this.own(clone.openWorkTree(repository));
    this.file = this.workTree.review.file;
    this.radar = this.workTree.radar;
    this.membership = clone.membership;
    this.published = clone.published;
    this.checkouts = clone.checkouts;
    this.onDidChangeGroup = anyOf(
      clone.membership.onDidChange,
      clone.sealing.onDidChange,
      this.workTree.review.onDidReview,
    );
  }

  get group(): Group | undefined {
    return this.membership.group;
  }

  get proposal(): Proposal | undefined {
    return this.workTree.review.proposal;
  }

  get name(): string {
    return this.group?.project ?? this.file.read()?.group?.project ?? singleLine(this.repository.cloneName);
  }

  async start(): Promise<void> {
    // Before anything is sent, so that a member who was removed meanwhile gets none of it.
    await this.workTree.start();
    if (!this.isDisposed()) this.clone.startSharing();
  }

  /** Resolves when all that git has done so far is in the outbox. */
  catchUp(): Promise<void> {
    return this.clone.notifier.catchUp();
  }

  /** Puts `group`, which the user has seen, in force. */
  async join(group: Group): Promise<void> {
    const { review } = this.workTree;
    const before = this.group;
    this.clone.openStore();
    await this.clone.radar.accept(group);
    if (before?.id === group.id) {
      await this.catchUp();
      await review.accept(group);
      // Whoever adds a member tells them. Those who only accept the addition do not.
      const committed = await this.file.at('HEAD');
      await this.invite(without(addressesOf(group), [...addressesOf(before), ...addressesOf(committed)]));
    } else {
      // What the user allowed in an earlier time in the group is not part of what they have just read.
      await setStandingConsent(this, false);
      await this.checkouts.release(() => true);
      await this.clone.notifier.startFromNow(false, () => review.accept(group));
    }
  }

  /** Writes a new group file, joins, and tells the members. */
  async share(members: readonly Member[], room?: Address, isSealed = false): Promise<void> {
    const { file } = this;
    const own = this.services.presence.address;
    if (!own) throw new Error('Sign in first.');
    await file.create({
      id: randomUUID(),
      project: singleLine(this.repository.cloneName),
      room,
      isSealed,
      members: [{ address: own }, ...members.filter(({ address }) => address !== own)],
    });
    await this.join(file.require());
    await this.invite(this.membership.teammates);
  }

  /** The user's own edits apply at once. Whatever else the file proposes still waits. */
  async editMembers(edits: readonly MemberEdit[]): Promise<void> {
    const { file } = this;
    await this.catchUp();
    const before = file.require();
    await file.edit(edits);
    const after = file.require();
    const inForce = this.group;
    if (!inForce) return;
    const narrowed = narrow(inForce, before, after);
    const own = this.services.presence.address;
    if (isMember(inForce, own) && !isMember(narrowed, own)) return this.leave();
    const entered = edits
      .filter(({ address, member }) => member?.address !== address)
      .map(({ member }) => member?.address);
    const added = after.members.filter(({ address }) => entered.includes(address) && !isMember(narrowed, address));
    await this.workTree.review.accept({ ...narrowed, members: [...narrowed.members, ...added] });
    await this.invite(added.map(({ address }) => address));
  }

  /** The user's own edit applies at once. Sealing also does for each member, and unsealing waits for their click. */
  async setSealed(isSealed: boolean): Promise<void> {
    await this.catchUp();
    await this.file.setSealed(isSealed);
    const { group } = this;
    if (group) await this.workTree.review.accept({ ...group, encryption: isSealed ? 'required' : undefined });
  }

  leave(): Promise<void> {
    return this.clone.leave();
  }

  async setPaused(isPaused: boolean): Promise<void> {
    if (isPaused === this.membership.isPaused) return;
    await this.catchUp();
    if (isPaused) await this.membership.setPaused(true);
    else await this.clone.notifier.startFromNow(true, () => this.membership.setPaused(false));
  }

  /** The tracked files that `paths` stand for. Throws when one of them stands for none. */
  async trackedFilesOf(typed: readonly string[]): Promise<string[]> {
    this.requireGroup();
    const paths = await spellAsTracked(this.repository, typed);
    const files = await trackedFiles(this.repository, paths);
    const missing = paths.find((asked) => !files.some((file) => isWithin(file, asked)));
    if (missing !== undefined) throw new Error(`${missing || this.name} is not under version control.`);
    return files;
  }

  /** Returns the new checkouts. */
  async checkOut(paths: readonly string[], note?: string): Promise<OwnCheckout[]> {
    const [files, branch] = await Promise.all([
      this.trackedFilesOf(paths),
      this.repository.workingBranch(),
      this.catchUp(),
    ]);
    return this.announceCheckouts('checkout', await this.checkouts.add(files, branch, note));
  }

  async undoCheckout(typed: readonly string[]): Promise<OwnCheckout[]> {
    this.requireGroup();
    const paths = [...typed, ...(await spellAsTracked(this.repository, typed))];
    return this.announceCheckouts(
      'undo-checkout',
      await this.checkouts.release((checkout) => paths.some((asked) => isWithin(checkout.path, asked))),
    );
  }

  /** Commits just these files. The commit checks them in. */
  async checkIn(paths: readonly string[], message: string): Promise<void> {
    await commitOnly(this.repository, paths, message);
    await this.catchUp();
    await this.checkouts.release(({ path: file }) => paths.includes(file));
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
    const parcel = this.clone.parcelOf({ kind, note: singleLine(text, 1000) });
    if (parcel) this.clone.outbox.addAtOnce(parcel);
  }

  requireGroup(): Group {
    this.membership.refresh();
    if (!this.group) throw new Error(`You have not joined a development group in ${this.name}.`);
    return this.group;
  }

  private async announceCheckouts(kind: string, files: OwnCheckout[]): Promise<OwnCheckout[]> {
    for (const [branch, together] of groupBy(files, (checkout) => checkout.branch)) {
      await this.clone.post({
        kind,
        branch,
        note: kind === 'checkout' ? together[0].note : undefined,
        files: together.map((checkout) => ({ path: this.checkouts.sharedPathOf(checkout) })),
      });
    }
    return files;
  }

  private async invite(members: readonly Address[]): Promise<void> {
    if (members.length > 0)
      await this.clone.post({ kind: 'share', url: await publicRemoteUrl(this.repository) }, members);
  }
}
