import * as v from 'valibot';
import { anyOf, type Event } from '../base/emitter';
import { Owner } from '../base/lifecycle';
import { plural, singleLine } from '../base/text';
import type { Repository } from '../git/repository';
import type { Scan } from '../git/scanner';
import { isWithin } from '../git/work-tree';
import { Document, type DocumentFormat } from '../store/document';
import type { StoreFolder } from '../store/folder';
import type { Address } from '../xmpp/address';
import type { Claim } from '../xmpp/team-state';
import type { Board } from './board';
import type { Membership } from './group/membership';
import { SharingRules } from './group/rules';

const OwnClaim = v.object({
  path: v.string(),
  since: v.number(),
  note: v.optional(v.string()),
  branch: v.optional(v.string()),
  /** After a rename that is not committed yet: the old path, and the branch on which it was renamed. */
  renamed: v.optional(v.object({ from: v.string(), branch: v.optional(v.string()) })),
});
export type OwnClaim = v.InferOutput<typeof OwnClaim>;

const FORMAT: DocumentFormat<{ claims: OwnClaim[] }> = {
  name: 'checkouts.json',
  version: 1,
  schema: v.object({ claims: v.array(OwnClaim) }),
  empty: { claims: [] },
};

/** They are published as one stanza. */
const MAX_CLAIMS = 500;

export interface HeldClaim extends Claim {
  readonly holder: Address;
}

/** Advisory claims on files: this clone's own, and those of teammates. */
export class Checkouts extends Owner {
  readonly onDidChange: Event<void>;
  private readonly document: Document<typeof FORMAT.empty>;

  constructor(
    private readonly repository: Repository,
    folder: StoreFolder,
    private readonly membership: Membership,
    private readonly board: Board,
  ) {
    super();
    this.document = this.own(new Document(folder, FORMAT));
    this.onDidChange = anyOf(this.document.onDidChange, board.onDidChange, membership.onDidChange);
  }

  start(): void {
    this.own(anyOf(this.document.onDidChange, this.membership.onDidChange)(() => this.publish()));
    this.publish();
  }

  get mine(): readonly OwnClaim[] {
    return this.membership.group ? this.document.value.claims : [];
  }

  get mineElsewhere(): Claim[] {
    return this.board.ofOtherClones.flatMap(([, state]) => (state.kind === 'checkouts' ? state.claims : []));
  }

  get theirs(): HeldClaim[] {
    return this.membership.teammates.flatMap((holder) => this.heldBy(holder));
  }

  /** Teammates' claims on files that this user holds too. */
  get contested(): HeldClaim[] {
    const own = new Set(this.mine.map(({ path }) => path));
    return own.size === 0 ? [] : this.theirs.filter(({ path }) => own.has(path));
  }

  heldBy(holder: Address): HeldClaim[] {
    const claims = this.board.of(holder, 'checkouts').flatMap((state) => state.claims);
    return [...new Map(claims.map((claim) => [claim.path, { ...claim, holder }])).values()];
  }

  /** Returns the claims that are new. */
  claim(paths: readonly string[], branch: string | undefined, typedNote: string | undefined): OwnClaim[] {
    const note = singleLine(typedNote ?? '', 120) || undefined;
    let added: OwnClaim[] = [];
    this.document.update((current) => {
      const held = new Set(current.claims.map(({ path }) => path));
      added = paths.filter((path) => !held.has(path)).map((path) => ({ path, since: Date.now(), note, branch }));
      if (held.size + added.length > MAX_CLAIMS)
        throw new Error(
          `That would be ${plural(held.size + added.length, 'checked-out file')}. The most is ${MAX_CLAIMS}.`,
        );
      return added.length === 0 ? current : { claims: [...current.claims, ...added] };
    });
    return added;
  }

  /** Returns the claims that were given up. */
  release(isReleased: (claim: OwnClaim) => boolean): OwnClaim[] {
    const released = this.document.read().claims.filter(isReleased);
    if (released.length > 0)
      this.document.update(({ claims }) => ({ claims: claims.filter((claim) => !isReleased(claim)) }));
    return released;
  }

  /** `from` may be a folder. */
  rename(from: string, to: string, branch: string | undefined): void {
    if (!this.document.read().claims.some(({ path }) => isWithin(path, from))) return;
    const moved = (claim: OwnClaim): OwnClaim =>
      isWithin(claim.path, from)
        ? {
            ...claim,
            path: to + claim.path.slice(from.length),
            renamed: { from: claim.renamed?.from ?? claim.path, branch },
          }
        : claim;
    this.document.update(({ claims }) => ({
      claims: [...new Map(claims.map(moved).map((claim) => [claim.path, claim])).values()],
    }));
  }

  /** A rename carries a claim along, and a commit checks it in. */
  follow({ renames, operations, cursor }: Scan): void {
    if (this.document.read().claims.length === 0) return;
    for (const [from, to] of renames) this.rename(from, to, cursor.worktree.head.place.branch);
    const files = operations.flatMap((operation) =>
      operation.kind === 'commit' ? operation.commits.flatMap((commit) => commit.files) : [],
    );
    const committed = new Set(files.map(({ path }) => path));
    this.release(({ path }) => committed.has(path));
    const exists = (path: string): boolean => this.repository.resolveInside(path) !== undefined;
    const undone = (claim: OwnClaim): OwnClaim =>
      claim.renamed && !exists(claim.path) && exists(claim.renamed.from)
        ? { ...claim, path: claim.renamed.from, renamed: undefined }
        : claim;
    if (this.document.read().claims.some((claim) => undone(claim) !== claim))
      this.document.update(({ claims }) => ({ claims: claims.map(undone) }));
  }

  /** The path as teammates know it. A name that was given on an excluded branch stays here. */
  sharedPathOf({ path, renamed }: OwnClaim): string {
    const { group } = this.membership;
    return renamed && !(group && SharingRules.of(group).sharesBranch(renamed.branch)) ? renamed.from : path;
  }

  private publish(): void {
    const { group, isPaused } = this.membership;
    // What teammates saw before the pause stays as it was.
    if (isPaused) return;
    const rules = group && SharingRules.of(group);
    const claims = this.mine
      .map((claim) => ({ ...claim, path: this.sharedPathOf(claim) }))
      .filter(({ path, branch }) => rules?.sharesPath(path) && rules.sharesBranch(branch))
      .map(({ path, since, note }) => ({ path, since, note }));
    this.board.set('checkouts', claims.length > 0 ? { kind: 'checkouts', claims } : undefined);
  }
}
