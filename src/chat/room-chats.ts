import { randomBytes } from 'node:crypto';
import { SerialTask } from '../base/async';
import { unique } from '../base/collections';
import { anyOf, Emitter } from '../base/emitter';
import { Owner } from '../base/lifecycle';
import { explainFailure, logFailure, type Log } from '../base/log';
import { listSome } from '../base/text';
import type { PresenceContainer } from '../presence/container';
import type { XmppClient } from '../xmpp/client';
import { nameOf, parseAddress, type Address } from '../xmpp/core/address';
import { tolerate } from '../xmpp/core/errors';
import type { Bookmark } from '../xmpp/rooms/bookmarks';
import type { RoomEntry } from '../xmpp/rooms/room';
import { NS_MUC, type RoomSettings } from '../xmpp/rooms/room-admin';
import type { Chat } from './chat';
import type { Chats } from './chats';
import type { ChatMessage } from './timeline';

/** Copied, on this machine alone, so that the room reads on from the chat. */
const CARRIED_MESSAGES = 50;
const FRESH_INVITATION_MS = 10 * 60_000;

/** The rooms that the user has chosen to be in. They are bookmarks, so every device of the account agrees. */
export class RoomChats extends Owner {
  private readonly changed = new Emitter();
  readonly onDidChange = this.changed.event;
  private readonly continued = new Emitter<{ from: Chat; to: Chat }>();
  /** A chat of two has grown into a room. */
  readonly onDidContinue = this.continued.event;

  private readonly joined = new Set<Address>();
  private bookmarks = new Map<Address, Bookmark>();

  constructor(
    private readonly xmpp: XmppClient,
    private readonly presence: PresenceContainer,
    private readonly chats: Chats,
    private readonly log: Log,
  ) {
    super();
    const following = new SerialTask(() => this.followBookmarks(), logFailure(log, 'Bookmarks were not read'));
    xmpp.bookmarks.follow();
    this.own(xmpp.discovery.advertise(NS_MUC));
    this.own(anyOf(presence.onDidBecomeReady, xmpp.bookmarks.onDidChange)(following.trigger));
    this.own(
      presence.home.onDidChange(() => {
        [...this.joined].forEach((address) => this.exit(address));
        this.bookmarks.clear();
      }),
    );
    this.own(
      chats.onDidReceive(({ chat, message }) =>
        this.followContinuation(chat, message).catch(logFailure(log, 'An invitation was not followed')),
      ),
    );
  }

  /** Joined or bookmarked. */
  get all(): Chat[] {
    return unique([...this.joined, ...this.bookmarks.keys()]).map((address) => this.chatOf(address));
  }

  chatOf(address: Address): Chat {
    return this.chats.at({ kind: 'room', address });
  }

  isJoined(address: Address): boolean {
    return this.joined.has(address);
  }

  browse(): Promise<{ address: Address; name?: string }[]> {
    return this.xmpp.rooms.browse();
  }

  /** The address that a room of this name has on the account's server. */
  async addressFor(name: string): Promise<Address> {
    const local = name
      .toLowerCase()
      .replace(/[^\p{L}\p{N}._]+/gu, '-')
      .replace(/^-|-$/g, '');
    return parseAddress(`${local || 'room'}@${await this.xmpp.rooms.service()}`);
  }

  /** An address that nobody can have taken. */
  privateAddressFor(name: string): Promise<Address> {
    return this.addressFor(`${name}-${randomBytes(4).toString('hex')}`);
  }

  async join(address: Address, entry: RoomEntry = {}): Promise<Chat> {
    if (!this.presence.isOnline) throw new Error('Joining a room needs a connection.');
    const room = this.xmpp.rooms.get(address);
    const bookmark = this.bookmarks.get(address);
    const { nick = bookmark?.nick, password = bookmark?.password } = entry;
    try {
      await room.join(this, { ...entry, nick, password });
    } catch (error) {
      this.exit(address);
      throw error;
    }
    this.joined.add(address);
    this.changed.fire();
    await this.xmpp.bookmarks
      .save({ room: address, name: bookmark?.name ?? room.name, nick: nick ?? room.nick, password, autoJoin: true })
      .catch(logFailure(this.log, 'The room was not bookmarked'));
    return this.chatOf(address);
  }

