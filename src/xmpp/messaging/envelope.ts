// The envelope of a message: RFC 6121 section 5, with delays (XEP-0203), ids (XEP-0359) and hints (XEP-0334).
import { NS_MUC_USER } from '../contacts/presence';
import { readAddress, readJid, type Address, type Jid } from '../core/address';
import { StanzaError } from '../core/errors';
import { readTime, xml, type Element } from '../core/xml';
import { wasRefused } from '../stream/limits';
import { readContent } from './content-reader';
import { writeContent } from './content-writer';
import type { MessageContent } from './message-content';

export const NS_STANZA_ID = 'urn:xmpp:sid:0';
export const NS_CARBONS = 'urn:xmpp:carbons:2';
/** XEP-0013. */
export const NS_OFFLINE = 'http://jabber.org/protocol/offline';
const NS_HINTS = 'urn:xmpp:hints';
const MAX_ID_LENGTH = 256;

export interface Message extends MessageContent {
  type: string;
  id?: string;
  /** The id under which the account's or the room's archive keeps it. */
  archiveId?: string;
  /** The other person, or the room. */
  peer: Address;
  /** The peer's device, or the sender's nickname in a room. */
  resource?: string;
  /** Who wrote it. In a room that hides addresses, nobody knows. */
  sender?: Address;
  /** XEP-0421: stands for the sender in a room, whatever their nickname. */
  occupantId?: string;
  isMine: boolean;
  /** From a room's past, with nothing to go by but the user's own nickname. */
  mayBeMine?: boolean;
  time: number;
  /** `backlog` is history from before this device first looked: it is not news. */
  source: 'live' | 'carbon' | 'archive' | 'backlog';
  isDelayed: boolean;
  /** Sent privately by someone in a room. */
  isFromOccupant?: boolean;
  error?: StanzaError;
  /** It went past a limit, and its content was dropped. */
  wasRefused?: boolean;
  /** It was decrypted. `untrusted` is from a device that the user has refused, or has yet to decide on. */
  protection?: 'encrypted' | 'untrusted';
  /** Why it was not, as a phrase. */
  undecryptable?: string;
}

export interface Envelope {
  readonly id: string;
  readonly type: 'chat' | 'headline' | 'groupchat';
  readonly storage?: 'store' | 'no-store';
  /** Keeps it off the sender's other devices. */
  readonly isUncopied?: boolean;
  /** A private message through a room, which the sender's other devices must not take for a direct one. */
  readonly isToOccupant?: boolean;
  /** ejabberd then archives it, and leaves it out of what it keeps for the recipient's next sign-in. */
  readonly skipsQueue?: boolean;
}

/** All but who sent it, which is for attribution.ts to say. */
export function readMessage(
  stanza: Element,
  from: Jid,
  own: Address,
  source: Message['source'],
  storedAt?: number,
): Message {
  const type = stanza.attrs.type ?? 'normal';
  const isMine = from.address === own && type !== 'error';
  const peer = (isMine ? readJid(stanza.attrs.to) : undefined) ?? from;
  const now = Date.now();
  const stamp = storedAt ?? readTime(stanza.getChild('delay', 'urn:xmpp:delay')?.attrs.stamp);
  const time = Math.min(stamp ?? now, now);
  const archive = type === 'groupchat' ? from.address : own;
  const message = (type === 'error' ? {} : readContent(stanza, time)) as Message;
  message.type = type;
  message.id = (stanza.attrs.id ?? stanza.getChild('origin-id', NS_STANZA_ID)?.attrs.id)?.slice(0, MAX_ID_LENGTH);
  message.archiveId = stanza
    .getChildren('stanza-id', NS_STANZA_ID)
    .find(({ attrs }) => readAddress(attrs.by) === archive)?.attrs.id;
  message.peer = peer.address;
  message.resource = peer.resource;
  message.isMine = isMine;
  message.time = time;
  message.source = source;
  message.isDelayed = stamp !== undefined;
  if (type !== 'groupchat' && peer.resource && stanza.getChild('x', NS_MUC_USER)) message.isFromOccupant = true;
  if (type === 'error') message.error = StanzaError.of(stanza);
  if (wasRefused(stanza)) message.wasRefused = true;
  return message;
}

export function readOccupantId(stanza: Element): string | undefined {
  return stanza.getChild('occupant-id', 'urn:xmpp:occupant-id:0')?.attrs.id;
}

export function writeMessage(
  to: string,
  { id, type, storage, isUncopied, isToOccupant, skipsQueue }: Envelope,
  content: MessageContent,
): Element {
  return xml(
    'message',
    { to, type, id },
    writeContent(content),
    storage && xml(storage, { xmlns: NS_HINTS }),
    isToOccupant && xml('x', { xmlns: NS_MUC_USER }),
    skipsQueue && xml('offline', { xmlns: NS_OFFLINE }),
    isUncopied && [xml('private', { xmlns: NS_CARBONS }), xml('no-copy', { xmlns: NS_HINTS })],
  );
}

/** XEP-0297. */
export function readForwarded(
  wrapper: Element | undefined,
): { stanza: Element; from: Jid | undefined; storedAt?: number } | undefined {
  const forwarded = wrapper?.getChild('forwarded', 'urn:xmpp:forward:0');
  const stanza = forwarded?.getChild('message');
  return (
    stanza && {
      stanza,
      from: readJid(stanza.attrs.from),
      storedAt: readTime(forwarded?.getChild('delay')?.attrs.stamp),
    }
  );
}
