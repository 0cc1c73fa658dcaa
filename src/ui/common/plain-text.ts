// VS Code finds links, icons and Markdown in the strings that it shows. These keep other people's text as text.
import { singleLine } from '../../base/text';

const ZERO_WIDTH_SPACE = '\u200b';

/** For toasts, quick picks, input boxes, view messages and the status bar. */
export function inert(text: string): string {
  return text.replaceAll('](', `]${ZERO_WIDTH_SPACE}(`).replaceAll('$(', `$${ZERO_WIDTH_SPACE}(`);
}

export function inertLine(text: string, length?: number): string {
  return inert(singleLine(text, length));
}

/** Escapes every punctuation mark, so that not even a bare address becomes a link. */
export function markdownText(text: string): string {
  return inertLine(text).replace(/[!-/:-@[-`{-~]/g, '\\$&');
}
