import { singleLine } from '../../base/text';
import type { ChatMessage } from '../../chat/timeline';
import { readFileLink } from '../../crypto/file';
import { withoutStyling } from '../../webview/styling';

type Excerpted = Partial<Pick<ChatMessage, 'body' | 'subject' | 'notice' | 'snippet' | 'isUnstyled' | 'isRetracted'>>;

/** A message in one line of plain words, for quotations, toasts and search results. */
export function excerptOf(message: Excerpted, length = 200): string {
  const { subject, notice, isUnstyled, isRetracted } = message;
  if (isRetracted) return 'A retracted message';
  // The link holds the file's key.
  if (readFileLink(message.body)) return 'An encrypted file';
  const body = bodyWithoutPlace(message)?.slice(0, length * 20);
  const text = body === undefined || isUnstyled ? body : withoutStyling(body);
  return singleLine([subject, text ?? notice].filter(Boolean).join(': '), length);
}

/** A shared selection names its place in its first line, for clients that know no snippets. */
export function bodyWithoutPlace({ body, snippet }: Excerpted): string | undefined {
  return snippet ? body?.replace(/^.*\n(?=```)/, '') : body;
}
