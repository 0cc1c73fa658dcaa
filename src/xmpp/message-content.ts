// What a message can carry: RFC 6121 section 5, and the XEP named beside each namespace.
import * as v from 'valibot';
import { readAddress, type Address } from './address';
import { readPayload, writePayload, type Payload } from './payload';
import { NS_MUC_USER } from './presence';
import { readTeamEvent, writeTeamEvent, type TeamEvent } from './team-event';
import { NS_MERCURY, readLabel, readPath, readRevision } from './team-values';
import { childText, isTrue, readCount, textElement, xml, type Child, type Element } from './xml';

const NS = {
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
const NS_FALLBACK = 'urn:xmpp:fallback:0'; // XEP-0428
const NS_ENCRYPTION = 'urn:xmpp:eme:0'; // XEP-0380

export const CHAT_FEATURES: readonly string[] = Object.values(NS);

const ENCRYPTION_NAMES = new Map([
  ['eu.siacs.conversations.axolotl', 'OMEMO'],
  ['urn:xmpp:omemo:2', 'OMEMO'],
  ['urn:xmpp:openpgp:0', 'OpenPGP'],
  ['jabber:x:encrypted', 'OpenPGP'],
  ['urn:xmpp:otr:0', 'OTR'],
]);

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
  /** The name of the encryption, which Mercury cannot read. */
  encryption?: string;
  snippet?: Snippet;
  invitation?: Invitation;
  event?: TeamEvent;
  payloads?: readonly Payload[];
}

const MAX_REACTIONS = 12;

/** One pass over the children, since most messages have few and this runs for every one. */
export function readContent(stanza: Element, arrival: number): MessageContent {
  const content: MessageContent = {};
  for (const child of stanza.getChildElements()) readChild(child, content, arrival);
  if (content.replyTo) separateQuote(stanza, content);
  if (content.body?.startsWith('?OTR')) content.encryption = 'OTR';
  if (content.retracts ?? content.reactions ?? content.encryption) content.body = undefined;
  return content;
}

function readChild(child: Element, content: MessageContent, arrival: number): void {
  const namespace = child.getNS() ?? '';
  const name = child.getName();
  const { id } = child.attrs;
  switch (namespace) {
    case 'jabber:client':
      if (name === 'body' || name === 'subject') content[name] ??= child.getText();
      return;
    case NS.typing:
      content.typing = name === 'composing' || name === 'paused' ? name : 'active';
      return;
    case NS.receipts:
      if (name === 'request') content.wantsReceipt = true;
      else content.receiptFor = id;
      return;
    case NS.markers:
      if (name === 'markable') content.isMarkable = true;
      else if (name === 'received') content.receiptFor = id;
      else content.displayedUpTo = id;
      return;
    case NS.correction:
      content.replaces = id;
      return;
    case NS.retraction:
      if (name === 'retract') content.retracts = id;
      return;
    case 'urn:xmpp:fasten:0':
      if (child.getChild('retract', 'urn:xmpp:message-retract:0')) content.retracts = id;
      return;
    case NS.reply:
      if (id) content.replyTo = { id, author: child.attrs.to };
      return;
    case NS.reactions: {
      const emojis = child.getChildren('reaction').flatMap((reaction) => readLabel(reaction.getText(), 32) ?? []);
      if (id) content.reactions = { id, emojis: [...new Set(emojis)].slice(0, MAX_REACTIONS) };
      return;
    }
    case NS.styling:
      content.isUnstyled = true;
      return;
    case NS.attachment:
      content.attachment = /^https?:\/\/\S{1,4000}$/.exec(childText(child, 'url') ?? '')?.[0];
      return;
    case NS.invitation: {
      const { jid, password, reason } = child.attrs;
      const room = readAddress(jid);
      if (room)
        content.invitation ??= { room, password, reason: readLabel(reason), continues: isTrue(child.attrs.continue) };
      return;
    }
    case NS_MUC_USER: {
      const invite = child.getChild('invite');
      const room = invite && readAddress(child.parent?.attrs.from);
      const inviter = readAddress(invite?.attrs.from);
      if (room)
        content.invitation = {
          room,
          inviter,
          password: childText(child, 'password'),
          reason: readLabel(childText(invite, 'reason')),
        };
      return;
    }
    case NS_ENCRYPTION:
      content.encryption =
        ENCRYPTION_NAMES.get(child.attrs.namespace ?? '') ?? readLabel(child.attrs.name, 40) ?? 'an unknown method';
      return;
    case NS_MERCURY:
      if (name === 'event') content.event = readTeamEvent(child, arrival);
      else if (name === 'snippet') content.snippet = readSnippet(child);
      return;
  }
  if (ENCRYPTION_NAMES.has(namespace)) {
    // Without a payload, an OMEMO element only carries keys, and is no message for a person.
    if (name !== 'encrypted' || child.getChild('payload')) content.encryption ??= ENCRYPTION_NAMES.get(namespace);
  } else if (!isReservedNamespace(namespace)) {
    content.payloads = [...(content.payloads ?? []), readPayload(child)];
  }
}

