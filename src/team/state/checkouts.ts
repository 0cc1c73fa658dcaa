import * as v from 'valibot';
import { ignoreFailure } from '../../base/async';
import { uniqueBy, sameJson } from '../../base/collections';
import { anyOf, type Event } from '../../base/emitter';
import { Owner } from '../../base/lifecycle';
import { isWithin } from '../../base/paths';
import { plural, singleLine } from '../../base/text';
import { filesSettledIn } from '../../git/commits';
import type { Scan } from '../../git/operations/scanner';
import { Document, type DocumentFormat } from '../../store/document';
import type { StoreFolder } from '../../store/folder';
import type { Address } from '../../xmpp/core/address';
import type { Checkout } from '../../xmpp/team/state';
import type { Membership } from '../group/membership';
import { SharingRules } from '../group/rules';
import type { PublishedState } from './published-state';

const OwnCheckout = v.object({
  path: v.string(),
  since: v.number(),
  note: v.optional(v.string()),
  branch: v.optional(v.string()),
  /** After a rename that is not committed yet: the old path, and the branch on which it was renamed. */
  renamed: v.optional(v.object({ from: v.string(), branch: v.optional(v.string()) })),
});
export type OwnCheckout = v.InferOutput<typeof OwnCheckout>;

/** The key `claims` is part of the stored format. */
const FORMAT: DocumentFormat<{ claims: OwnCheckout[] }> = {
  name: 'checkouts.json',
  version: 1,
  schema: v.object({ claims: v.array(OwnCheckout) }),
  empty: { claims: [] },
};

/** They are published as one stanza. */
const MAX_CHECKOUTS = 500;

export interface TeammateCheckout extends Checkout {
  readonly holder: Address;
}

/** The files that are checked out, which blocks nobody: this clone's own, and those of teammates. */
export class Checkouts extends Owner {
  readonly onDidChange: Event<void>;
  private readonly document: Document<typeof FORMAT.empty>;
  /** Kept, since every keystroke asks. */
  private knownTheirs: readonly TeammateCheckout[] | undefined;

  constructor(
    folder: StoreFolder,
    private readonly membership: Membership,
    private readonly published: PublishedState,
  ) {
    super();
    this.document = this.own(new Document(folder, FORMAT));
    this.onDidChange = anyOf(this.document.onDidChange, published.onDidChange, membership.onDidChange);
    this.own(this.onDidChange(() => (this.knownTheirs = undefined)));
  }

  start(): void {
    this.own(anyOf(this.document.onDidChange, this.membership.onDidChange)(() => this.publish()));
    this.publish();
  }

  get mine(): readonly OwnCheckout[] {
    return this.membership.group ? this.document.value.claims : [];
  }

  get mineElsewhere(): Checkout[] {
    return this.published.ofOtherClones.flatMap(([, state]) => (state.kind === 'checkouts' ? state.files : []));
  }

  get theirs(): readonly TeammateCheckout[] {
    return (this.knownTheirs ??= this.membership.teammates.flatMap((holder) => this.ofTeammate(holder)));
  }

  /** Teammates' checkouts of files that this user has checked out too. */
  get contested(): TeammateCheckout[] {
    const own = new Set(this.mine.map(({ path }) => path));
    return own.size === 0 ? [] : this.theirs.filter(({ path }) => own.has(path));
  }

  ofTeammate(holder: Address): TeammateCheckout[] {
    const files = this.published.of(holder, 'checkouts').flatMap((state) => state.files);
    return uniqueBy(files, ({ path }) => path).map((checkout) => ({ ...checkout, holder }));
  }

