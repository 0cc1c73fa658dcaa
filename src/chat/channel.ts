import { randomUUID } from 'node:crypto';
import { ignoreFailure } from '../base/async';
import type { PresenceContainer } from '../presence/container';
import type { XmppClient } from '../xmpp/client';
import { readJid, type Address } from '../xmpp/core/address';
import type { Envelope } from '../xmpp/messaging/envelope';
import type { MessageContent } from '../xmpp/messaging/message-content';
import type { Room } from '../xmpp/rooms/room';
import { ChatEncryption } from './encryption';

export interface ChatPlace {
  readonly address: Address;
  /** `occupant` is one person in a room, reached through it by their nickname. */
  readonly kind: 'direct' | 'room' | 'occupant';
  readonly nick?: string;
}

export function keyOfPlace({ kind, address, nick }: ChatPlace): string {
  return kind === 'direct' ? address : `${kind}:${address}${nick === undefined ? '' : `/${nick}`}`;
}

export function placeOfKey(key: string): ChatPlace | undefined {
  const [prefix = '', kind] = /^(room|occupant):/.exec(key) ?? [];
  const jid = readJid(key.slice(prefix.length));
  return (
    jid && {
      address: jid.address,
      kind: kind === 'room' || kind === 'occupant' ? kind : 'direct',
      nick: kind === 'occupant' ? jid.resource : undefined,
    }
  );
}

/** The way to one chat's other end, be it a person or a room. */
export class Channel {
  readonly room: Room | undefined;
  readonly encryption: ChatEncryption;
  private protecting: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly place: ChatPlace,
    private readonly xmpp: XmppClient,
    private readonly presence: PresenceContainer,
  ) {
    this.room = place.kind === 'room' ? xmpp.rooms.get(place.address) : undefined;
    this.encryption = new ChatEncryption(keyOfPlace(place), place, this.room, xmpp);
  }

  get isOpen(): boolean {
    return this.presence.isOnline && (!this.room || this.room.state.kind === 'in');
  }

  /** Receipts and typing notices tell that the user is here, which a stranger must not learn. */
  get mayKnowPresence(): boolean {
    const { kind, address } = this.place;
    // Anyone can mark a message as coming through a room.
    return kind === 'direct' ? this.presence.roster.maySeeMe(address) : this.xmpp.rooms.find(address) !== undefined;
  }

  /** Resolves when the server has it. `mustEncrypt` is for text that holds a key. */
  async send(id: string, content: MessageContent, mustEncrypt = false): Promise<'encrypted' | undefined> {
    const outgoing = content.body && !this.encryption.isOff ? await this.protect(content) : content;
    if (mustEncrypt && outgoing === content) throw new Error('it would give the key of a file away unencrypted');
    await this.transmit(id, outgoing);
    return outgoing === content ? undefined : 'encrypted';
  }

  /** One at a time, which keeps the order. */
  private protect(content: MessageContent): Promise<MessageContent> {
    const protecting = this.protecting.then(() => this.encryption.protect(content));
    this.protecting = protecting.catch(ignoreFailure);
    return protecting;
  }

  private transmit(id: string, content: MessageContent): Promise<void> {
    const storage = content.body ? undefined : 'store';
    if (this.room) return this.room.send({ id, storage }, content);
    return this.xmpp.messages.send(this.recipient, this.envelope(id, storage), content);
  }

  /** For what is worthless later. */
  post(content: MessageContent): void {
    if (!this.isOpen || !this.mayKnowPresence) return;
    if (this.room) return this.room.post(randomUUID(), content);
    this.xmpp.messages.post(
      this.recipient,
      this.envelope(randomUUID(), content.typing ? 'no-store' : 'store'),
      content,
    );
  }

  private get recipient(): string {
    const { address, nick } = this.place;
    return nick ? `${address}/${nick}` : address;
  }

  private envelope(id: string, storage: Envelope['storage']): Envelope {
    return { id, type: 'chat', storage, isToOccupant: !!this.place.nick };
  }
}
