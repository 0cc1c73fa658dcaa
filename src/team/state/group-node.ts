import { randomBytes } from 'node:crypto';
import * as v from 'valibot';
import { Debouncer, SerialTask } from '../../base/async';
import { Emitter } from '../../base/emitter';
import { Owner } from '../../base/lifecycle';
import { logFailure } from '../../base/log';
import { digest } from '../../base/text';
import { Document, type DocumentFormat } from '../../store/document';
import type { StoreFolder } from '../../store/folder';
import { withLock } from '../../store/lock';
import type { Address } from '../../xmpp/core/address';
import { StanzaError } from '../../xmpp/core/errors';
import { isTrusted } from '../../xmpp/omemo/ledger';
import { isSealedNode, nodeOf, type NodeChange, type SealedChange } from '../../xmpp/team/nodes';
import type { TeamState } from '../../xmpp/team/state';
import type { AccountServices } from '../account-services';
import type { Membership } from '../group/membership';
import type { Sealing } from '../group/sealing';
import { SealedItems } from './sealed-items';

const Stored = v.object({
  /** Hides the ids of this clone's items, some of which are made from the names of branches. */
  salt: v.optional(v.string()),
  /** By member, then by item: the newest that has been seen, so that the server cannot pass off an older one. */
  serials: v.record(v.string(), v.record(v.string(), v.number())),
});
const FORMAT: DocumentFormat<v.InferOutput<typeof Stored>> = {
  name: 'sealed.json',
  version: 1,
  schema: Stored,
  empty: { serials: {} },
};
const REMEMBERED_ITEMS = 256;
const NO_CHANGE = { kind: 'some', items: new Map() } as const;

/** A group's PEP nodes as plain states, whether or not they are sealed on the server. */
export class GroupNode extends Owner {
  private readonly changed = new Emitter<NodeChange>();
  readonly onDidChange = this.changed.event;

  private readonly document: Document<typeof FORMAT.empty>;
  private readonly members = new Map<Address, { readonly node: string; readonly items: SealedItems }>();
  private readonly saving = this.own(new Debouncer(() => this.saveSerials(), 2000, 2000));
  private reading: Promise<unknown> = Promise.resolve();
  /** The node in which this process has published, and so answers for the key. */
  private keyedNode: string | undefined;
  private doubtsServer = true;
  private serial = 0;

  constructor(
    private readonly services: AccountServices,
    private readonly folder: StoreFolder,
    private readonly membership: Membership,
    private readonly sealing: Sealing,
  ) {
    super();
    this.document = this.own(new Document(folder, FORMAT));
    this.own({ dispose: () => this.saving.flush() });
  }

  get name(): string | undefined {
    const { group } = this.membership;
    return group && nodeOf(group.id, this.sealing.isOn);
  }

  start(): void {
    const { xmpp, log } = this.services;
    const handing = new SerialTask(
      async () => {
        if (this.keyedNode && this.keyedNode === this.name) await this.handOut(this.keyedNode);
      },
      logFailure(log, 'The key of your shared state was not handed out'),
    );
    this.own(xmpp.teamNodes.onDidChange((change) => this.changed.fire(change)));
    this.own(xmpp.teamNodes.onDidChangeSealed((change) => this.receive(change)));
    this.own(
      this.sealing.onDidReview(() => {
        handing.trigger();
        for (const [member, { node }] of this.members) this.receive({ member, node, ...NO_CHANGE });
      }),
    );
  }

  /** Whether a member has published something that this device cannot open, or does not trust. */
  isPartlyClosed(member: Address): boolean {
    const known = this.members.get(member);
    return known !== undefined && known.node === this.name && known.items.isPartlyClosed;
  }

  /** The node may have been made anew. */
  noteChecked(): void {
    this.doubtsServer = true;
  }

