import { unique } from '../base/collections';
import { anyOf, Emitter } from '../base/emitter';
import { Owner, type Disposable } from '../base/lifecycle';
import type { XmppClient } from '../xmpp/client';
import type { Address } from '../xmpp/core/address';
import type { AccountHome } from './account-home';
import { Buddy } from './buddy';

export class Roster extends Owner {
  private readonly changed = new Emitter<Buddy | undefined>();
  /** Undefined when many have changed. */
  readonly onDidChange = this.changed.event;

  /** Until then, nobody can be told from a stranger. */
  isLoaded = false;
  private readonly buddies = new Map<Address, Buddy>();
  private readonly teams = new Set<(address: Address) => boolean>();

  constructor(
    private readonly xmpp: XmppClient,
    private readonly home: AccountHome,
  ) {
    super();
    this.own(
      xmpp.roster.onDidPush(({ address, item }) => {
        const buddy = this.get(address);
        buddy.item = item;
        if (!item) buddy.setDevice(undefined, undefined);
        this.changed.fire(buddy);
      }),
    );
    this.own(
      xmpp.presence.onDidChangeDevice(({ from, device }) => {
        // Anyone can send presence. Keeping it for strangers would let them fill the memory.
        const listed = this.buddies.get(from.address);
        if (!listed?.isChosen && !this.isKnown(from.address)) return;
        const buddy = listed ?? this.get(from.address);
        buddy.setDevice(from.resource, device);
        this.changed.fire(buddy);
      }),
    );
    this.own(anyOf(xmpp.blockList.onDidChange, xmpp.connection.onDidChangeState)(() => this.changed.fire(undefined)));
    this.own(
      xmpp.connection.onDidEndSession(() => {
        for (const buddy of this.buddies.values()) buddy.setDevice(undefined, undefined);
        this.changed.fire(undefined);
      }),
    );
    this.own(
      home.onDidChange(() => {
        this.buddies.clear();
        this.isLoaded = false;
        this.changed.fire(undefined);
      }),
    );
  }

  get contacts(): Buddy[] {
    return [...this.buddies.values()].filter(({ item }) => item);
  }

  get groupNames(): string[] {
    return unique(this.contacts.flatMap(({ groups }) => groups)).sort();
  }

  get(address: Address): Buddy {
    const known = this.buddies.get(address);
    if (known) return known;
    const buddy = new Buddy(address, this.xmpp);
    this.buddies.set(address, buddy);
    return buddy;
  }

  /** Members of joined groups are no strangers, even before they are contacts. */
  addTeam(includes: (address: Address) => boolean): Disposable {
    this.teams.add(includes);
    return { dispose: () => this.teams.delete(includes) };
  }

  isTeammate(address: Address): boolean {
    for (const includes of this.teams) if (includes(address)) return true;
    return false;
  }

  isKnown(address: Address): boolean {
    return this.buddies.get(address)?.isChosen === true || address === this.home.address || this.isTeammate(address);
  }

  /** Whether the user lets this person see that they are here. */
  maySeeMe(address: Address): boolean {
    return (
      this.buddies.get(address)?.item?.theySeeMe === true || address === this.home.address || this.isTeammate(address)
    );
  }

  async load(): Promise<void> {
    const items = await this.xmpp.roster.fetch();
    for (const buddy of this.buddies.values()) buddy.item = undefined;
    for (const item of items) this.get(item.address).item = item;
    this.isLoaded = true;
    this.changed.fire(undefined);
  }
}
