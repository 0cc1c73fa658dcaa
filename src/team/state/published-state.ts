import { SerialTask } from '../../base/async';
import { sameJson } from '../../base/collections';
import { Emitter } from '../../base/emitter';
import { Owner } from '../../base/lifecycle';
import { logFailure, reportFailure } from '../../base/log';
import type { StoreFolder } from '../../store/folder';
import { withLock } from '../../store/lock';
import type { Address } from '../../xmpp/core/address';
import { hasCondition } from '../../xmpp/core/errors';
import type { NodeChange } from '../../xmpp/team/nodes';
import { UnfitNodeError } from '../../xmpp/team/readers';
import type { TeamState } from '../../xmpp/team/state';
import type { AccountServices } from '../account-services';
import type { Membership } from '../group/membership';
import type { Sealing } from '../group/sealing';
import { Board, type Posted } from './board';
import { GroupNode } from './group-node';
import { MemberItems } from './member-items';

type Kind = TeamState['kind'];

/** The radar's items, of which a clone has any number. */
const isRadarSlot = (slot: string): boolean => slot.startsWith('work');
const slotOf = (item: string): string => item.slice(item.indexOf('-') + 1);
const NO_ITEMS: ReadonlyMap<string, TeamState> = new Map();

/** The standing state of a group: what this clone publishes for the members, and what they publish. */
export class PublishedState extends Owner {
  private readonly changed = new Emitter();
  readonly onDidChange = this.changed.event;
  /** Why teammates can see nothing, when the server is the cause. */
  offReason: string | undefined;

  private readonly board: Board;
  /** Both by the end of the item's id. */
  private readonly wanted = new Map<string, TeamState | undefined>();
  private readonly sent = new Map<string, TeamState | undefined>();
  private readonly states = new Map<Address, MemberItems>();
  private readonly followed = new Map<Address, Promise<void>>();
  private readonly publishing: SerialTask;
  private readonly nodes: GroupNode;
  private node: string | undefined;
  /** The accepted members for whom the node was last checked in this session. */
  private checkedFor: readonly Address[] | undefined;
  private wasRemade = false;
  /** What the server got wrong when it made the node. It is not asked again in this session. */
  private unfitness: string | undefined;
  private isOwnNodeClosed = false;
  private readonly unread = new Set<Address>();
  /** Whether another process looks after a radar item. Until the radar has spoken, all are left standing. */
  private isLookedAfter: (slot: string) => boolean = () => true;

  constructor(
    private readonly services: AccountServices,
    private readonly folder: StoreFolder,
    private readonly membership: Membership,
    private readonly sealing: Sealing,
  ) {
    super();
    this.nodes = this.own(new GroupNode(services, folder, membership, sealing));
    this.board = this.own(new Board(folder));
    this.own({ dispose: () => this.states.forEach((items) => items.dispose()) });
    const report = reportFailure(services.log, 'Your checkouts and changes were not shared');
    this.publishing = new SerialTask(
      () => this.publish(),
      (error) => {
        if (!hasCondition(error, 'offline')) report(error);
      },
    );
  }

  start(): void {
    const { xmpp, presence } = this.services;
    this.own(this.membership.onDidChange(() => this.update()));
    this.nodes.start();
    this.own(this.nodes.onDidChange((change) => this.receive(change)));
    this.own(
      presence.onDidBecomeReady(() => {
        this.unfitness = undefined;
        this.checkedFor = undefined;
        this.sent.clear();
        this.followed.clear();
        this.update();
      }),
    );
    this.own(
      xmpp.teamNodes.onDidOpen(({ member, node }) => {
        if (node !== this.node) return;
        this.followed.delete(member);
        if (member === presence.address) this.wasRemade = true;
        this.update();
      }),
    );
    this.update();
  }

  get hasPosted(): boolean {
    return this.board.hasPosted;
  }

  /** Undefined takes the state down. A kind that is never set is left as another process published it. */
  set(kind: 'checkouts' | 'properties', state: TeamState | undefined): void {
    this.wanted.set(kind, state);
    this.publishing.trigger();
  }

  /** All of this process's radar items, by slot and in order. Any other that no process `isLookedAfter` by is taken down. */
  setRadar(items: ReadonlyMap<string, TeamState>, isLookedAfter: (slot: string) => boolean): void {
    for (const slot of [...this.wanted.keys()].filter(isRadarSlot)) {
      if (items.has(slot)) this.wanted.delete(slot);
      else this.wanted.set(slot, undefined);
    }
    for (const [slot, state] of items) this.wanted.set(slot, state);
    this.isLookedAfter = isLookedAfter;
    this.publishing.trigger();
  }

