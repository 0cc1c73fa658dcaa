// Writes a new .mercury.json, and changes the members and the sealing in the text of one.
// The library's own list edits move and drop comments.
import { createScanner, type Node } from 'jsonc-parser';
import { parseAddress, type Address } from '../../../xmpp/core/address';
import type { Member } from '../group';
import { FILE_VERSION, parseJson, SEALED_FILE_VERSION } from './file-reader';

/** Without `address` it adds a member, and without `member` it removes one. */
export interface MemberEdit {
  readonly address?: Address;
  readonly member?: Member;
}

export interface NewGroup {
  readonly id: string;
  readonly project: string;
  readonly members: readonly Member[];
  readonly room?: Address;
  readonly isSealed?: boolean;
}

export function writeGroupFile({ id, project, members, room, isSealed }: NewGroup): string {
  const format = isSealed ? { version: SEALED_FILE_VERSION, encryption: 'required' } : { version: FILE_VERSION };
  const entries = members.map((member) => (member.name ? member : member.address));
  return `${JSON.stringify({ ...format, id, project, members: entries, room }, null, 2)}\n`;
}

/** `text` must be a file without errors. */
export function editMembers(text: string, { address, member }: MemberEdit): string {
  const list = field(parseJson(text), 'members');
  if (!list) throw new Error('The file has no list of members.');
  const entry = member && entryOf(member);
  const listed = list.children?.filter((node) => addressIn(node) === (address ?? member?.address)) ?? [];
  const last = listed.at(-1);
  if (!last) return entry ? append(text, list, entry) : text;
  // Each removal moves what follows it, so the text is read again.
  if (!entry || listed.length > 1) return editMembers(remove(text, list, last), { address, member });
  return address ? splice(text, last.offset, last.length, entry) : text;
}

function entryOf({ address, name }: Member): string {
  return name ? `{ "address": ${JSON.stringify(address)}, "name": ${JSON.stringify(name)} }` : JSON.stringify(address);
}

function addressIn(entry: Node): Address {
  return parseAddress(String((field(entry, 'address') ?? entry).value));
}

/** `text` must be a file without errors. */
export function editSealing(text: string, isSealed: boolean): string {
  const versioned = setField(text, 'version', String(isSealed ? SEALED_FILE_VERSION : FILE_VERSION));
  return setField(versioned, 'encryption', isSealed ? '"required"' : undefined);
}

function setField(text: string, name: string, json: string | undefined): string {
  const root = parseJson(text);
  const value = field(root, name);
  if (!root) throw new Error('The file holds no group.');
  if (json === undefined) return value?.parent ? remove(text, root, value.parent) : text;
  return value ? splice(text, value.offset, value.length, json) : append(text, root, `"${name}": ${json}`);
}

function field(object: Node | undefined, name: string): Node | undefined {
  return object?.children?.find(({ children }) => String(children?.[0]?.value).trim().toLowerCase() === name)
    ?.children?.[1];
}

function splice(text: string, offset: number, length: number, inserted = ''): string {
  return text.slice(0, offset) + inserted + text.slice(offset + length);
}

function commaAfter(text: string, node: Node): number | undefined {
  const scanner = createScanner(text, true);
  scanner.setPosition(node.offset + node.length);
  scanner.scan();
  return text[scanner.getTokenOffset()] === ',' ? scanner.getTokenOffset() : undefined;
}

/** What goes before a new last entry: a line of its own where the closing bracket has one. */
function gapBefore(text: string, list: Node, spaceAtEnd: string): string {
  const last = list.children?.at(-1);
  const lineEnd = /\r?\n/.exec(spaceAtEnd)?.[0];
  if (!lineEnd) return last ? ' ' : '';
  const lineStart = text.lastIndexOf('\n', (last ?? list).offset) + 1;
  const indent = /^[ \t]*/.exec(text.slice(lineStart))?.[0] ?? '';
  return lineEnd + indent + (last ? '' : '  ');
}

/** After any comment on the last entry, and with a trailing comma if that had one. */
function append(text: string, list: Node, entry: string): string {
  const last = list.children?.at(-1);
  const inside = text.slice(0, list.offset + list.length - 1);
  const end = inside.trimEnd().length;
  const gap = gapBefore(text, list, inside.slice(end));
  const hasComma = last !== undefined && commaAfter(text, last) !== undefined;
  const added = splice(text, end, 0, gap + entry + (hasComma ? ',' : ''));
  return last && !hasComma ? splice(added, last.offset + last.length, 0, ',') : added;
}

/** Takes one comma with it, and its line if nothing else is on that. Comments stay. */
function remove(text: string, list: Node, node: Node): string {
  const comma = commaAfter(text, node);
  const previous = list.children?.[list.children.indexOf(node) - 1];
  const commaBefore = comma === undefined && previous ? commaAfter(text, previous) : undefined;
  let before = text.slice(0, node.offset);
  const after = (comma === undefined ? text : splice(text, comma, 1))
    .slice(node.offset + node.length)
    .replace(/^[ \t]+/, '');
  if (commaBefore !== undefined) before = splice(before, commaBefore, 1);
  const startsLine = /\n[ \t]*$/.test(before.slice(-200));
  const trimmed = before.replace(/[ \t]{1,200}$/, '');
  if (startsLine && /^\r?\n/.test(after)) return trimmed + after.replace(/^\r?\n/, '');
  return (!startsLine && after.startsWith(']') ? trimmed : before) + after;
}
