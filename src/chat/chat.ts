import { randomUUID } from 'node:crypto';
import { anyOf, Emitter, waitUntil, type Event } from '../base/emitter';
import { Owner } from '../base/lifecycle';
import { logFailure } from '../base/log';
import { singleLine } from '../base/text';
import { readFileLink } from '../crypto/file';
import { domainOf, nameOf } from '../xmpp/core/address';
import type { Message } from '../xmpp/messaging/envelope';
import type { MessageContent } from '../xmpp/messaging/message-content';
import { uploadEncrypted } from '../xmpp/omemo/files';
import type { Room } from '../xmpp/rooms/room';
import type { Upload } from '../xmpp/transfer/upload';
import { Channel, keyOfPlace, type ChatPlace } from './channel';
import type { ChatSummary } from './chat-index';
import { EarlierMessages } from './earlier-messages';
import type { ChatEncryption } from './encryption';
import { checkBody, entryOf, ME, ownEntry, type Entry, type EntryFields } from './entry';
import { History } from './history';
import { ReadState } from './read-state';
import { Sender } from './sender';
import type { ChatServices } from './services';
import type { ChatMessage } from './timeline';
import { Typing } from './typing';

export type Extras = Pick<
  EntryFields,
  'subject' | 'snippet' | 'attachment' | 'invitation' | 'payloads' | 'isToGroup'
> & {
  /** The key of the message that this one answers. */
  readonly replyToKey?: string;
  /** How that one is quoted for clients that know no replies. By default its body. */
  readonly quote?: string;
};

/** A conversation of two people or of twenty. */
export class Chat extends Owner {
  private readonly received = new Emitter<ChatMessage>();
  /** Once in each window, for a message from someone else. */
  readonly onDidReceive = this.received.event;
  readonly onDidChange: Event<void>;
  readonly key: string;
  readonly history: History;
  readonly typing: Typing;
  /** Only for a chat of two. */
  readonly earlier: EarlierMessages | undefined;

  private readonly channel: Channel;
  private readonly sender: Sender;
  private readonly heard = new WeakSet<Entry>();
  private readonly readState: ReadState;

  constructor(
    readonly place: ChatPlace,
    private readonly services: ChatServices,
  ) {
    super();
    const { xmpp, presence, folder, index, log, sharesActivity } = services;
    this.key = keyOfPlace(place);
    this.channel = new Channel(place, xmpp, presence);
    this.history = this.own(new History(folder, this.key));
    this.sender = this.own(new Sender(this.key, this.channel, this.history, index, log));
    this.typing = this.own(
      new Typing((typing) => {
        if (sharesActivity()) this.channel.post({ typing });
      }),
    );
    this.readState = this.own(new ReadState(place, this.channel, this.history, services));
    this.earlier = place.kind === 'direct' ? new EarlierMessages(place.address, this.history, services) : undefined;
    this.own(presence.onDidBecomeReady(() => this.earlier?.noteNewSession()));
    const roomEvents = this.room ? [this.room.onDidChange] : [];
    this.onDidChange = anyOf(this.history.onDidChange, this.typing.onDidChange, ...roomEvents);

    this.own(anyOf(presence.onDidBecomeReady, presence.onDidChangeState, ...roomEvents)(() => this.sender.resume()));
    this.sender.resume();
  }

  get room(): Room | undefined {
    return this.channel.room;
  }

  get encryption(): ChatEncryption {
    return this.channel.encryption;
  }

  get summary(): ChatSummary {
    return this.services.index.get(this.key);
  }

  /** From a stranger whom the user has not answered. It raises no toast. */
  get isRequest(): boolean {
    return this.summary.isRequest === true && !this.services.presence.roster.isKnown(this.place.address);
  }

  get title(): string {
    const { address, nick } = this.place;
    if (nick) return singleLine(`${nick} (${nameOf(address)})`, 80);
    return this.room
      ? singleLine(this.room.name ?? '', 80) || nameOf(address)
      : this.services.presence.roster.get(address).name;
  }

