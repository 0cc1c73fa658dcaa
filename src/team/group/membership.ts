import { randomBytes } from 'node:crypto';
import * as v from 'valibot';
import { sameJson } from '../../base/collections';
import { Emitter } from '../../base/emitter';
import { Owner } from '../../base/lifecycle';
import { reportFailure } from '../../base/log';
import { digest } from '../../base/text';
import type { Repository } from '../../git/repository';
import type { AccountHome } from '../../presence/account-home';
import { Document, type DocumentFormat } from '../../store/document';
import type { StoreFolder } from '../../store/folder';
import { AddressSchema, type Address } from '../../xmpp/core/address';
import { narrow } from './changes';
import { addressesOf, GroupSchema, isMember, isSealed, type Group } from './group';

const Stored = v.object({
  /** Tells this clone's published state from that of the account's other clones. */
  cloneId: v.optional(v.string()),
  consent: v.optional(v.object({ account: AddressSchema, group: GroupSchema })),
  isPaused: v.boolean(),
  /** The file as each work tree last had it. */
  seen: v.record(v.string(), v.object({ branch: v.optional(v.string()), group: GroupSchema })),
  /** The file as each branch had it committed, when the user was last on it. A branch can move while they are away. */
  committed: v.optional(v.array(v.object({ branch: v.string(), group: GroupSchema }))),
  /** Digests of the proposals that the user has been told of. */
  offered: v.array(v.string()),
});
type Stored = v.InferOutput<typeof Stored>;

const FORMAT: DocumentFormat<Stored> = {
  name: 'group.json',
  version: 2,
  // The first release knows no sealing, and would send in the clear. It leaves a clone with version 2 alone.
  versionOf: ({ consent }) => (isSealed(consent?.group) ? 2 : 1),
  schema: Stored,
  empty: { isPaused: false, seen: {}, offered: [] },
};

const REMEMBERED = { offers: 50, branches: 20 };

type Seen = Stored['seen'][string];

function markOf(changes: readonly string[]): string {
  return digest(changes.join(), 12);
}

function noteLifting(before: Group | undefined, group: Group): Group {
  return before?.id === group.id && before.encryption && !isSealed(group) ? { ...group, encryption: 'lifted' } : group;
}

/** The group that this user accepted for a clone. The file in the repository only proposes one. */
export class Membership extends Owner {
  private readonly changed = new Emitter();
  readonly onDidChange = this.changed.event;

  private readonly document: Document<Stored>;

  constructor(
    private readonly folder: StoreFolder,
    private readonly home: AccountHome,
  ) {
    super();
    this.document = this.own(new Document(folder, FORMAT));
    this.own(this.document.onDidChange(() => this.changed.fire()));
    this.own(home.onDidChange(() => this.changed.fire()));
  }

  /** Consent was given for one account, and does not pass to another. */
  get group(): Group | undefined {
    const { consent } = this.document.value;
    return consent && consent.account === this.home.address ? consent.group : undefined;
  }

  /** The account that joined, whether or not it is in use. */
  get account(): Address | undefined {
    return this.document.value.consent?.account;
  }

  get isPaused(): boolean {
    return this.document.value.isPaused;
  }

  get cloneId(): string {
    return this.document.value.cloneId ?? '';
  }

  get teammates(): Address[] {
    return addressesOf(this.group).filter((address) => address !== this.home.address);
  }

  /** Waits while the stored consent is busy, so that a joined clone does not start as an unjoined one. */
  async load(): Promise<void> {
    await this.document.current().catch(reportFailure(this.folder.log, 'Whether you have joined is not known'));
  }

  /** Takes in what another process has just stored, ahead of the watcher. */
  refresh(): void {
    this.document.read();
  }

  /** True the first time that any window asks about a proposal with these changes. */
  async claimOffer(changes: readonly string[]): Promise<boolean> {
    const mark = markOf(changes);
    let isFirst = false;
    await this.document.update((current) => {
      isFirst = !current.offered.includes(mark);
      return isFirst ? { ...current, offered: [...current.offered, mark].slice(-REMEMBERED.offers) } : current;
    });
    return isFirst;
  }

  /** `seen` is the file as it stands in the work tree where the user accepts. */
  async accept(group: Group, repository: Repository, seen: Seen): Promise<void> {
    const account = this.home.address;
    if (!account) throw new Error('Sign in first.');
    await this.document.update((current) => ({
      cloneId: current.cloneId ?? randomBytes(6).toString('hex'),
      consent: { account, group: noteLifting(current.consent?.group, group) },
      isPaused: current.isPaused && current.consent !== undefined,
      seen: { [repository.worktreeName]: seen },
      committed: current.consent?.group.id === group.id ? current.committed : undefined,
      // A file that is only there to be joined has no changes, and is not offered again.
      offered: [markOf([])],
    }));
  }

  async leave(): Promise<void> {
    await this.document.update((current) =>
      current.consent ? { ...current, consent: undefined, isPaused: false, seen: {} } : current,
    );
  }

  async setPaused(isPaused: boolean): Promise<void> {
    await this.document.update((current) => (current.isPaused === isPaused ? current : { ...current, isPaused }));
  }

  seenIn(repository: Repository): Seen | undefined {
    return repository.ownPartOf(this.document.value.seen);
  }

  async noteSeen({ worktreeName }: Repository, seen: Seen): Promise<void> {
    await this.document.update((current) => ({ ...current, seen: { ...current.seen, [worktreeName]: seen } }));
  }

  async noteCommitted(repository: Repository, branch: string, group: Group): Promise<void> {
    const before = (await this.document.current()).committed?.find((entry) => entry.branch === branch)?.group;
    if (sameJson(before, group)) return;
    if (before && this.seenIn(repository)?.branch !== branch) await this.applyRemovals([before], group);
    await this.document.update((current) => {
      const others = current.committed?.filter((entry) => entry.branch !== branch) ?? [];
      return { ...current, committed: [...others, { branch, group }].slice(-REMEMBERED.branches) };
    });
  }

  async applyRemovals(earlier: readonly Group[], after: Group): Promise<void> {
    await this.document.update((current) => {
      if (!current.consent) return current;
      const { account, group: inForce } = current.consent;
      const group = earlier.reduce((narrowed, before) => narrow(narrowed, before, after), inForce);
      if (isMember(inForce, account) && !isMember(group, account)) return { ...current, consent: undefined, seen: {} };
      return sameJson(group, inForce) ? current : { ...current, consent: { account, group } };
    });
  }
}
