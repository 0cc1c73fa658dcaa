import { unique } from '../../base/collections';
import { NS_MUC_USER } from '../contacts/presence';
import { readAddress } from '../core/address';
import { readPayload } from '../core/payload';
import { childText, isTrue, readCount, type Element } from '../core/xml';
import { NS_OMEMO } from '../omemo/namespaces';
import { readTeamEvent } from '../team/event';
import { NS_MERCURY, readLabel, readPath, readRevision } from '../team/values';
import { NS, isReservedNamespace, NS_FALLBACK, type MessageContent, type Snippet } from './message-content';

const NS_ENCRYPTION = 'urn:xmpp:eme:0'; // XEP-0380

const ENCRYPTION_NAMES = new Map([
  [NS_OMEMO, 'OMEMO'],
  ['urn:xmpp:omemo:2', 'OMEMO 2'],
  ['urn:xmpp:openpgp:0', 'OpenPGP'],
  ['jabber:x:encrypted', 'OpenPGP'],
  ['urn:xmpp:otr:0', 'OTR'],
]);

const MAX_REACTIONS = 12;

/** One pass over the children, since most messages have few and this runs for every one. */
export function readContent(stanza: Element, arrival: number): MessageContent {
  const content: MessageContent = {};
  for (const child of stanza.getChildElements()) readChild(child, content, arrival);
  if (content.replyTo) separateQuote(stanza, content);
  if (content.body?.startsWith('?OTR')) content.encryption = 'OTR';
  if (content.retracts ?? content.reactions ?? content.encryption) content.body = undefined;
  // Some clients announce even a message that only carries keys.
  if (content.encryptedIn && !stanza.getChild('encrypted', NS_OMEMO)?.getChild('payload'))
    content.encryption = undefined;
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
      if (id) content.reactions = { id, emojis: unique(emojis).slice(0, MAX_REACTIONS) };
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
  if (namespace === NS_OMEMO && name === 'encrypted') content.encryptedIn = child.parent ?? undefined;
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