  /** Whether each member's node has been read, or has refused. */
  get isRead(): boolean {
    return this.followed.size > 0 && this.unread.size === 0;
  }

  /** Whether a member of a sealed group has published something that this device cannot open, or does not trust. */
  isPartlyClosed(member: Address): boolean {
    return this.nodes.isPartlyClosed(member);
  }

  /** By id. */
  itemsOf(member: Address): ReadonlyMap<string, TeamState> {
    return this.states.get(member)?.byId ?? NO_ITEMS;
  }

  /** What a teammate publishes: one state for each of their clones or work trees. */
  of<K extends Kind>(member: Address, kind: K): Extract<TeamState, { kind: K }>[] {
    return [...(this.states.get(member)?.byId.values() ?? [])].filter(
      (state): state is Extract<TeamState, { kind: K }> => state.kind === kind,
    );
  }

  /** What the user's other clones have published, by item. One of them may since have been deleted. */
  get ofOtherClones(): [item: string, state: TeamState][] {
    const { address } = this.services.presence;
    return [...((address && this.states.get(address)?.byId) ?? [])].filter(
      ([item]) => !item.startsWith(this.membership.cloneId),
    );
  }

  /** A clone that still exists publishes its state again when it next connects. */
  async clearOtherClones(): Promise<void> {
    for (const [item] of this.ofOtherClones) if (this.node) await this.nodes.publish(this.node, item, undefined);
  }

  /** Resolves when ours is published and each teammate's has been read. */
  async settled(): Promise<void> {
    await Promise.all([this.publishing.run(), this.sealing.settled(), ...this.followed.values()]);
  }

  private update(): void {
    const { presence, log } = this.services;
    const { group, teammates } = this.membership;
    const node = this.nodes.name;
    const members = group && presence.address ? [presence.address, ...teammates] : [];
    const kept = new Set(node === this.node ? members : []);
    if (node !== this.node) this.checkedFor = undefined;
    this.node = node;
    const gone = [...this.states.keys(), ...this.followed.keys()].filter((member) => !kept.has(member));
    for (const member of gone) {
      this.states.get(member)?.dispose();
      this.states.delete(member);
      this.followed.delete(member);
    }
    if (gone.length > 0) this.changed.fire();
    this.publishing.trigger();
    if (!node || !presence.isReady) return;
    for (const member of members.filter((address) => !this.followed.has(address))) {
      if (!this.states.has(member)) this.unread.add(member);
      const following = this.nodes
        .follow(member, node)
        .catch(logFailure(log, `The shared state of ${member} was not read`));
      this.followed.set(
        member,
        following.then(() => this.noteRead(member)),
      );
    }
  }

  private noteRead(member: Address): void {
    if (this.unread.delete(member) && this.unread.size === 0) this.changed.fire();
  }

  private receive(change: NodeChange): void {
    const { member, node } = change;
    if (node !== this.node || !this.followed.has(member)) return;
    const items = this.states.get(member) ?? new MemberItems(() => this.changed.fire());
    this.states.set(member, items);
    items.apply(change);
    if (member === this.services.presence.address) {
      this.isOwnNodeClosed = change.kind === 'closed';
      this.noteOverwritten(change);
      if (this.isEcho(change)) return;
    }
    this.changed.fire();
  }

  /** The server tells this process of its own radar items too, which are no news to it. */
  private isEcho({ kind, items }: NodeChange): boolean {
    const isOwn = (item: string, slot = slotOf(item)): boolean =>
      item === this.itemOf(slot) && isRadarSlot(slot) && this.wanted.get(slot) !== undefined;
    return kind === 'some' && items.size > 0 && [...items.keys()].every((item) => isOwn(item));
  }

  /**
   * Another process may take this one for gone, as after a sleep, and take its items down. They go out again at once.
   * Pages that it has replaced go out with the next change, since a head is of no use without them.
   */
  private noteOverwritten({ items }: NodeChange): void {
    for (const [slot, sent] of this.sent) {
      const item = this.itemOf(slot);
      if (!sent || !isRadarSlot(slot) || !items.has(item)) continue;
      const found = items.get(item);
      if (!found || (sent.kind === 'lines-page' && !sameJson(found, sent))) this.sent.delete(slot);
      if (!found && this.wanted.get(slot)) this.publishAgain();
    }
  }