  /** Returns the checkouts that are new. */
  async add(
    paths: readonly string[],
    branch: string | undefined,
    typedNote: string | undefined,
  ): Promise<OwnCheckout[]> {
    const note = singleLine(typedNote ?? '', 120) || undefined;
    let added: OwnCheckout[] = [];
    await this.document.update((current) => {
      const checkedOut = new Set(current.claims.map(({ path }) => path));
      added = paths.filter((path) => !checkedOut.has(path)).map((path) => ({ path, since: Date.now(), note, branch }));
      if (checkedOut.size + added.length > MAX_CHECKOUTS)
        throw new Error(
          `That would be ${plural(checkedOut.size + added.length, 'checked-out file')}. The most is ${MAX_CHECKOUTS}.`,
        );
      return added.length === 0 ? current : { claims: [...current.claims, ...added] };
    });
    return added;
  }

  /** Returns the checkouts that were given up. */
  async release(isReleased: (checkout: OwnCheckout) => boolean): Promise<OwnCheckout[]> {
    let released: OwnCheckout[] = [];
    await this.change((files) => {
      released = files.filter(isReleased);
      return files.filter((checkout) => !isReleased(checkout));
    });
    return released;
  }

  /** `from` may be a folder. */
  rename(from: string, to: string, branch: string | undefined): Promise<void> {
    return this.change((files) => renamed(files, from, to, branch));
  }

  /** A rename carries a checkout along, and a commit checks it in. */
  async follow({ repository, renames, operations, workTrees }: Scan): Promise<void> {
    if ((await this.document.current()).claims.length === 0) return;
    const committed = new Set<string>();
    for (const operation of operations) {
      const commits = operation.kind === 'commit' ? operation.commits : [];
      for (const { path } of commits.flatMap(({ files }) => files)) committed.add(path);
      for (const id of 'byHand' in operation ? (operation.byHand ?? []) : [])
        for (const path of (await filesSettledIn(repository, id).catch(ignoreFailure)) ?? []) committed.add(path);
    }
    const exists = (path: string): boolean =>
      workTrees.some((workTree) => workTree.repository.resolveInside(path) !== undefined);
    await this.change((checkouts) => {
      return renames
        .reduce((moved, { from, to, branch }) => renamed(moved, from, to, branch), checkouts)
        .filter(({ path }) => !committed.has(path))
        .map((checkout) => {
          const from = checkout.renamed?.from;
          const isUndone = from !== undefined && !exists(checkout.path) && exists(from);
          return isUndone ? { ...checkout, path: from, renamed: undefined } : checkout;
        });
    });
  }

  /** The path as teammates know it. A name that was given on an excluded branch stays here. */
  sharedPathOf({ path, renamed }: OwnCheckout): string {
    const { group } = this.membership;
    return renamed && !(group && SharingRules.of(group).sharesBranch(renamed.branch)) ? renamed.from : path;
  }

  /** Takes the lock only when there is something to write. */
  private async change(apply: (files: OwnCheckout[]) => OwnCheckout[]): Promise<void> {
    const { claims: files } = await this.document.current();
    if (files.length > 0 && !sameJson(apply(files), files))
      await this.document.update((current) => ({ claims: apply(current.claims) }));
  }

  private publish(): void {
    const { group, isPaused } = this.membership;
    // What teammates saw before the pause stays as it was.
    if (isPaused) return;
    const rules = group && SharingRules.of(group);
    const files = this.mine
      .map((checkout) => ({ ...checkout, path: this.sharedPathOf(checkout) }))
      .filter(({ path, branch }) => rules?.sharesPath(path) && rules.sharesBranch(branch))
      .map(({ path, since, note }) => ({ path, since, note }));
    this.published.set('checkouts', files.length > 0 ? { kind: 'checkouts', files } : undefined);
  }
}

function renamed(files: readonly OwnCheckout[], from: string, to: string, branch: string | undefined): OwnCheckout[] {
  const moved = files.map((checkout) =>
    isWithin(checkout.path, from)
      ? {
          ...checkout,
          path: to + checkout.path.slice(from.length),
          renamed: { from: checkout.renamed?.from ?? checkout.path, branch },
        }
      : checkout,
  );
  return uniqueBy(moved, ({ path }) => path);
}
