import * as v from 'valibot';
import { anyOf, Emitter, type Event } from '../../base/emitter';
import { Owner } from '../../base/lifecycle';
import { truncate } from '../../base/text';
import { AccountDocument } from '../../presence/account-home';
import type { DocumentFormat } from '../../store/document';
import type { Address } from '../../xmpp/core/address';
import type { Message } from '../../xmpp/messaging/envelope';
import type { Keeper } from '../../xmpp/messaging/intake';
import type { TeamEvent } from '../../xmpp/team/event';
import type { AccountServices } from '../account-services';
import { EVENT_MESSAGE_PREFIX } from '../events/message-id';
import { describeEvent } from '../events/wording';
import type { ActivityEntry } from './entry';
import { ActivityStore } from './store';

const READ_FORMAT: DocumentFormat<{ readAt: number }> = {
  name: 'activity-read.json',
  version: 1,
  schema: v.object({ readAt: v.number() }),
  empty: { readAt: 0 },
};

/** What the team has done, and which of it is news to the user. */
export class ActivityFeed extends Owner {
  readonly onDidChange: Event<void>;
  private readonly received = new Emitter<ActivityEntry>();
  /** Once in each window, for a teammate's event or a bounce that is news. */
  readonly onDidReceive = this.received.event;

  private readonly read: AccountDocument<typeof READ_FORMAT.empty>;
  private readonly store: ActivityStore;
  private readonly heard = new WeakSet<ActivityEntry>();

  constructor(private readonly services: AccountServices) {
    super();
    const { home, inbox } = services.presence;
    this.read = this.own(new AccountDocument(home, READ_FORMAT));
    this.store = this.own(new ActivityStore(home, services.log));
    this.onDidChange = anyOf(this.read.onDidChange, this.store.onDidChange);
    this.own(inbox.onMessage((message) => this.receive(message)));
  }

  readonly keeper: Keeper = { hasUnsaved: () => this.store.hasUnsaved, isBehind: () => this.store.isBehind };

  /** Oldest first, with the user's own events. */
  get all(): ActivityEntry[] {
    return this.store.all;
  }

  /** What the user should see: others' events, and their own that bounced. */
  get entries(): ActivityEntry[] {
    return this.all.filter((entry) => entry.bounce ?? entry.from !== this.services.presence.address);
  }

  isRequest(entry: ActivityEntry): boolean {
    return entry.isFromStranger === true && !this.services.presence.roster.isKnown(entry.from);
  }

  isUnread(entry: ActivityEntry): boolean {
    return entry.at > this.read.value.readAt && !this.isRequest(entry);
  }

  async markRead(): Promise<void> {
    const readAt = this.entries.reduce((latest, { at }) => Math.max(latest, at), 0);
    if (readAt > this.read.value.readAt) await this.read.update(() => ({ readAt }));
  }

  noteOwn(event: TeamEvent): void {
    const from = this.services.presence.address;
    // After the current turn, so that the event is on the wire before anything is written about it.
    if (from) setImmediate(() => this.add({ from, event, at: 0 }, false));
  }

  noteBounce(id: string, member: Address, reason: string): void {
    const own = this.all.find(({ from, event }) => event.id === id && from === this.services.presence.address);
    if (own) this.add({ ...own, at: Date.now(), bounce: { member, reason } }, true);
  }

  remove(isRemoved: (entry: ActivityEntry) => boolean): Promise<void> {
    return this.store.remove(isRemoved);
  }

  private receive(message: Message): void {
    const { event, error, id, peer, source } = message;
    if (error && id?.startsWith(EVENT_MESSAGE_PREFIX)) {
      setImmediate(() => this.noteBounce(id.slice(EVENT_MESSAGE_PREFIX.length), peer, error.message));
    } else if (event && !message.isMine && !message.isFromOccupant) {
      const from = message.sender ?? peer;
      const { presence, groupRooms } = this.services;
      const isKnown =
        message.type === 'groupchat' ? groupRooms.isMember(peer, event.group, from) : presence.roster.isKnown(from);
      const isFromStranger = !isKnown || undefined;
      const body = describeEvent(event) ? undefined : message.body && truncate(message.body, 2000);
      this.add(
        { from, event, body, isFromStranger, at: source === 'backlog' ? 0 : Date.now() },
        source !== 'backlog',
        source === 'live',
      );
    }
  }

  private add(entry: ActivityEntry, isNews: boolean, isLive = true): void {
    const stored = this.store.add(entry);
    // Another window may have stored it a moment ago, and it is still news to this one.
    const isFresh = !stored || (isLive && !this.heard.has(stored) && Date.now() - stored.at < 5000);
    this.heard.add(stored ?? entry);
    if (isNews && isFresh) this.received.fire(stored ?? entry);
  }
}
