import { Debouncer } from '../base/async';
import { Owner } from '../base/lifecycle';
import { logFailure } from '../base/log';
import { Channel, keyOfPlace, type ChatPlace } from './channel';
import { ownEntry, type Entry } from './entry';
import { History } from './history';
import type { ChatServices } from './services';

/** Counting stops here, and views show "99+". */
export const UNREAD_LIMIT = 100;

/** How far the user has read a chat. It keeps the index, the sender and the account's other devices told. */
export class ReadState extends Owner {
  private readonly key: string;
  private unpublishedRead: string | undefined;
  private readonly publishingRead = this.own(new Debouncer(() => this.publishRead(), 500, 2000));

  constructor(
    private readonly place: ChatPlace,
    private readonly channel: Channel,
    private readonly history: History,
    private readonly services: ChatServices,
  ) {
    super();
    this.key = keyOfPlace(place);
    this.own(history.onDidChange(() => this.summarize()));
  }

  get unread(): Entry[] {
    this.history.loadUntil((timeline) => timeline.unread(UNREAD_LIMIT).isComplete);
    return this.history.timeline.unread(UNREAD_LIMIT).entries;
  }

  markRead(): void {
    const last = this.services.index.get(this.key).unread > 0 ? this.unread.at(-1) : undefined;
    if (!last) return this.services.index.update(this.key, { unread: 0, hasMention: undefined });
    this.history.add(ownEntry({ target: last.key, isRead: true }));
    if (last.id && !this.channel.room && this.services.sharesActivity()) this.channel.post({ displayedUpTo: last.id });
    this.unpublishedRead = this.place.nick ? undefined : last.archiveId;
    this.publishingRead.schedule();
  }

  noteReadElsewhere(archiveId: string): void {
    if (!this.history.timeline.isMarkedRead(archiveId)) this.history.add(ownEntry({ target: archiveId, isRead: true }));
  }

  private summarize(): void {
    const { unread } = this;
    const lastTime = this.history.timeline.messages.at(-1)?.time ?? 0;
    this.services.index.update(this.key, {
      lastTime,
      unread: unread.length,
      hasMention: unread.some(({ mentionsMe }) => mentionsMe) || undefined,
    });
  }

  private publishRead(): void {
    const { xmpp, presence, log } = this.services;
    if (this.unpublishedRead && presence.isOnline)
      xmpp.readSync
        .publish(this.place.address, this.unpublishedRead, !!this.channel.room)
        .catch(logFailure(log, 'Other devices were not told what was read'));
  }
}
