// Reads .mercury.json, and says where it is wrong.
import { parseTree, printParseErrorCode, type Node, type ParseError } from 'jsonc-parser';
import { unique } from '../../../base/collections';
import { describeError } from '../../../base/log';
import { singleLine } from '../../../base/text';
import { parseAddress, type Address } from '../../../xmpp/core/address';
import { CUSTOM_KINDS, EVENT_KINDS, GROUP_FILE, type Group, type Member } from '../group';

export interface FileProblem {
  readonly message: string;
  /** Counted from 0, like `column`. */
  readonly line: number;
  readonly column: number;
  readonly length: number;
  /** A warning leaves the file usable. */
  readonly isWarning: boolean;
}

export interface GroupFile {
  /** Undefined when there is an error. */
  readonly group: Group | undefined;
  readonly problems: readonly FileProblem[];
}

export const FILE_VERSION = 1;
/** The first release refuses it, and would otherwise pass over "encryption" and send in the clear. */
export const SEALED_FILE_VERSION = 2;
export const MAX_FILE_LENGTH = 256 * 1024;
const MAX_PATTERN_LENGTH = 300;
const MAX_PROBLEMS = 50;
const ONE_OBJECT = 'one object, such as { "members": [] }';
const KEYS = [
  '$schema',
  'version',
  'id',
  'project',
  'members',
  'room',
  'events',
  'branches',
  'ignore',
  'delivery',
  'encryption',
];

type Place = Pick<Node, 'offset' | 'length'>;
const START: Place = { offset: 0, length: 1 };

export function describeProblem({ line, message }: FileProblem): string {
  return `${GROUP_FILE}, line ${line + 1}: ${message}`;
}

export function parseJson(text: string, errors: ParseError[] = []): Node | undefined {
  return parseTree(text, errors, { allowTrailingComma: true });
}

export function readGroupFile(text: string, folderName: string): GroupFile {
  const reader = new Reader(text);
  const root = reader.syntax();
  const group = root && reader.group(root, folderName);
  return { group: reader.hasError ? undefined : group, problems: reader.problems };
}

function describeSyntaxError(text: string, { error, offset, length }: ParseError): string {
  const code = printParseErrorCode(error);
  if (code === 'InvalidSymbol') return `${singleLine(text.slice(offset, offset + length), 40)} does not belong here`;
  if (code === 'InvalidEscapeCharacter' || code === 'InvalidUnicode')
    return 'write / between folders, and \\\\ for a backslash';
  // "CommaExpected" becomes "comma expected".
  return code.replace(/\B[A-Z]/g, ' $&').toLowerCase();
}

class Reader {
  readonly problems: FileProblem[] = [];
  hasError = false;

  constructor(private readonly text: string) {}

  syntax(): Node | undefined {
    const { text } = this;
    const marker = /^(<{7}|={7}|>{7})/m.exec(text);
    // A code page cannot be told from its bytes, and a misread pattern would share what it was meant to keep back.
    const misread = text.indexOf('\ufffd');
    if (text.length > MAX_FILE_LENGTH) this.report(START, `The file is larger than ${MAX_FILE_LENGTH / 1024} KB.`);
    else if (text.trim() === '') this.report(START, `The file is empty. It must hold ${ONE_OBJECT}.`);
    else if (marker) this.report({ offset: marker.index, length: 7 }, 'Resolve this merge conflict.');
    else if (misread >= 0)
      this.report({ offset: misread, length: 1 }, 'This character is not UTF-8. Save the file as UTF-8.');
    const root = this.hasError ? undefined : this.parse();
    return this.hasError ? undefined : root;
  }

  private parse(): Node | undefined {
    const errors: ParseError[] = [];
    try {
      const root = parseJson(this.text, errors);
      const [error] = errors;
      if (error) this.report(error, `This is not valid JSON: ${describeSyntaxError(this.text, error)}.`);
      return root;
    } catch {
      this.report(START, 'The file is nested too deeply.');
      return undefined;
    }
  }

  group(root: Node, folderName: string): Group | undefined {
    const version = root.children?.find((property) => property.children?.[0]?.value === 'version')?.children?.[1];
    if (version && Number(version.value) > SEALED_FILE_VERSION) {
      this.report(
        version,
        `This file has version ${Number(version.value)}, from a newer Mercury. It is left untouched. Update Mercury.`,
      );
      return undefined;
    }
    if (version && ![FILE_VERSION, SEALED_FILE_VERSION].includes(Number(version.value)))
      this.report(version, `"version" must be ${FILE_VERSION}, or ${SEALED_FILE_VERSION} for a sealed group.`);
    const fields = this.fields(root, KEYS, `The file must hold ${ONE_OBJECT}.`);
    if (root.type === 'object' && !fields.has('members')) this.report({ ...root, length: 1 }, '"members" is required.');
    const members = this.members(fields.get('members'));
    const project = this.label(fields.get('project'), 'project') ?? singleLine(folderName);
    const patterns = (key: string) => this.list(fields.get(key), key, (node) => this.pattern(node));
    return {
      id: this.label(fields.get('id'), 'id') ?? project,
      project,
      members,
      room: this.address(fields.get('room')),
      events: unique(
        this.list(fields.get('events'), 'events', (node) => this.kind(node)) ?? [...EVENT_KINDS, CUSTOM_KINDS],
      ),
      branches: [patterns('branches') ?? ['**']],
      ignore: [patterns('ignore') ?? []],
      delivery: this.delivery(fields.get('delivery')),
      ...this.encryption(fields.get('encryption'), version),
    };
  }