  private publishAgain(): void {
    const { group } = this.membership;
    // The reason may be a pause or narrower terms, whose event is still to come.
    this.membership.refresh();
    if (this.membership.group === group) this.publishing.trigger();
  }

  private async publish(): Promise<void> {
    const { presence } = this.services;
    const account = presence.address;
    if (!presence.isReady || !account || this.isDisposed()) return;
    const { node } = this;
    // The process that published a radar item may be gone, and its work tree or branch too.
    const isStale = (entry: Posted): boolean => {
      const slot = slotOf(entry.item);
      const isKept = !this.membership.isPaused && (this.wanted.has(slot) || this.isLookedAfter(slot));
      return entry.node !== node || (isRadarSlot(slot) && !isKept);
    };
    const takeDown = async (isDue: (entry: Posted) => boolean): Promise<void> => {
      for (const stale of await this.board.posted()) {
        if (stale.account !== account || !isDue(stale) || !isStale(stale)) continue;
        await this.nodes.publish(stale.node, stale.item, undefined);
        await this.board.note(stale, false);
      }
    };
    await takeDown((entry) => entry.node !== node || this.membership.isPaused);
    if (!node || !(await this.restrictReaders(node))) return;
    for (const slot of [...this.wanted.keys()]) {
      const state = this.wanted.get(slot);
      // The members may have changed during an earlier publication. Another run is then due.
      if (node !== this.node || !sameJson(this.checkedFor, this.membership.teammates)) return;
      const sent = this.sent.get(slot);
      if (this.sent.has(slot) && (sent === state || sameJson(sent, state))) continue;
      if (state && this.membership.isPaused) continue;
      if (slot === 'properties' && !(await this.takeOverProperties(state))) continue;
      const entry = { account, node, item: this.itemOf(slot) };
      if (state) await this.board.note(entry, true);
      // The terms may have narrowed meanwhile.
      if (isRadarSlot(slot) && this.wanted.get(slot) !== state) return this.publishing.trigger();
      await this.nodes.publish(node, entry.item, state);
      if (!state) await this.board.note(entry, false);
      this.sent.set(slot, state);
      // Its slot may pass to another process.
      if (!state && isRadarSlot(slot) && !this.wanted.get(slot)) {
        this.wanted.delete(slot);
        this.sent.delete(slot);
      }
    }
    // Last, so that work which passes from one item to another is never missing.
    await takeDown(() => true);
  }

  /** A window that has no properties leaves those of another open window standing. */
  private async takeOverProperties(state: TeamState | undefined): Promise<boolean> {
    if (!state) return this.membership.isPaused || !(await this.board.arePropertiesOfAnother());
    await this.board.takeOverProperties();
    return true;
  }

  private itemOf(slot: string): string {
    return `${this.membership.cloneId}-${slot}`;
  }

  private async restrictReaders(node: string): Promise<boolean> {
    const { teamNodes } = this.services.xmpp;
    this.showCause((await teamNodes.isSupported()) ? this.unfitness : 'the server lacks private PEP nodes');
    const { offReason } = this;
    const { teammates } = this.membership;
    const isChecked = sameJson(this.checkedFor, teammates);
    if (offReason || (isChecked && !this.wasRemade)) return !offReason;
    this.wasRemade = false;
    this.checkedFor = undefined;
    // Two clones of one account may differ on the members. Answering a rebuild only ever narrows, so they settle.
    try {
      await withLock(
        this.folder.file('board'),
        () => !this.isDisposed(),
        () => teamNodes.restrictTo(node, teammates, isChecked, this.board),
      );
    } catch (error) {
      if (!(error instanceof UnfitNodeError)) throw error;
      this.unfitness = error.message;
      this.showCause(error.message);
      throw error;
    }
    // The group may have been sealed meanwhile, and its other node has not been checked.
    this.checkedFor = node === this.node ? teammates : undefined;
    this.nodes.noteChecked();
    this.sent.clear();
    await this.followOwnNode();
    return !this.isDisposed();
  }

  private showCause(cause: string | undefined): void {
    const offReason = cause && `Checkouts and the conflict radar are off, because ${cause}.`;
    if (offReason === this.offReason) return;
    this.offReason = offReason;
    this.changed.fire();
  }

  /** The user's other windows publish there too. The session that makes the node is not sure to hear that it has opened. */
  private async followOwnNode(): Promise<void> {
    const { address } = this.services.presence;
    if (!address) return;
    await this.followed.get(address);
    if (!this.isOwnNodeClosed || this.isDisposed()) return;
    this.followed.delete(address);
    this.update();
  }
}
