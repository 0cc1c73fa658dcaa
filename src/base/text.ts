import { createHash } from 'node:crypto';

/** Most text is this, and needs no new string. */
const PLAIN_WORDS = /^[!-~]+(?: [!-~]+)*$/;

export function plural(count: number, one: string, many = `${one}s`): string {
  return `${String(count).replace(/\B(?=(\d{3})+$)/g, ',')} ${count === 1 ? one : many}`;
}

export function truncate(text: string, length: number): string {
  return text.length <= length ? text : `${text.slice(0, length - 1).replace(/[\ud800-\udbff]$/, '')}…`;
}

/** One line, without the controls that move a cursor or reverse the direction of what follows. */
export function singleLine(text: string, length = 200): string {
  if (text.length <= length && PLAIN_WORDS.test(text)) return text;
  return truncate(
    text
      .slice(0, length * 4)
      .replace(/[\p{Cc}\s\u202a-\u202e\u2066-\u2069]+/gu, ' ')
      .trim(),
    length,
  );
}

/** "a, b, c and 4 more", where `total` may count items that are not in the list. */
export function listSome(items: readonly string[], shown: number, total = items.length): string {
  const named = items.slice(0, shown);
  const rest = total - named.length;
  return rest > 0 ? `${named.join(', ')} and ${plural(rest, 'more', 'more')}` : named.join(', ');
}

export function age(time: number, now = Date.now()): string {
  const minutes = Math.floor((now - time) / 60_000);
  if (minutes < 1) return 'just now';
  if (minutes < 60) return `${minutes} min ago`;
  if (minutes < 48 * 60) return `${Math.floor(minutes / 60)} h ago`;
  return `${Math.floor(minutes / (24 * 60))} days ago`;
}

export function digest(text: string, length = 20): string {
  return createHash('sha256').update(text).digest('hex').slice(0, length);
}
