import { xml, type Element } from '@xmpp/client';

export { xml };
export type { Child, Element } from '@xmpp/client';

// eslint-disable-next-line no-control-regex -- these are the characters that XML 1.0 forbids
const FORBIDDEN = /[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff\p{Surrogate}]/gu;

/** All outgoing XML passes here. A server ends the stream at a forbidden character. */
export function serialize(element: Element): string {
  return element.toString().replace(FORBIDDEN, '\ufffd');
}

export function childText(element: Element | undefined, name: string, xmlns?: string): string | undefined {
  return element?.getChild(name, xmlns)?.getText() || undefined;
}

/** An element that holds only text, or nothing when there is no text. */
export function textElement(name: string, text: string | undefined): Element | undefined {
  return text ? xml(name, {}, text) : undefined;
}

export function readCount(text: string | undefined): number | undefined {
  return text !== undefined && /^\d{1,15}$/.test(text) ? Number(text) : undefined;
}

/** XEP-0082. */
export function readTime(text: string | undefined): number | undefined {
  const time = text === undefined ? NaN : Date.parse(text);
  return time >= 0 ? time : undefined;
}

export function writeTime(time: number): string {
  return new Date(time).toISOString();
}

export function isTrue(text: string | undefined): boolean {
  return text === 'true' || text === '1';
}
