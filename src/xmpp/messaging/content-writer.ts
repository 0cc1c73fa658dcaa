import { writePayload } from '../core/payload';
import { textElement, xml, type Child, type Element } from '../core/xml';
import { writeTeamEvent } from '../team/event';
import { NS_MERCURY } from '../team/values';
import { NS, NS_FALLBACK, type MessageContent, type Snippet } from './message-content';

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
    content.ciphertext,
    content.payloads?.map((payload) => writePayload(payload)),
  ];
}

function writeSnippet({ firstLine, lastLine, ...attrs }: Snippet): Element {
  return xml('snippet', { xmlns: NS_MERCURY, ...attrs, start: firstLine, end: lastLine });
}
