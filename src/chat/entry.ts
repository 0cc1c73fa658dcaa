// One line of a chat's history: a message, or a later change to one.
import { randomBytes } from 'node:crypto';
import * as v from 'valibot';
import { plural, truncate } from '../base/text';
import { AddressSchema } from '../xmpp/core/address';
import type { Payload } from '../xmpp/core/payload';
import type { Message } from '../xmpp/messaging/envelope';
import { SnippetSchema } from '../xmpp/messaging/message-content';

export const ME = 'me';
/** In characters. Both are far above what people write, and below what servers pass on. */
const BODY_LIMITS = { outgoing: 50_000, incoming: 100_000 };

const text = v.optional(v.string());
const flag = v.optional(v.boolean());

export const EntrySchema = v.object({
  /** Unique here. Senders choose their ids, and may repeat them. */
  key: v.string(),
  id: text,
  archiveId: text,
  time: v.number(),
  /** `me`, or whatever best identifies the other person. */
  author: v.string(),
  nick: text,

  body: text,
  subject: text,
  isUnstyled: flag,
  replyTo: v.optional(v.object({ id: v.string(), author: text, quote: text })),
  snippet: v.optional(SnippetSchema),
  attachment: text,
  invitation: v.optional(v.object({ room: AddressSchema, password: text, reason: text, continues: flag })),
  payloads: v.optional(v.array(v.custom<Payload>((value) => typeof value === 'object' && value !== null))),
  /** Mercury's own words, in place of content that cannot be shown. */
  notice: text,
  mentionsMe: flag,
  /** The user wrote it to a whole group, so it does not show that they have read this chat. */
  isToGroup: flag,
  /** `untrusted` is encrypted, by a device that the user did not trust then. On a change, it is that change's. */
  protection: v.optional(v.picklist(['encrypted', 'untrusted'])),
  /** History from before this device first looked. It is never unread. */
  isOld: flag,

  /** Present on a change: the id of its message. A change with a `body` is a correction. */
  target: text,
  isRetraction: flag,
  emojis: v.optional(v.array(v.string())),
  /** On a message written here, `waiting`. The rest come as changes. */
  delivery: v.optional(v.picklist(['waiting', 'sent', 'failed', 'received', 'displayed'])),
  reason: text,
  /** The id under which a room keeps a message that was written here. */
  archivedAs: text,
  isRead: flag,
  /** The history was cleared at `time`. These are the last archive ids that it held, which may be read again. */
  cleared: v.optional(v.array(v.string())),
});
export type Entry = v.InferOutput<typeof EntrySchema>;
export type EntryFields = Omit<Entry, 'key' | 'time' | 'author'>;

const keyPrefix = randomBytes(5).toString('base64url');
let keys = 0;

function newKey(): string {
  return keyPrefix + (keys++).toString(36);
}

export function ownEntry(fields: EntryFields): Entry {
  return { key: newKey(), time: Date.now(), author: ME, ...fields };
}

/** Undefined for a message that leaves no trace, such as a typing notice. */
export function entryOf(message: Message, ownNick: string | undefined): Entry | undefined {
  const fields = changeIn(message) ?? contentOf(message);
  if (!fields) return undefined;
  const entry = fields as Entry;
  entry.key = newKey();
  entry.id = message.id;
  entry.archiveId = message.archiveId;
  entry.time = message.time;
  entry.author = authorOf(message);
  if (message.type === 'groupchat' || message.isFromOccupant) entry.nick = message.resource;
  if (message.protection) entry.protection = message.protection;
  if (message.source === 'backlog') entry.isOld = true;
  if (ownNick && !message.isMine && entry.body && mentions(entry.body, ownNick)) entry.mentionsMe = true;
  return entry;
}

/** In a room a nickname can pass to someone else, so it is the last resort. */
function authorOf({ isMine, type, sender, occupantId, resource = '', peer }: Message): string {
  if (isMine) return ME;
  return type === 'groupchat' ? (sender ?? (occupantId ? `id:${occupantId}` : `nick:${resource}`)) : peer;
}

function changeIn(message: Message): EntryFields | undefined {
  const { error, id, retracts, reactions, receiptFor, displayedUpTo, isMine } = message;
  if (error) return id === undefined ? undefined : { target: id, delivery: 'failed', reason: error.message };
  if (retracts) return { target: retracts, isRetraction: true };
  if (reactions) return { target: reactions.id, emojis: [...reactions.emojis] };
  if (message.body) return undefined;
  if (displayedUpTo && isMine) return { target: displayedUpTo, isRead: true };
  if (isMine || message.type === 'groupchat') return undefined;
  if (displayedUpTo) return { target: displayedUpTo, delivery: 'displayed' };
  return receiptFor ? { target: receiptFor, delivery: 'received' } : undefined;
}

function contentOf(message: Message): EntryFields | undefined {
  const { body, subject, encryption, attachment, invitation, payloads, isUnstyled, replyTo, snippet, replaces } =
    message;
  if (message.wasRefused) return { notice: 'This message was refused: it is too large or too deeply nested.' };
  if (message.undecryptable) return { notice: `This message could not be decrypted: ${message.undecryptable}.` };
  if (encryption) return { notice: `This message is encrypted with ${encryption}, which Mercury cannot read.` };
  if (!body && !subject && !attachment && !invitation) return undefined;
  const notice =
    body && body.length > BODY_LIMITS.incoming ? 'The rest of this message is past the size limit.' : undefined;
  return {
    body: body && truncate(body, BODY_LIMITS.incoming),
    subject: subject && truncate(subject, 1000),
    target: replaces,
    payloads: payloads && [...payloads],
    notice,
    attachment,
    invitation,
    isUnstyled,
    replyTo,
    snippet,
  };
}

export function mentions(body: string, nick: string): boolean {
  const name = nick.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&');
  return (
    body.toLowerCase().includes(nick.toLowerCase()) &&
    new RegExp(`(?<![\\p{L}\\p{N}_])${name}(?![\\p{L}\\p{N}_]|@\\w)`, 'iu').test(body)
  );
}

export function checkBody(body: string): void {
  if (body.trim() === '') throw new Error('The message is empty.');
  if (body.length > BODY_LIMITS.outgoing)
    throw new Error(
      `This message has ${plural(body.length, 'character')}, and the limit is ${plural(BODY_LIMITS.outgoing, 'character')}. Send it as a file.`,
    );
}
