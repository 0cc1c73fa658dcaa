import * as v from 'valibot';
import { sameJson, unique } from '../../../base/collections';
import type { Event } from '../../../base/emitter';
import { Owner } from '../../../base/lifecycle';
import { logFailure } from '../../../base/log';
import type { Branch } from '../../../git/changes/branches';
import { Document, type DocumentFormat } from '../../../store/document';
import type { StoreFolder } from '../../../store/folder';

const Stored = v.object({
  /** The account that agreed to share every line of work, and with which group. The first release asked for less. */
  consent: v.optional(v.object({ account: v.string(), group: v.string() })),
  /** The local branches. One that the user has not worked on since joining has the tip at which it was last seen. */
  branches: v.optional(v.array(v.object({ name: v.string(), tip: v.optional(v.string()) }))),
  /** Where main has stood, the latest last. A teammate who publishes nothing may still be at one of these. */
  mains: v.array(v.string()),
  /** The last tips of excluded branches. Their commits stay hidden when the branch is renamed or deleted. */
  excluded: v.array(v.object({ name: v.string(), tip: v.string() })),
});
type Stored = v.InferOutput<typeof Stored>;

const FORMAT: DocumentFormat<Stored> = {
  name: 'radar.json',
  version: 1,
  schema: Stored,
  empty: { mains: [], excluded: [] },
};
const REMEMBERED = { mains: 4, excluded: 100 };

/** What the radar remembers of a clone from one run to the next. */
export class Ledger extends Owner {
  readonly onDidChange: Event<void>;
  private readonly document: Document<Stored>;

  constructor(private readonly folder: StoreFolder) {
    super();
    this.document = this.own(new Document(folder, FORMAT));
    this.onDidChange = this.document.onDidChange;
  }

  get mains(): readonly string[] {
    return this.document.value.mains;
  }

  hasConsent(account: string | undefined, group: string | undefined): boolean {
    return sameJson(this.document.value.consent, { account, group });
  }

  /** What `branches` hold now was done before, and is shared only once the user takes it up again. */
  async accept(account: string, group: string, branches: readonly Branch[]): Promise<void> {
    const known = branches.map(({ name, tip }) => ({ name, tip }));
    await this.document.update((current) => ({ ...current, consent: { account, group }, branches: known }));
  }

  /** The names of those that the user has worked on. `isUsersWork` is asked of each that has moved or is `inUse`. */
  async workedOn(
    branches: readonly Branch[],
    inUse: ReadonlySet<string | undefined>,
    isUsersWork: (branch: Branch) => Promise<boolean>,
  ): Promise<Set<string>> {
    const before = this.document.read().branches;
    const tips = new Map((before ?? branches).map(({ name, tip }) => [name, tip]));
    const oldTips = new Set(tips.values());
    const after: NonNullable<Stored['branches']> = [];
    for (const branch of branches) {
      const { name, tip } = branch;
      const wasWorkedOn = tips.has(name) && tips.get(name) === undefined;
      const isTakenUp = inUse.has(name) || !oldTips.has(tip);
      after.push(wasWorkedOn || (isTakenUp && (await isUsersWork(branch))) ? { name } : { name, tip });
    }
    // Another process may have joined anew meanwhile.
    await this.note('branches', after, (current) => sameJson(current.branches, before));
    return new Set(after.filter(({ tip }) => tip === undefined).map(({ name }) => name));
  }

  async noteMain(tip: string): Promise<void> {
    await this.note('mains', unique([...this.mains.filter((other) => other !== tip), tip]).slice(-REMEMBERED.mains));
  }

  /** Returns them, with those that are gone by now. */
  async noteExcluded(branches: readonly Pick<Branch, 'name' | 'tip'>[]): Promise<Stored['excluded']> {
    const gone = this.document.read().excluded.filter(({ name }) => !branches.some((branch) => branch.name === name));
    const all = [...gone.slice(-REMEMBERED.excluded), ...branches.map(({ name, tip }) => ({ name, tip }))];
    await this.note('excluded', all);
    return all;
  }

  private async note<K extends keyof Stored>(
    key: K,
    value: Stored[K],
    isCurrent?: (stored: Stored) => boolean,
  ): Promise<void> {
    if (sameJson(this.document.value[key], value)) return;
    await this.document
      .update((current) => (isCurrent?.(current) === false ? current : { ...current, [key]: value }))
      .catch(logFailure(this.folder.log, 'The radar could not keep its notes'));
  }
}