  async create(address: Address, settings: RoomSettings): Promise<Chat> {
    if (await this.xmpp.discovery.info(address).catch(tolerate('item-not-found')))
      throw new Error(`The room ${address} exists already.`);
    return this.join(address, { settings, password: settings.password });
  }

  async leave(address: Address): Promise<void> {
    this.exit(address);
    this.bookmarks.delete(address);
    this.changed.fire();
    await this.xmpp.bookmarks.remove(address);
  }

  /** Returns the chat to go on in. A chat of two becomes a private room. */
  async invite(chat: Chat, guests: readonly Address[]): Promise<Chat> {
    const { kind, address } = chat.place;
    if (kind === 'occupant') throw new Error('A private chat inside a room cannot grow.');
    const name = listSome([this.presence.address ?? address, address, ...guests].map(nameOf), 3);
    const roomChat = chat.room
      ? chat
      : await this.join(await this.privateAddressFor('chat'), { settings: { name, isPrivate: true } });
    const room = this.xmpp.rooms.get(roomChat.place.address);
    for (const guest of chat.room ? guests : [address, ...guests]) {
      // In a room that grew out of a chat, all are equals, and each may invite the next.
      if (room.isMembersOnly) {
        await room.admin.admit(guest, chat.room ? 'member' : 'owner').catch((error: unknown) => {
          throw new Error(explainFailure(`${guest} could not be made a member`, error), { cause: error });
        });
      }
      const invitation = { room: room.address, password: room.password, continues: guest === address || undefined };
      this.chats.with(guest).send(`Join me in xmpp:${room.address}?join`, { invitation });
    }
    if (roomChat !== chat) this.carryOn(chat, roomChat);
    return roomChat;
  }

  private async followContinuation(chat: Chat, { invitation, time }: ChatMessage): Promise<void> {
    const isOwnServer = invitation?.continues && invitation.room.endsWith(`@${await this.xmpp.rooms.service()}`);
    if (
      !isOwnServer ||
      chat.room ||
      !this.presence.roster.maySeeMe(chat.place.address) ||
      Date.now() - time > FRESH_INVITATION_MS
    )
      return;
    this.carryOn(chat, await this.join(invitation.room, { password: invitation.password }));
  }

  private carryOn(from: Chat, to: Chat): void {
    const { timeline } = from.history;
    const carried = timeline.messages
      .slice(-CARRIED_MESSAGES)
      .map((entry) => timeline.resolve(entry))
      .filter(({ body, invitation }) => body && !invitation);
    to.history.refresh();
    if (to.history.timeline.messages.length === 0)
      to.history.add(
        carried.map(({ key, time, author, body, snippet, attachment, protection }) => ({
          key,
          time,
          author,
          body,
          snippet,
          attachment,
          protection,
          isOld: true,
        })),
      );
    to.encryption.continueFrom(from.encryption).catch(logFailure(this.log, 'That a chat is encrypted was not saved'));
    this.continued.fire({ from, to });
  }

  private async followBookmarks(): Promise<void> {
    if (!this.presence.isReady) return;
    const before = this.bookmarks;
    this.bookmarks = new Map((await this.xmpp.bookmarks.fetch()).map((bookmark) => [bookmark.room, bookmark]));
    for (const { room, autoJoin } of before.values())
      if (autoJoin && !this.bookmarks.get(room)?.autoJoin) this.exit(room);
    for (const { room, nick, password, autoJoin } of this.bookmarks.values()) {
      if (!autoJoin || this.joined.has(room)) continue;
      this.joined.add(room);
      this.xmpp.rooms
        .get(room)
        .join(this, { nick, password })
        .catch(logFailure(this.log, `${room} was not joined`));
    }
    this.changed.fire();
  }

  private exit(address: Address): void {
    this.joined.delete(address);
    this.xmpp.rooms.get(address).leave(this);
  }
}
