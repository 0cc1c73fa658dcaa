import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import * as v from 'valibot';
import { sameJson } from '../../base/collections';
import { Emitter } from '../../base/emitter';
import { Owner } from '../../base/lifecycle';
import { digest } from '../../base/text';
import type { Operation } from '../../git/operations/operation';
import type { Repository } from '../../git/repository';
import type { AccountHome } from '../../presence/account-home';
import { Document, type DocumentFormat } from '../../store/document';
import type { StoreFolder } from '../../store/folder';
import { AddressSchema, type Address } from '../../xmpp/core/address';
import { narrow, widenings } from './changes';
import type { GroupFile } from './file-reader';
import { addressesOf, GROUP_FILE, GroupSchema, isMember, type Group } from './group';
import { RepositoryGroupFile } from './group-file';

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
  version: 1,
  schema: Stored,
  empty: { isPaused: false, seen: {}, offered: [] },
};

/** git changes the files before it moves HEAD. A removal counts once both have stood still this long. */
const SETTLE_MS = 250;
const REMEMBERED = { offers: 50, branches: 20 };

export interface Proposal {
  readonly group: Group;
  /** How it would share more than the group in force. Empty when none is in force. */
  readonly changes: readonly string[];
}

/** The group that this user accepted for a clone. The file in the repository only proposes one. */
export class Membership extends Owner {
  private readonly changed = new Emitter();
  readonly onDidChange = this.changed.event;
  readonly file: RepositoryGroupFile;

  private readonly document: Document<Stored>;
  private reviewed: { readonly file: GroupFile | undefined; readonly branch: string | undefined } | undefined;

  constructor(
    private readonly repository: Repository,
    folder: StoreFolder,
    private readonly home: AccountHome,
  ) {
    super();
    this.file = new RepositoryGroupFile(repository);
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

  /** What waits for the user's click. */
  get proposal(): Proposal | undefined {
    const [inForce, group] = [this.group, this.file.read()?.group];
    const changes = inForce && group ? widenings(inForce, group) : [];
    return group && (!inForce || changes.length > 0) ? { group, changes } : undefined;
  }

  /** Takes in what another process has just stored, ahead of the watcher. */
  refresh(): void {
    this.document.read();
  }

  /** True the first time that any window asks about this proposal. */
  claimOffer({ changes }: Proposal): boolean {
    const mark = digest(changes.join(), 12);
    let isFirst = false;
    this.document.update((current) => {
      isFirst = !current.offered.includes(mark);
      return isFirst ? { ...current, offered: [...current.offered, mark].slice(-REMEMBERED.offers) } : current;
    });
    return isFirst;
  }

  async accept(group: Group): Promise<void> {
    const account = this.home.address;
    if (!account) throw new Error('Sign in first.');
    const seen = { branch: await this.repository.workingBranch(), group: this.file.read()?.group ?? group };
    this.document.update((current) => ({
      cloneId: current.cloneId ?? randomBytes(6).toString('hex'),
      consent: { account, group },
      isPaused: current.isPaused && current.consent !== undefined,
      seen: { [this.repository.worktreeName]: seen },
      committed: current.consent?.group.id === group.id ? current.committed : undefined,
      offered: [digest('', 12)],
    }));
    this.reviewed = undefined;
    await this.reviewWorkTree();
  }

  leave(): void {
    this.document.update((current) =>
      current.consent ? { ...current, consent: undefined, isPaused: false, seen: {} } : current,
    );
  }

  setPaused(isPaused: boolean): void {
    this.document.update((current) => (current.isPaused === isPaused ? current : { ...current, isPaused }));
  }

  /** Applies the removals that `operations` brought in, and those that stand in the work tree. */
  async review(operations: readonly Operation[] = []): Promise<void> {
    for (const operation of this.group ? operations : []) {
      if (!mayChangeFile(operation) || !operation.previous) continue;
      const [before, after] = await Promise.all([this.file.at(operation.previous), this.file.at(operation.revision)]);
      if (before && after) this.applyRemovals([before], after);
      // A commit of the file changes what the branch holds, and not the work tree.
      this.reviewed = undefined;
    }
    await this.reviewWorkTree();
  }

  private async reviewWorkTree(): Promise<void> {
    const { repository } = this;
    const look = async () => ({ file: this.file.read(), branch: await repository.workingBranch() });
    const now = await look();
    if (this.reviewed && now.file === this.reviewed.file && now.branch === this.reviewed.branch) return;
    const [inForce, group] = [this.group, now.file?.group];
    if (inForce && group) {
      // A rebase or a bisect passes through old versions of the file.
      if (repository.isIn('rebase') || repository.isIn('bisect')) return;
      const seen = repository.ownPartOf(this.document.value.seen);
      const atHead = await this.file.at('HEAD');
      const earlier = [atHead, seen?.branch === now.branch ? seen?.group : undefined].filter((version) => !!version);
      if (earlier.some((before) => !sameJson(narrow(inForce, before, group), inForce))) {
        const head = await repository.head();
        await sleep(SETTLE_MS);
        const later = await look();
        if (later.file !== now.file || later.branch !== now.branch || head !== (await repository.head()))
          return this.reviewWorkTree();
        this.applyRemovals(earlier, group);
      }
      if (atHead && now.branch !== undefined && now.branch === (await repository.workingBranch()))
        this.noteCommitted(now.branch, atHead);
      const latest = { branch: now.branch, group };
      if (!sameJson(seen, latest))
        this.document.update((current) => ({
          ...current,
          seen: { ...current.seen, [repository.worktreeName]: latest },
        }));
    }
    this.reviewed = now;
    this.changed.fire();
  }

  private noteCommitted(branch: string, group: Group): void {
    const before = this.document.read().committed?.find((entry) => entry.branch === branch)?.group;
    if (sameJson(before, group)) return;
    if (before && this.repository.ownPartOf(this.document.value.seen)?.branch !== branch)
      this.applyRemovals([before], group);
    this.document.update((current) => {
      const others = current.committed?.filter((entry) => entry.branch !== branch) ?? [];
      return { ...current, committed: [...others, { branch, group }].slice(-REMEMBERED.branches) };
    });
  }

  private applyRemovals(earlier: readonly Group[], after: Group): void {
    this.document.update((current) => {
      if (!current.consent) return current;
      const { account, group: inForce } = current.consent;
      const group = earlier.reduce((narrowed, before) => narrow(narrowed, before, after), inForce);
      if (isMember(inForce, account) && !isMember(group, account)) return { ...current, consent: undefined, seen: {} };
      return sameJson(group, inForce) ? current : { ...current, consent: { account, group } };
    });
  }
}

function mayChangeFile(
  operation: Operation,
): operation is Extract<Operation, { kind: 'commit' | 'merge' | 'rebase' | 'reset' }> {
  if (operation.kind === 'commit')
    return operation.commits.some(({ files }) => files.some(({ path }) => path === GROUP_FILE));
  return operation.kind === 'merge' || operation.kind === 'rebase' || operation.kind === 'reset';
}
