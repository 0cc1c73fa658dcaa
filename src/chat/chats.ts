import { Emitter } from '../base/emitter';
import { Owner, type Disposable } from '../base/lifecycle';
import { logFailure, type Log } from '../base/log';
import type { PresenceContainer } from '../presence/container';
import type { XmppClient } from '../xmpp/client';
import { domainOf, type Address } from '../xmpp/core/address';
import type { Message } from '../xmpp/messaging/envelope';
import type { Keeper } from '../xmpp/messaging/intake';
import { CHAT_FEATURES } from '../xmpp/messaging/message-content';
import { keyOfPlace, placeOfKey, type ChatPlace } from './channel';
import { Chat } from './chat';
import { ChatIndex, type ChatSummary } from './chat-index';
import { entryOf } from './entry';
import type { ChatServices } from './services';
import type { ChatMessage } from './timeline';

export interface ChatOptions {
  readonly sharesActivity: () => boolean;
  /** Whether a message is some other part's business, such as a team event or its bounce. */
  readonly isForeign: (message: Message) => boolean;
}

/** Each stranger costs a file. */
const MAX_REQUESTS = 200;

/** The conversations of the account in use. */
export class Chats extends Owner {
  private readonly changed = new Emitter();
  /** The list of chats, or their unread counts. */
  readonly onDidChange = this.changed.event;
  private readonly received = new Emitter<{ chat: Chat; message: ChatMessage }>();
  readonly onDidReceive = this.received.event;

  private readonly open = new Map<string, Chat>();
  private readonly filters = new Set<(message: Message) => boolean>();
  private services: ChatServices | undefined;
  private hasEndedUnsaved = false;

  constructor(
    private readonly xmpp: XmppClient,
    private readonly presence: PresenceContainer,
    private readonly options: ChatOptions,
    private readonly log: Log,
  ) {
    super();
    this.own({ dispose: () => this.close() });
    this.own(xmpp.discovery.advertise(...CHAT_FEATURES));
    xmpp.readSync.follow();
    this.own(xmpp.readSync.onDidRead(({ chat, archiveId }) => this.noteRead(chat, archiveId)));
    this.own(
      xmpp.messages.onDidCatchUp(() =>
        xmpp.readSync.catchUp().catch(logFailure(log, 'What other devices have read is not known')),
      ),
    );
    this.own(presence.inbox.onMessage((message) => this.route(message)));
    this.own(presence.home.onDidChange(() => this.switchAccount()));
    this.own(presence.onDidBecomeReady(() => this.resumeWaiting()));
    this.switchAccount();
  }

  readonly keeper: Keeper = {
    hasUnsaved: () => this.hasEndedUnsaved || [...this.open.values()].some(({ history }) => history.hasUnsaved),
    isBehind: () => [...this.open.values()].some(({ history }) => history.isBehind),
  };

  /** The chats that hold messages, the latest first. */
  get all(): Chat[] {
    const keys = this.services?.index.keys.filter((key) => this.summaryOf(key).lastTime > 0) ?? [];
    return keys.flatMap((key) => this.byKey(key) ?? []).sort((a, b) => b.summary.lastTime - a.summary.lastTime);
  }

  summaryOf(key: string): ChatSummary {
    return this.services?.index.get(key) ?? { lastTime: 0, unread: 0 };
  }

  with(address: Address): Chat {
    return this.at({ kind: 'direct', address });
  }

  byKey(key: string): Chat | undefined {
    const place = placeOfKey(key);
    return place && this.services && this.at(place);
  }

  at(place: ChatPlace): Chat {
    const known = this.open.get(keyOfPlace(place));
    if (known) return known;
    if (!this.services) throw new Error('Sign in first.');
    const chat = new Chat(place, this.services);
    this.open.set(chat.key, chat);
    chat.own(chat.onDidReceive((message) => this.received.fire({ chat, message })));
    return chat;
  }

  /** A message for which `keeps` returns false is neither stored nor shown. */
  addFilter(keeps: (message: Message) => boolean): Disposable {
    this.filters.add(keeps);
    return { dispose: () => this.filters.delete(keeps) };
  }

  /** Messages that hold every word of `query`, chat by chat, the newest first. */
  async *search(query: string): AsyncGenerator<{ chat: Chat; messages: ChatMessage[] }> {
    const words = query.toLowerCase().split(/\s+/).filter(Boolean);
    const matches = ({ body = '', subject = '' }: ChatMessage): boolean => {
      const text = `${subject} ${body}`.toLowerCase();
      return words.every((word) => text.includes(word));
    };
    for (const chat of words.length > 0 ? this.all : [])
      for await (const messages of chat.history.search(matches)) yield { chat, messages };
  }

  private accepts(message: Message): boolean {
    if (this.options.isForeign(message)) return false;
    return message.isMine || message.error !== undefined || [...this.filters].every((keeps) => keeps(message));
  }

  private route(message: Message): void {
    if (!this.services || !this.accepts(message)) return;
    const place = this.placeOf(message);
    const known = this.open.get(keyOfPlace(place));
    if (known) return known.receive(message);
    const isNew = this.summaryOf(keyOfPlace(place)).lastTime === 0;
    const isStranger = place.kind !== 'room' && !message.isMine && !this.presence.roster.isKnown(place.address);
    if (isNew && isStranger) {
      const entry = entryOf(message, undefined);
      if (!entry || (entry.target !== undefined && entry.body === undefined)) return;
      if (this.all.filter(({ isRequest }) => isRequest).length >= MAX_REQUESTS)
        return this.xmpp.messages.refuse(message, 'resource-constraint');
    }
    this.at(place).receive(message);
  }

  private placeOf({ type, peer, resource, isFromOccupant, invitation }: Message): ChatPlace {
    if (type === 'groupchat') return { kind: 'room', address: peer };
    // Who passed an invitation on is only the room's word, which counts for rooms on the account's own server.
    const isOwnRoom = !resource && this.presence.address && peer.endsWith(`.${domainOf(this.presence.address)}`);
    if (invitation?.inviter && isOwnRoom) return { kind: 'direct', address: invitation.inviter };
    return resource && (isFromOccupant ?? this.xmpp.rooms.find(peer))
      ? { kind: 'occupant', address: peer, nick: resource }
      : { kind: 'direct', address: peer };
  }

  private noteRead(address: Address, archiveId: string): void {
    // After the messages of this turn are stored.
    setImmediate(() => {
      for (const kind of ['direct', 'room'] as const) {
        const key = keyOfPlace({ kind, address });
        if (this.summaryOf(key).unread > 0 || (kind === 'room' && this.xmpp.rooms.find(address)))
          this.byKey(key)?.noteReadElsewhere(archiveId);
      }
    });
  }

  private resumeWaiting(): void {
    for (const key of this.services?.index.keys ?? [])
      if (this.summaryOf(key).waitingSince !== undefined) this.byKey(key);
  }

  private switchAccount(): void {
    const { xmpp, presence, log, options } = this;
    const { folder } = presence.home;
    this.close();
    this.services = folder && {
      xmpp,
      presence,
      log,
      folder,
      index: new ChatIndex(folder),
      accepts: (message) => this.accepts(message),
      sharesActivity: options.sharesActivity,
    };
    this.services?.index.onDidChange(() => this.changed.fire());
    this.changed.fire();
  }

  private close(): void {
    for (const chat of this.open.values()) chat.dispose();
    // The place in the archive is saved after this, and must not pass what could not be stored.
    if (this.isDisposed()) this.hasEndedUnsaved = this.keeper.hasUnsaved();
    this.open.clear();
    this.services?.index.dispose();
    this.services = undefined;
  }
}
