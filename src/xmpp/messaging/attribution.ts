// Who sent a message. Every message passes here, however it came. Pure.
import { NS_MUC_USER } from '../contacts/presence';
import { readAddress, type Address, type Jid } from '../core/address';
import type { Element } from '../core/xml';
import { readMessage, readOccupantId, type Message } from './envelope';

/** XEP-0033, where Openfire names the sender. */
const NS_ADDRESSES = 'http://jabber.org/protocol/address';

export interface Arrival {
  readonly stanza: Element;
  /** As the server vouches for it. */
  readonly from: Jid;
  /** `replay` is the history that a room sends to whoever enters. */
  readonly way: 'live' | 'carbon' | 'archive' | 'replay';
  readonly storedAt?: number;
}

/** What a room is known to write itself, so that an occupant cannot have. */
export interface RoomEvidence {
  readonly ownNick: string;
  /** Such a room adds the sender's address to what it archives. */
  readonly showsAddresses: boolean;
  /** XEP-0421. Any other room passes on the id that the sender chose. */
  readonly givesOccupantIds: boolean;
  readonly ownOccupantId: string | undefined;
  /** Of whoever has the nickname now. */
  readonly addressOfNick: (nick: string) => Address | undefined;
  /** From the presence of those who have been seen in the room. */
  readonly addressesById: ReadonlyMap<string, Address>;
}

export function attribute(arrival: Arrival, own: Address, room?: RoomEvidence): Message {
  const { stanza, from, way, storedAt } = arrival;
  const message = readMessage(stanza, from, own, way === 'replay' ? 'archive' : way, storedAt);
  if (message.type !== 'groupchat') message.sender = from.address;
  else if (room) attributeInRoom(message, arrival, own, room);
  return message;
}

function attributeInRoom(message: Message, { stanza, from, way }: Arrival, own: Address, room: RoomEvidence): void {
  const occupantId = room.givesOccupantIds ? readOccupantId(stanza) : undefined;
  const isLive = way === 'live';
  const stated = isLive ? room.addressOfNick(from.resource ?? '') : recordedSender(stanza, way, room, occupantId);
  const sender = stated ?? (occupantId === undefined ? undefined : room.addressesById.get(occupantId));
  const hasOwnNick = from.resource === room.ownNick;
  message.sender = sender;
  message.occupantId = occupantId;
  if (sender) message.isMine = sender === own;
  else if (occupantId) message.isMine = occupantId === room.ownOccupantId;
  else if (isLive) message.isMine = hasOwnNick;
  else doubt(message, hasOwnNick);
}

/** Anyone may have had the nickname then, so the message can change nothing that was written under it. */
function doubt(message: Message, hasOwnNick: boolean): void {
  message.isMine = false;
  message.mayBeMine = hasOwnNick;
  message.replaces = undefined;
  message.retracts = undefined;
}

/** The room adds a true record beside any that the sender wrote, so records count only when they all agree. */
function recordedSender(
  stanza: Element,
  way: Arrival['way'],
  room: RoomEvidence,
  occupantId: string | undefined,
): Address | undefined {
  if (way !== 'archive' || !room.showsAddresses) return undefined;
  const records = [
    ...stanza.getChildren('x', NS_MUC_USER).flatMap((record) => record.getChildren('item')),
    ...stanza
      .getChildren('addresses', NS_ADDRESSES)
      .flatMap((list) => list.getChildren('address').filter(({ attrs }) => attrs.type === 'ofrom')),
  ];
  const [address, ...others] = records.map(({ attrs }) => readAddress(attrs.jid));
  if (others.some((other) => other !== address)) return undefined;
  // A room that hid addresses when the message was written added no record.
  const isContradicted = ([id, known]: [string, Address]): boolean => (id === occupantId) !== (known === address);
  return occupantId !== undefined && [...room.addressesById].some(isContradicted) ? undefined : address;
}