  get unread(): Entry[] {
    return this.readState.unread;
  }

  message(key: string): ChatMessage | undefined {
    const { timeline } = this.history;
    const entry = timeline.messages.findLast((candidate) => candidate.key === key);
    return entry && timeline.resolve(entry);
  }

  /** Stores the message and returns its key. It is sent now, or when the connection is back. */
  send(body: string, { replyToKey, quote: givenQuote, ...extras }: Extras = {}): string {
    checkBody(body);
    if (this.room && !this.room.isWanted) throw new Error('Join the room first.');
    const answered = replyToKey === undefined ? undefined : this.message(replyToKey);
    const id = answered && this.referenceTo(answered);
    // The link to an encrypted file holds its key.
    const quote = readFileLink(answered?.body) ? '' : singleLine(givenQuote ?? answered?.body ?? '', 120);
    const replyTo = id ? { id, author: this.addressOfAuthor(answered), quote: quote || undefined } : undefined;
    const entry = ownEntry({ id: randomUUID(), body, replyTo, ...extras, delivery: 'waiting' });
    this.typing.noteSent();
    if (!extras.isToGroup) this.markRead();
    this.accept();
    this.sender.enqueue(entry);
    return entry.key;
  }

  /** Keeps a message that a sealed group has sent by its own way. */
  noteSentSealed(id: string, body: string): void {
    this.history.add(ownEntry({ id, body, isToGroup: true, delivery: 'sent', protection: 'encrypted' }));
  }

  /** Resolves when the server has the message. Rejects when it has failed. */
  async sent(key: string): Promise<void> {
    await waitUntil(this.onDidChange, () => this.message(key)?.delivery !== 'waiting');
    const { delivery, reason = '' } = this.message(key) ?? {};
    if (delivery === 'failed') throw new Error(`The message was not sent: ${reason}.`);
  }

  /** Whether a message sent now would be encrypted, or held back because it cannot be. */
  async wouldEncrypt(): Promise<boolean> {
    return (await this.encryption.plan()).kind !== 'plain';
  }

  async sendFile(file: Upload): Promise<void> {
    const { uploader } = this.services.xmpp;
    const plan = await this.encryption.plan();
    if (plan.kind === 'held') throw new Error(`It cannot be encrypted, because ${plan.obstacle.reason}.`);
    // Its host does not learn the file's name, so that goes in the message.
    if (plan.kind === 'encrypted') return void this.send(await uploadEncrypted(uploader, file), { subject: file.name });
    const attachment = await uploader.upload(file);
    this.send(attachment, { attachment });
  }

  retry(key: string): void {
    const message = this.message(key);
    if (message?.delivery === 'failed')
      this.sender.enqueue(ownEntry({ target: message.id, delivery: 'waiting' }), message.time);
  }

  async correct(key: string, body: string): Promise<void> {
    checkBody(body);
    const message = this.ownMessage(key);
    const { id, replyTo } = message;
    // Payloads are not sent again, or the extension that they are for would act twice.
    await this.change(message, { target: id, body }, { replaces: id, body, replyTo });
  }

  async retract(key: string): Promise<void> {
    const message = this.ownMessage(key);
    const target = this.referenceTo(message) ?? message.id;
    await this.change(message, { target, isRetraction: true }, { retracts: target });
  }

  async toggleReaction(key: string, emoji: string): Promise<void> {
    const message = this.message(key);
    const id = message && this.referenceTo(message);
    if (!id) throw new Error('This message has no id that a reaction could name.');
    const mine = message.reactions
      .filter(({ by }) => by.some(({ author }) => author === ME))
      .map((reaction) => reaction.emoji);
    const emojis = mine.includes(emoji) ? mine.filter((other) => other !== emoji) : [...mine, emoji];
    await this.change(undefined, { target: id, emojis }, { reactions: { id, emojis } });
  }

  /** Also on the account's other devices, and for the sender. */
  markRead(): void {
    this.readState.markRead();
  }

  /** Another device of the account has read this far. */
  noteReadElsewhere(archiveId: string): void {
    this.readState.noteReadElsewhere(archiveId);
  }

