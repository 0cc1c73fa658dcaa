// XML as plain data, for extensions that speak a namespace of their own.
import { INCOMING_LIMITS } from '../stream/limits';
import { xml, type Element } from './xml';

export interface Payload {
  readonly name: string;
  /** Inherited from the parent when absent. */
  readonly namespace?: string;
  readonly attributes?: Readonly<Record<string, string>>;
  readonly children?: readonly (Payload | string)[];
}

const NAME = /^[A-Za-z_][\w.-]*$/;

export function readPayload(element: Element): Payload {
  const attributes = Object.entries(element.attrs).filter(
    (entry): entry is [string, string] => !entry[0].startsWith('xmlns'),
  );
  return {
    name: element.getName(),
    namespace: element.getNS(),
    attributes: Object.fromEntries(attributes),
    children: element.children.map((child) => (typeof child === 'string' ? child : readPayload(child))),
  };
}

/** Names are checked because, unlike text, they are not escaped. */
export function writePayload({ name, namespace, attributes = {}, children = [] }: Payload, depth = 2): Element {
  if (depth > INCOMING_LIMITS.depth)
    throw new Error(`A payload may be at most ${INCOMING_LIMITS.depth - 1} elements deep.`);
  const invalid = [name, ...Object.keys(attributes)].find(
    (text) => text !== 'xml:lang' && (!NAME.test(text) || text === 'xmlns'),
  );
  if (invalid !== undefined) throw new Error(`"${invalid}" cannot be the name of an element or attribute.`);
  return xml(
    name,
    { ...attributes, xmlns: namespace },
    children.map((child) => (typeof child === 'string' ? child : writePayload(child, depth + 1))),
  );
}