  private fields(node: Node, known: readonly string[], notAnObject: string): Map<string, Node> {
    const fields = new Map<string, Node>();
    if (node.type !== 'object') {
      this.report(node, notAnObject);
      return fields;
    }
    for (const { children: [key, value] = [] } of node.children ?? []) {
      if (!key || !value) continue;
      const typed = String(key.value);
      // Passing over "Ignore" as unknown would share what its author meant to keep back.
      const name = typed.trim().toLowerCase();
      if (fields.has(name)) this.report(key, `"${name}" is given twice.`);
      else if (!known.includes(name))
        this.report(key, `"${singleLine(typed, 40)}" is not known, and has no effect.`, true);
      else if (value.type !== 'null') fields.set(name, value);
    }
    return fields;
  }

  private list<T>(node: Node | undefined, name: string, read: (item: Node) => T | undefined): T[] | undefined {
    if (node && node.type !== 'array') this.report(node, `"${name}" must be a list in square brackets.`);
    return node?.type === 'array' ? node.children?.map(read).filter((item) => item !== undefined) : undefined;
  }

  private string(node: Node | undefined, what: string): string | undefined {
    if (node && node.type !== 'string') this.report(node, `${what} must be text in double quotes.`);
    return node?.type === 'string' ? String(node.value).trim() : undefined;
  }

  private label(node: Node | undefined, name: string): string | undefined {
    return singleLine(this.string(node, `"${name}"`) ?? '').normalize() || undefined;
  }

  private address(node: Node | undefined): Address | undefined {
    const typed = this.string(node, 'An address');
    try {
      return typed === undefined ? undefined : parseAddress(typed);
    } catch (error) {
      this.report(node ?? START, describeError(error));
      return undefined;
    }
  }

  /** Someone who is listed twice keeps their first place and their first name. */
  private members(list: Node | undefined): Member[] {
    const members = new Map<Address, Member>();
    for (const { address, name } of this.list(list, 'members', (node) => this.member(node)) ?? [])
      members.set(address, { address, name: members.get(address)?.name ?? name });
    return [...members.values()];
  }

  private member(node: Node): Member | undefined {
    const fields =
      node.type === 'string'
        ? new Map([['address', node]])
        : this.fields(node, ['address', 'name'], 'A member is an address, or an object with "address" and "name".');
    if (node.type === 'object' && !fields.has('address')) this.report(node, 'This member has no "address".');
    const address = this.address(fields.get('address'));
    return address && { address, name: this.label(fields.get('name'), 'name') };
  }

  private kind(node: Node): string | undefined {
    const kind = this.string(node, 'A kind of event')?.toLowerCase();
    if (kind === undefined || kind === CUSTOM_KINDS || EVENT_KINDS.includes(kind)) return kind;
    this.report(
      node,
      `"${singleLine(kind, 40)}" is no kind of event. Use ${EVENT_KINDS.join(', ')} or ${CUSTOM_KINDS}.`,
      true,
    );
    return undefined;
  }

  private pattern(node: Node): string | undefined {
    if (!this.string(node, 'A pattern')) return undefined;
    const typed = String(node.value).trimEnd();
    // To JSON, the Windows path "src\temp" holds a tab. As it stands, it would keep nothing back.
    const repaired = typed.replace(/[\b\f\n\r\t]/g, (control) => `/${JSON.stringify(control).charAt(2)}`);
    const pattern = repaired.trim();
    if (repaired !== typed)
      this.report(node, `This is read as "${singleLine(pattern, 80)}". Write / between folders.`, true);
    if (pattern.length > MAX_PATTERN_LENGTH)
      this.report(node, `A pattern may have at most ${MAX_PATTERN_LENGTH} characters.`);
    return pattern;
  }

  private delivery(node: Node | undefined): Group['delivery'] {
    const delivery = this.string(node, '"delivery"')?.toLowerCase() ?? 'store';
    if (delivery === 'store' || delivery === 'online-only') return delivery;
    this.report(node ?? START, '"delivery" must be "store" or "online-only".');
    return 'store';
  }

  /** Either without the other is a slip, and passing over it could send in the clear what was meant to be sealed. */
  private encryption(node: Node | undefined, version: Node | undefined): Pick<Group, 'encryption'> {
    const isSealedVersion = Number(version?.value) === SEALED_FILE_VERSION;
    if (!node) {
      if (version && isSealedVersion)
        this.report(version, `Version 2 is for a sealed group. Add "encryption": "required", or make it version 1.`);
      return {};
    }
    if (this.string(node, '"encryption"')?.toLowerCase() !== 'required')
      this.report(node, '"encryption" must be "required", or left out.');
    else if (!isSealedVersion) this.report(node, 'A sealed group needs "version": 2, which an older Mercury refuses.');
    return { encryption: 'required' };
  }

  private report({ offset, length }: Place, message: string, isWarning = false): void {
    const isFirstError = !isWarning && !this.hasError;
    this.hasError ||= !isWarning;
    if (this.problems.length >= MAX_PROBLEMS && !isFirstError) return;
    const lines = this.text.slice(0, offset).split(/\r\n?|\n/);
    this.problems.push({ message, isWarning, length, line: lines.length - 1, column: lines.at(-1)?.length ?? 0 });
  }
}
