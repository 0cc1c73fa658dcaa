// Which parts of a message are encrypted, and how they are put back. Pure.
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import type { PlainPayload } from '../../crypto/payload';
import { CryptoError } from '../../crypto/symmetric';
import { readPayload, writePayload, type Payload } from '../core/payload';
import { textElement, xml, type Element } from '../core/xml';
import { readContent } from '../messaging/content-reader';
import { writeContent } from '../messaging/content-writer';
import { NS, NS_FALLBACK, type MessageContent } from '../messaging/message-content';

/** Other clients must find these outside the ciphertext. They hold ids and flags, and none of the user's words. */
const OUTSIDE = [NS.typing, NS.receipts, NS.markers, NS.correction, NS.reply, NS.styling, NS.invitation, NS_FALLBACK];
const MAX_PACKED_BYTES = 2 * 1024 * 1024;
/** So that a length tells less. Inflating ignores what follows the end. */
const PADDING_BYTES = 64;

export function splitContent(content: MessageContent): { outside: Element[]; inside: PlainPayload } {
  const children = messageOf(writeContent(content)).getChildElements();
  const body = children.find((child) => child.is('body', 'jabber:client'));
  const annex = children.filter((child) => child !== body && !isOutside(child));
  return {
    outside: children.filter(isOutside),
    inside: { body: body && Buffer.from(body.getText()), annex: annex.length > 0 ? pack(annex) : undefined },
  };
}

/** Whatever else stood outside is dropped: the server could have written it. */
export function joinContent(stanza: Element, { body, annex }: PlainPayload, arrival: number): MessageContent {
  const text = body?.toString();
  const outside = stanza.getChildElements().filter(isOutside);
  const whole = messageOf([textElement('body', text), outside, annex && unpack(annex)]);
  const content = readContent(whole, arrival);
  if (!content.replyTo || content.body === undefined || isAfterQuote(content.body, text ?? '')) return content;
  // The range of a reply's quotation stands outside, so the server could use it to cut words out of the message.
  return { ...content, body: text, replyTo: { ...content.replyTo, quote: undefined } };
}

function isAfterQuote(rest: string, text: string): boolean {
  return text.endsWith(rest) && /^(>[^\n]*\n+)*$/.test(text.slice(0, text.length - rest.length));
}

export function pack(elements: readonly Element[]): Buffer {
  const packed = deflateRawSync(JSON.stringify(elements.map((element) => compact(readPayload(element)))));
  return Buffer.concat([packed], Math.ceil(packed.length / PADDING_BYTES) * PADDING_BYTES);
}

export function unpack(packed: Buffer): Element[] {
  try {
    const json: unknown = JSON.parse(inflateRawSync(packed, { maxOutputLength: MAX_PACKED_BYTES }).toString());
    return (json as unknown[]).map((element) => writePayload(expand(element)));
  } catch {
    throw new CryptoError('malformed');
  }
}

/** `[name, attributes, ...children]`, as JsonML has it. */
function compact({ name, namespace, attributes, children = [] }: Payload, inherited?: string): unknown[] {
  return [
    name,
    { ...attributes, xmlns: namespace === inherited ? undefined : namespace },
    ...children.map((child) => (typeof child === 'string' ? child : compact(child, namespace))),
  ];
}

function expand(json: unknown): Payload {
  const [name, fields, ...children] = json as [unknown, Record<string, unknown>, ...unknown[]];
  if ([name, ...Object.values(fields)].some((value) => typeof value !== 'string')) throw new CryptoError('malformed');
  const { xmlns: namespace, ...attributes } = fields as Record<string, string>;
  const expanded = children.map((child) => (typeof child === 'string' ? child : expand(child)));
  return { name: name as string, namespace, attributes, children: expanded };
}

function isOutside(child: Element): boolean {
  return OUTSIDE.includes(child.getNS() ?? '');
}

function messageOf(children: ReturnType<typeof writeContent>): Element {
  return xml('message', { xmlns: 'jabber:client' }, children);
}