function readSnippet({ attrs }: Element): Snippet | undefined {
  const [project, path, firstLine] = [readLabel(attrs.project), readPath(attrs.path), readCount(attrs.start)];
  if (!project || !path || !firstLine) return undefined;
  const lastLine = Math.max(firstLine, readCount(attrs.end) ?? 0);
  return { project, group: readLabel(attrs.group), path, firstLine, lastLine, revision: readRevision(attrs.revision) };
}

/** XEP-0426: ranges count code points. */
function separateQuote(stanza: Element, content: MessageContent): void {
  const range = stanza
    .getChildren('fallback', NS_FALLBACK)
    .find(({ attrs }) => attrs.for === NS.reply)
    ?.getChild('body')?.attrs;
  const [start, end] = [readCount(range?.start), readCount(range?.end)];
  if (!content.body || !content.replyTo || start === undefined || end === undefined) return;
  const characters = Array.from(content.body);
  const quote = characters.splice(start, end - start).join('');
  content.body = characters.join('');
  content.replyTo = { ...content.replyTo, quote: readLabel(quote.replace(/^> ?/gm, '')) };
}

export function writeContent(content: MessageContent): Child[] {
  const { replyTo, reactions, snippet, invitation, retracts } = content;
  const marker = (name: string, xmlns: string, id: string | undefined) => id !== undefined && xml(name, { xmlns, id });
  const quote = replyTo?.quote ? `> ${replyTo.quote}\n` : '';
  const body = retracts ? '/me retracted a message.' : content.body && quote + content.body;
  return [
    textElement('body', body),
    content.subject !== undefined && xml('subject', {}, content.subject),
    content.typing && xml(content.typing, { xmlns: NS.typing }),
    content.wantsReceipt && xml('request', { xmlns: NS.receipts }),
    content.isMarkable && xml('markable', { xmlns: NS.markers }),
    marker('received', NS.receipts, content.receiptFor),
    marker('displayed', NS.markers, content.displayedUpTo),
    marker('replace', NS.correction, content.replaces),
    marker('retract', NS.retraction, retracts),
    retracts && xml('fallback', { xmlns: NS_FALLBACK, for: NS.retraction }),
    replyTo && xml('reply', { xmlns: NS.reply, id: replyTo.id, to: replyTo.author }),
    quote &&
      xml('fallback', { xmlns: NS_FALLBACK, for: NS.reply }, xml('body', { start: 0, end: Array.from(quote).length })),
    reactions &&
      xml(
        'reactions',
        { xmlns: NS.reactions, id: reactions.id },
        reactions.emojis.map((emoji) => xml('reaction', {}, emoji)),
      ),
    content.isUnstyled && xml('unstyled', { xmlns: NS.styling }),
    content.attachment && xml('x', { xmlns: NS.attachment }, xml('url', {}, content.attachment)),
    snippet && writeSnippet(snippet),
    invitation &&
      xml('x', {
        xmlns: NS.invitation,
        jid: invitation.room,
        password: invitation.password,
        reason: invitation.reason,
        continue: invitation.continues ? 'true' : undefined,
      }),
    content.event && writeTeamEvent(content.event),
    content.payloads?.map((payload) => writePayload(payload)),
  ];
}

function writeSnippet({ firstLine, lastLine, ...attrs }: Snippet): Element {
  return xml('snippet', { xmlns: NS_MERCURY, ...attrs, start: firstLine, end: lastLine });
}
