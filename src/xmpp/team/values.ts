// Checks for the values in Mercury's own payloads, which come from other people and may end up near git.
import { singleLine } from '../../base/text';

export const NS_MERCURY = 'urn:mercury:cm:1';

export function readRevision(text: string | undefined): string | undefined {
  return text !== undefined && /^[0-9a-f]{7,64}$/.test(text) ? text : undefined;
}

/** A path inside a repository, and outside its git directory, on any platform. */
export function readPath(text: string | undefined): string | undefined {
  if (!text || text.length > 4096 || /^[a-z]:/i.test(text)) return undefined;
  return text.split(/[/\\]/).some((part) => /^(\.{0,2}|\.git|git~1)[. ]*(:.*)?$/i.test(part)) ? undefined : text;
}

export function readLabel(text: string | undefined, length?: number): string | undefined {
  return (text && singleLine(text, length)) || undefined;
}

/** An address that git can clone from, with no password, no local path and no transport that runs a command. */
export function readRemoteUrl(text: string | undefined): string | undefined {
  const host = String.raw`[a-z0-9][\w.-]*`;
  const user = String.raw`\w[\w.-]*@`;
  const path = String.raw`[\p{L}\p{N}_~%+.][\p{L}\p{N}_~%+./-]*`;
  const shapes = [
    `(https?|git)://${host}(:\\d+)?/${path}`,
    `ssh://(${user})?${host}(:\\d+)?/${path}`,
    `${user}${host}:/?${path}`,
  ];
  return text && text.length <= 500 && new RegExp(`^(${shapes.join('|')})$`, 'iu').test(text) ? text : undefined;
}