  accept(): void {
    this.services.index.update(this.key, { isRequest: undefined });
  }

  receive(message: Message): void {
    if (message.mayBeMine && message.id) message.isMine = this.history.holdsOwn(message.id, message.time);
    const { isMine, source } = message;
    const isLive = (source === 'live' || source === 'carbon') && !message.isDelayed;
    if (isLive && !isMine && (message.typing ?? message.body))
      this.typing.hear(this.room ? (message.resource ?? '') : '', message.typing === 'composing');
    const entry = entryOf(message, this.room?.nick);
    if (entry)
      this.history.receive({
        entry,
        isLate: !isLive,
        then: (stored, isNew) => this.afterStoring(message, stored, isNew),
      });
  }

  private afterStoring(message: Message, stored: Entry, isNew: boolean): void {
    const { id, archiveId, isMine, source } = message;
    if (stored.target !== undefined) return;
    if (message.protection && source !== 'backlog' && !this.encryption.isOff)
      this.encryption
        .noteEncrypted(false)
        .catch(logFailure(this.services.log, 'That a chat is encrypted was not saved'));
    if (isMine) {
      if (isNew) return this.accept();
      // The room's copy, or the archive's, proves that it was sent, even if the window that sent it died first.
      const known = this.history.timeline.resolve(stored);
      const archivedAs = this.room && !known.archiveId ? archiveId : undefined;
      if (archivedAs ?? known.delivery === 'waiting')
        this.history.receive({
          entry: ownEntry({ target: id, archivedAs, delivery: 'sent', protection: message.protection }),
          isLate: false,
        });
      return;
    }
    if (isNew && this.summary.lastTime === 0 && this.isFromStranger())
      this.services.index.update(this.key, { isRequest: true });
    if (isNew && id && message.wantsReceipt && !this.room && (source === 'live' || source === 'archive'))
      this.channel.post({ receiptFor: id });
    // Another window may have stored it a moment ago, and it is still news to this one.
    const isNews =
      source !== 'backlog' && (isNew || (Math.abs(Date.now() - stored.time) < 5000 && !this.heard.has(stored)));
    this.heard.add(stored);
    if (isNews) this.received.fire(this.history.timeline.resolve(stored));
  }

  private isFromStranger(): boolean {
    const { presence, xmpp } = this.services;
    const { kind, address } = this.place;
    if (this.history.timeline.messages.some(({ author }) => author === ME)) return false;
    if (kind !== 'direct') return !xmpp.rooms.find(address);
    return !presence.roster.isKnown(address) && !(presence.address && address === domainOf(presence.address));
  }

  /** A message that never left is changed here alone. Otherwise the change is stored once the server has it. */
  private async change(own: ChatMessage | undefined, fields: EntryFields, content: MessageContent): Promise<void> {
    const id = randomUUID();
    const hasLeft = !own || !this.isStillHere(own);
    if (hasLeft && !this.channel.isOpen) throw new Error('This needs a connection.');
    const protection = hasLeft ? await this.channel.send(id, content) : undefined;
    this.history.add(ownEntry({ id, ...fields, protection }));
  }

  private isStillHere(own: ChatMessage): boolean {
    if (own.delivery === 'failed') return true;
    return own.delivery === 'waiting' && !this.channel.isOpen && !this.sender.isOnItsWay(own);
  }

  private ownMessage(key: string): ChatMessage {
    const message = this.message(key);
    if (message?.author !== ME || !message.id || message.isRetracted)
      throw new Error('Only your own messages can be changed.');
    return message;
  }

  /** In a room, replies, reactions and retractions name the id that the room gave. */
  private referenceTo(message: ChatMessage): string | undefined {
    return this.room ? message.archiveId : message.id;
  }

  private addressOfAuthor({ author, nick }: ChatMessage): string | undefined {
    if (this.room) return `${this.place.address}/${nick ?? this.room.nick}`;
    return author === ME ? this.services.presence.address : this.place.address;
  }
}
