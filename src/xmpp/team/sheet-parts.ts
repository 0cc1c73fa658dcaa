// The items that carry a sheet: a small head, and pages that are seldom written. See docs/radar-protocol.md.
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { digest } from '../../base/text';
import { readTime, writeTime, xml, type Element } from '../core/xml';
import { NS_MERCURY, readLabel } from './values';

/** JSON by key. */
export type Records = ReadonlyMap<string, string>;

export interface SheetHead {
  readonly kind: 'lines';
  readonly time: number;
  /** The device to ask for a comparison. */
  readonly device?: string;
  /** The ids of the pages that it amends, in order. */
  readonly pages: readonly string[];
  /** A JSON object. A null takes away a record of the pages. */
  readonly records: string;
}

export interface SheetPage {
  readonly kind: 'lines-page';
  readonly id: string;
  readonly data: string;
}

export type SheetPart = SheetHead | SheetPage;

/** A server that limits the rate lets nothing overtake a stanza, so none is large. */
export const PAGE_CHARACTERS = 16 * 1024;
const MAX_PAGES = 8;
const MAX_UNPACKED_BYTES = 2 * 1024 * 1024;

export function writeSheetPart(part: SheetPart): Element {
  const xmlns = NS_MERCURY;
  if (part.kind === 'lines-page') return xml('lines-page', { xmlns, id: part.id }, part.data);
  const { time, device, pages, records } = part;
  return xml('lines', { xmlns, time: writeTime(time), device, pages: pages.join(' ') || undefined }, records);
}

export function readSheetPart(element: Element): SheetPart | undefined {
  const { id = '', time, device, pages = '' } = element.attrs;
  if (element.name === 'lines-page') return { kind: 'lines-page', id, data: element.getText() };
  if (element.name !== 'lines') return undefined;
  return {
    kind: 'lines',
    time: Math.min(readTime(time) ?? Infinity, Date.now()),
    device: readLabel(device),
    pages: pages.split(' ', MAX_PAGES).filter(Boolean),
    records: element.getText(),
  };
}

export function joinRecords(records: Iterable<readonly [string, string]>): string {
  const text = `{${[...records].map(([key, json]) => `${JSON.stringify(key)}:${json}`).join()}}`;
  // JSON lets these stand, and XML does not.
  return text.replace(/[\ufffe\uffff]/g, (character) => `\\u${character.charCodeAt(0).toString(16)}`);
}

/** Undefined when it is not a JSON object. */
export function splitRecords(text: string): Map<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return value && typeof value === 'object' && !Array.isArray(value) ? new Map(Object.entries(value)) : undefined;
  } catch {
    return undefined;
  }
}

/** Undefined when a reader would refuse them for their size. */
export function packPages(records: Records): SheetPage[] | undefined {
  const text = joinRecords(records);
  const packed = deflateRawSync(text).toString('base64');
  if (packed.length > MAX_PAGES * PAGE_CHARACTERS || Buffer.byteLength(text) > MAX_UNPACKED_BYTES) return undefined;
  return Array.from({ length: Math.ceil(packed.length / PAGE_CHARACTERS) }, (_, index) => {
    const data = packed.slice(index * PAGE_CHARACTERS, (index + 1) * PAGE_CHARACTERS);
    return { kind: 'lines-page', id: digest(data, 8), data };
  });
}

export function unpackPages(pages: readonly SheetPage[]): Map<string, unknown> | undefined {
  try {
    const packed = Buffer.from(pages.map(({ data }) => data).join(''), 'base64');
    return splitRecords(inflateRawSync(packed, { maxOutputLength: MAX_UNPACKED_BYTES }).toString());
  } catch {
    return undefined;
  }
}
