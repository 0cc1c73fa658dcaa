import type { Element } from '../core/xml';

export const INCOMING_LIMITS = {
  depth: 64,
  stanzaCharacters: 1024 * 1024,
  /** A large roster arrives as one answer. */
  iqCharacters: 8 * 1024 * 1024,
  /** Beyond this even skipping a stanza costs too much memory, and the stream ends. */
  streamCharacters: 16 * 1024 * 1024,
};

const refused = new WeakSet<Element>();

/** A stanza past a limit still arrives, emptied, so that it can be counted and its refusal shown. */
export function wasRefused(stanza: Element): boolean {
  return refused.has(stanza);
}

export function markRefused(stanza: Element): void {
  refused.add(stanza);
}
