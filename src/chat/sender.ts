import { SerialTask } from '../base/async';
import { Owner } from '../base/lifecycle';
import { describeError, logFailure, type Log } from '../base/log';
import { readFileLink } from '../crypto/file';
import { withLock } from '../store/lock';
import { StorageError } from '../store/storage-error';
import { hasCondition } from '../xmpp/core/errors';
import type { Channel } from './channel';
import type { ChatIndex } from './chat-index';
import { ME, ownEntry, type Entry } from './entry';
import type { History } from './history';
import type { ChatMessage } from './timeline';

/** Sends the messages that wait in a chat's history, whichever window or run wrote them. */
export class Sender extends Owner {
  private readonly sending: SerialTask;
  private readonly handedOver = new Set<string | undefined>();

  constructor(
    private readonly chatKey: string,
    private readonly channel: Channel,
    private readonly history: History,
    private readonly index: ChatIndex,
    log: Log,
  ) {
    super();
    this.sending = new SerialTask(() => this.sendExclusively(), logFailure(log, 'Waiting messages were not sent'));
  }

  /** Stores an entry that makes a message wait. The index is told first, so that a crash cannot hide the message. */
  enqueue(entry: Entry, since = entry.time): void {
    const { waitingSince = Infinity } = this.index.get(this.chatKey);
    if (since < waitingSince) {
      this.index.update(this.chatKey, { waitingSince: since });
      void this.index.save();
    }
    this.history.add(entry);
    this.resume();
  }

  /** Such a message is past recall, even while it waits for the link. */
  isOnItsWay({ id }: Entry): boolean {
    return this.handedOver.has(id);
  }

  resume(): void {
    if (this.isDue()) this.sending.trigger();
  }

  private isDue(): boolean {
    return !this.isDisposed() && this.channel.isOpen && this.index.get(this.chatKey).waitingSince !== undefined;
  }

  private async sendExclusively(): Promise<void> {
    try {
      await withLock(
        this.history.lockName,
        () => this.isDue(),
        () => this.sendWaiting(),
      );
    } catch (error) {
      // A full disk must not also cut the user off.
      if (!(error instanceof StorageError)) throw error;
      await this.sendWaiting();
    }
  }

  private async sendWaiting(): Promise<void> {
    await Promise.all(this.waiting().map((message) => this.send(message)));
    if (!this.isDisposed() && this.waiting().length === 0) this.index.update(this.chatKey, { waitingSince: undefined });
  }

  private waiting(): ChatMessage[] {
    const { history } = this;
    const { waitingSince = Date.now() } = this.index.get(this.chatKey);
    history.refresh();
    history.loadUntil(({ oldestTime }) => oldestTime < waitingSince);
    const { timeline } = history;
    return timeline.messages
      .filter((entry) => entry.author === ME && entry.delivery)
      .map((entry) => timeline.resolve(entry))
      .filter(({ delivery }) => delivery === 'waiting');
  }

  private async send(message: ChatMessage): Promise<void> {
    const { id = '', body, subject, replyTo, snippet, attachment, invitation, payloads } = message;
    const content = { body, subject, replyTo, snippet, attachment, invitation, payloads };
    const isDirect = !this.channel.room;
    this.handedOver.add(id);
    try {
      const signals = { typing: 'active', wantsReceipt: isDirect, isMarkable: isDirect } as const;
      const protection = await this.channel.send(id, { ...content, ...signals }, readFileLink(body) !== undefined);
      this.history.add(ownEntry({ target: id, delivery: 'sent', protection }));
    } catch (error) {
      if (!hasCondition(error, 'offline'))
        this.history.add(ownEntry({ target: id, delivery: 'failed', reason: describeError(error) }));
    } finally {
      this.handedOver.delete(id);
    }
  }
}
