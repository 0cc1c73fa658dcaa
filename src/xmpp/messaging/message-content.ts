// What a message can carry: RFC 6121 section 5, and the XEP named beside each namespace.
import * as v from 'valibot';
import type { Address } from '../core/address';
import type { Payload } from '../core/payload';
import type { Element } from '../core/xml';
import type { TeamEvent } from '../team/event';

export const NS = {
  typing: 'http://jabber.org/protocol/chatstates', // XEP-0085
  receipts: 'urn:xmpp:receipts', // XEP-0184
  markers: 'urn:xmpp:chat-markers:0', // XEP-0333
  correction: 'urn:xmpp:message-correct:0', // XEP-0308
  retraction: 'urn:xmpp:message-retract:1', // XEP-0424
  reply: 'urn:xmpp:reply:0', // XEP-0461
  reactions: 'urn:xmpp:reactions:0', // XEP-0444
  styling: 'urn:xmpp:styling:0', // XEP-0393
  attachment: 'jabber:x:oob', // XEP-0066
  invitation: 'jabber:x:conference', // XEP-0249
};
export const NS_FALLBACK = 'urn:xmpp:fallback:0'; // XEP-0428

export const CHAT_FEATURES: readonly string[] = Object.values(NS);

/** Namespaces that belong to XMPP's own machinery or to Mercury, and are never another extension's payload. */
const RESERVED =
  /^(jabber:(client|server|x:)|urn:(ietf|xmpp|mercury):|http:\/\/(jabber\.org\/protocol|etherx\.jabber\.org)\/|vcard-temp|jabber:iq:(?!rpc$))/;

export function isReservedNamespace(namespace: string): boolean {
  return RESERVED.test(namespace);
}

export const SnippetSchema = v.object({
  project: v.string(),
  group: v.optional(v.string()),
  path: v.string(),
  firstLine: v.number(),
  lastLine: v.number(),
  revision: v.optional(v.string()),
});
export type Snippet = v.InferOutput<typeof SnippetSchema>;

export interface Invitation {
  readonly room: Address;
  readonly password?: string;
  readonly reason?: string;
  /** The room carries on the chat in which the invitation came. */
  readonly continues?: boolean;
  /** Set when a room passed the invitation on, as the room tells it. */
  readonly inviter?: Address;
}

export interface MessageContent {
  body?: string;
  subject?: string;
  typing?: 'active' | 'composing' | 'paused';
  wantsReceipt?: boolean;
  receiptFor?: string;
  isMarkable?: boolean;
  displayedUpTo?: string;
  replaces?: string;
  retracts?: string;
  replyTo?: { readonly id: string; readonly author?: string; readonly quote?: string };
  reactions?: { readonly id: string; readonly emojis: readonly string[] };
  isUnstyled?: boolean;
  attachment?: string;
  /** The name of the encryption, for as long as the message has not been decrypted. */
  encryption?: string;
  /** Incoming: the stanza, when it holds OMEMO. */
  encryptedIn?: Element;
  /** Outgoing: what takes the place of the content. */
  ciphertext?: readonly Element[];
  snippet?: Snippet;
  invitation?: Invitation;
  event?: TeamEvent;
  payloads?: readonly Payload[];
}
