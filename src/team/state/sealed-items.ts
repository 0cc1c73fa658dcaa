// What one member publishes in a sealed group. Pure but for `open`.
import { ignoreFailure } from '../../base/async';
import type { OpenedItem } from '../../xmpp/omemo/state-seal';
import type { NodeChange, SealedChange, SealedItem } from '../../xmpp/team/nodes';
import type { TeamState } from '../../xmpp/team/state';

export interface ItemOpener {
  readonly open: (id: string, items: ReadonlyMap<string, SealedItem>) => Promise<OpenedItem | undefined>;
  readonly isTrusted: (identity: string) => boolean;
}

const MAX_ITEMS = 128;

export class SealedItems {
  /** Whether some of them are closed to this device. */
  isPartlyClosed = false;
  /** All by the ids that the server sees. */
  private readonly sealed = new Map<string, SealedItem>();
  private readonly opened = new Map<string, OpenedItem & { readonly from: SealedItem }>();
  private shown = new Map<string, TeamState | undefined>();

  /** `serials` holds the least that each item must have. They are even, so an odd one retires an item that was seen. */
  constructor(
    readonly serials: Map<string, number>,
    private readonly opener: ItemOpener,
  ) {}

  aliasOf(item: string): string | undefined {
    return [...this.opened].find(([, { id }]) => id === item)?.[0];
  }

  /** With no items, it looks again at those that it has. */
  async apply({ kind, items }: Pick<SealedChange, 'kind' | 'items'>): Promise<Pick<NodeChange, 'kind' | 'items'>> {
    if (kind !== 'some') this.sealed.clear();
    for (const [alias, item] of items) {
      if (!item) this.sealed.delete(alias);
      else if (this.sealed.has(alias) || this.sealed.size < MAX_ITEMS) this.sealed.set(alias, item);
    }
    for (const alias of this.opened.keys()) if (!this.sealed.has(alias)) this.opened.delete(alias);
    // A node that refuses us says nothing of what it holds.
    const gone = kind === 'closed' ? [] : [...(kind === 'all' ? this.serials : items).keys()];
    for (const alias of gone) this.retireIfGone(alias);
    let isPartlyClosed = false;
    for (const [alias, item] of this.sealed)
      if (this.opened.get(alias)?.from !== item && !(await this.open(alias, item))) isPartlyClosed = true;
    const trusted = [...this.opened.values()].filter(({ identity }) => this.opener.isTrusted(identity));
    this.isPartlyClosed = isPartlyClosed || trusted.length < this.opened.size;
    const before = this.shown;
    this.shown = new Map(trusted.map(({ id, state }) => [id, state]));
    if (kind !== 'some') return { kind, items: this.shown };
    const changed = [...before.keys(), ...this.shown.keys()].filter((id) => before.get(id) !== this.shown.get(id));
    return { kind, items: new Map(changed.map((id) => [id, this.shown.get(id)])) };
  }

  private retireIfGone(alias: string): void {
    const serial = this.serials.get(alias);
    if (serial !== undefined && serial % 2 === 0 && !this.sealed.has(alias)) this.serials.set(alias, serial + 1);
  }

  /** What fails leaves the last good state standing. */
  private async open(alias: string, from: SealedItem): Promise<boolean> {
    const outcome = await this.opener.open(alias, this.sealed).then((item) => ({ item }), ignoreFailure);
    const item = outcome?.item;
    if (!item) return outcome !== undefined;
    if (item.serial < (this.serials.get(alias) ?? 0)) return this.opened.has(alias);
    // A device that is not trusted must not be able to make later state look old.
    if (this.opener.isTrusted(item.identity)) this.serials.set(alias, item.serial);
    this.opened.set(alias, { ...item, from });
    return true;
  }
}
