import { ignoreFailure } from '../base/async';
import { Emitter } from '../base/emitter';
import { Owner } from '../base/lifecycle';
import type { XmppClient } from '../xmpp/client';
import type { Address } from '../xmpp/core/address';
import type { Roster } from './roster';

export type RequestPolicy = 'ask' | 'accept' | 'reject';

const MAX_REQUESTS = 200;

/** Who may see whose presence. The server repeats unanswered requests in each session, so none is stored. */
export class Subscriptions extends Owner {
  private readonly changed = new Emitter();
  readonly onDidChange = this.changed.event;
  private readonly requested = new Emitter<Address>();
  readonly onDidReceiveRequest = this.requested.event;

  private readonly pending = new Set<Address>();

  constructor(
    private readonly xmpp: XmppClient,
    private readonly roster: Roster,
    private readonly policy: () => RequestPolicy,
  ) {
    super();
    this.own(
      xmpp.presence.onDidRequest(async ({ address, isWithdrawn }) => {
        if (isWithdrawn) this.forget(address);
        else await this.consider(address);
      }),
    );
    // Another device may have answered.
    this.own(
      xmpp.roster.onDidPush(({ address, item }) => {
        if (item?.theySeeMe) this.forget(address);
      }),
    );
    this.own(xmpp.connection.onDidEndSession(() => this.requests.forEach((address) => this.forget(address))));
  }

  get requests(): Address[] {
    return [...this.pending];
  }

  async addContact(address: Address, name?: string): Promise<void> {
    const buddy = this.roster.get(address);
    if (!buddy.item || name) await this.xmpp.roster.save(address, name, buddy.groups);
    await this.connect(address);
  }

  /** Asks to see their presence, and grants their request if one waits. */
  async connect(address: Address): Promise<void> {
    if (this.pending.has(address)) return this.accept(address);
    const { item } = this.roster.get(address);
    if (!item?.iSeeThem && !item?.isAsked) await this.xmpp.presence.subscription(address, 'subscribe');
  }

  async accept(address: Address): Promise<void> {
    this.forget(address);
    await this.xmpp.presence.subscription(address, 'subscribed');
    if (!this.roster.get(address).item?.iSeeThem) await this.xmpp.presence.subscription(address, 'subscribe');
  }

  async deny(address: Address): Promise<void> {
    this.forget(address);
    await this.xmpp.presence.subscription(address, 'unsubscribed');
  }

  private async consider(address: Address): Promise<void> {
    const { item } = this.roster.get(address);
    // Someone whom the user has added is only answering in kind.
    const isExpected = this.roster.isTeammate(address) || item?.iSeeThem === true || item?.isAsked === true;
    const policy = isExpected ? 'accept' : this.policy();
    // A request that goes unanswered because the link fell comes again.
    if (policy !== 'ask') return (policy === 'accept' ? this.accept(address) : this.deny(address)).catch(ignoreFailure);
    if (this.pending.has(address) || this.pending.size >= MAX_REQUESTS) return;
    this.pending.add(address);
    this.changed.fire();
    this.requested.fire(address);
  }

  private forget(address: Address): void {
    if (this.pending.delete(address)) this.changed.fire();
  }
}