  async follow(member: Address, node: string): Promise<void> {
    // What is known of the items must be older than the server's list of them.
    if (isSealedNode(node)) this.itemsOf(member, node);
    await this.services.xmpp.teamNodes.follow(member, node);
    await this.reading;
  }

  async publish(node: string, id: string, state: TeamState | undefined): Promise<void> {
    const { teamNodes, omemo, connection } = this.services.xmpp;
    if (!isSealedNode(node)) {
      // The group may have been sealed since the caller chose the node.
      if (state && this.sealing.isOn) return;
      return teamNodes.publish(node, id, state);
    }
    const own = this.itemsOf(connection.address, node);
    const alias = own.aliasOf(id) ?? (await this.aliasOf(id));
    if (!state) return teamNodes.publish(node, alias, undefined);
    this.keyedNode = node;
    await this.handOut(node);
    this.serial = 2 * Math.max(Date.now(), this.serial / 2 + 1, Math.ceil((own.serials.get(alias) ?? 0) / 2) + 1);
    const place = { owner: connection.address, node, id: alias };
    await (await omemo.engine()).states.publish(place, this.membership.cloneId, this.serial, id, state);
  }

  private async handOut(node: string): Promise<void> {
    const { omemo, connection } = this.services.xmpp;
    await withLock(
      this.folder.file('state-key'),
      () => !this.isDisposed(),
      async () => {
        const reached = await this.sealing.reach([connection.address, ...this.membership.teammates]);
        const readers = reached.flatMap(({ trusted }) => trusted);
        await (await omemo.engine()).states.handOut(node, this.membership.cloneId, readers, this.doubtsServer);
        this.doubtsServer = false;
      },
    );
    if (this.isDisposed()) throw new StanzaError('offline');
  }

  private async aliasOf(id: string): Promise<string> {
    const { salt = '' } = await this.document.update((current) =>
      current.salt ? current : { ...current, salt: randomBytes(16).toString('hex') },
    );
    return `${this.membership.cloneId}-${digest(salt + id, 12)}`;
  }

  private receive(change: SealedChange): void {
    const { member, node } = change;
    const known = this.members.get(member);
    if (known?.node !== node || node !== this.name) return;
    const read = async (): Promise<void> => {
      const wasClosed = known.items.isPartlyClosed;
      const { kind, items } = await known.items.apply(change);
      if (kind === 'some' && items.size === 0 && wasClosed === known.items.isPartlyClosed) return;
      this.saving.schedule();
      this.changed.fire({ member, node, kind, items });
    };
    this.reading = this.reading
      .then(read)
      .catch(logFailure(this.services.log, `The shared state of ${member} was not read`));
  }

  private itemsOf(owner: Address, node: string): SealedItems {
    const { omemo } = this.services.xmpp;
    const known = this.members.get(owner);
    if (known?.node === node) return known.items;
    const items = new SealedItems(new Map(Object.entries(this.document.read().serials[owner] ?? {})), {
      open: async (id, all) => (await omemo.engine()).states.open({ owner, node, id }, all),
      isTrusted: (identity) => isTrusted(omemo.ledger?.trustIn(owner, identity) ?? 'undecided'),
    });
    this.members.set(owner, { node, items });
    return items;
  }

  private async saveSerials(): Promise<void> {
    const merge = (stored: Record<string, number> = {}, seen: ReadonlyMap<string, number>): Record<string, number> => {
      const oldestFirst = [...Object.entries(stored), ...seen].sort((a, b) => a[1] - b[1]);
      return Object.fromEntries([...new Map(oldestFirst)].sort((a, b) => a[1] - b[1]).slice(-REMEMBERED_ITEMS));
    };
    await this.document
      .update((current) => {
        const seen = [...this.members].map(
          ([member, { items }]) => [member, merge(current.serials[member], items.serials)] as const,
        );
        return { ...current, serials: { ...current.serials, ...Object.fromEntries(seen) } };
      })
      .catch(logFailure(this.services.log, 'How new the members’ state is was not saved'));
  }
}
