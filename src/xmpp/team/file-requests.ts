// Mercury's own request for a teammate's version of one file, or the diff of one commit. See docs/protocol.md.
import { randomUUID } from 'node:crypto';
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import type { Disposable } from '../../base/lifecycle';
import type { Address } from '../core/address';
import { StanzaError } from '../core/errors';
import type { Iq } from '../core/iq';
import { isTrue, xml, type Element } from '../core/xml';
import { NS_MERCURY, readPath } from './values';

/** Long enough for the owner to notice the question. */
const ANSWER_MS = 2 * 60_000;
/** For an asker that takes no parts. */
const MAX_STANZA_BYTES = 150 * 1024;
/** At a stock rate limit, chat waits two seconds behind one. */
const PART_BYTES = 16 * 1024;
const MAX_PARTS = 4096;
const MAX_HELD_ANSWERS = 8;
const MAX_FILE_BYTES = 16 * 1024 * 1024;

export interface FileRequest {
  readonly from: Address;
  readonly group: string;
  /** Empty when a commit is asked for. */
  readonly path: string;
  /** The id of the line of work whose version is wanted. */
  readonly line?: string;
  /** The commit whose diff is wanted. */
  readonly revision?: string;
}

export async function requestFile(
  iq: Pick<Iq, 'get'>,
  device: string,
  { group, path, line, revision }: Omit<FileRequest, 'from'>,
): Promise<Buffer> {
  const attrs = { xmlns: NS_MERCURY, group, line, revision, parts: 'true' };
  const parts: Buffer[] = [];
  let request: Element | undefined = revision ? xml('commit', attrs) : xml('compare', attrs, path);
  for (let size = 0; request;) {
    const answer = await iq.get(request, device, { timeoutMs: ANSWER_MS });
    const part = Buffer.from(answer?.getText() ?? '', 'base64');
    size += part.length;
    if (parts.push(part) > MAX_PARTS || size > 2 * MAX_FILE_BYTES) throw new StanzaError('not-acceptable');
    const next: string | undefined = answer?.attrs.next;
    request = next ? xml('part', { xmlns: NS_MERCURY, id: next }) : undefined;
  }
  return promisify(zlib.gunzip)(Buffer.concat(parts), { maxOutputLength: MAX_FILE_BYTES });
}

function readRequest(request: Element, from: Address): FileRequest | undefined {
  const { group = '', line, revision = '' } = request.attrs;
  if (request.name === 'commit')
    return /^([\da-f]{40}|[\da-f]{64})$/.test(revision) ? { from, group, path: '', revision } : undefined;
  const path = request.name === 'compare' && readPath(request.getText());
  return path ? { from, group, path, line } : undefined;
}

/** `provide` returns undefined to refuse. A refusal says nothing of why, or of whether the file exists. */
export function answerFileRequests(
  iq: Pick<Iq, 'handle'>,
  provide: (request: FileRequest) => Promise<Buffer | undefined>,
): Disposable {
  /** What is left of each answer, by its asker and the id of its next part. */
  const held = new Map<string, Buffer>();
  const answerWith = (name: string, asker: Address, bytes: Buffer, length: number): Element => {
    const next = bytes.length > length ? randomUUID() : undefined;
    if (next) {
      const key = `${asker} ${next}`;
      held.set(key, bytes.subarray(length));
      setTimeout(() => held.delete(key), ANSWER_MS).unref();
    }
    return xml(name, { xmlns: NS_MERCURY, next }, bytes.toString('base64', 0, length));
  };
  return iq.handle('get', NS_MERCURY, async (element, { address }) => {
    if (element.name === 'part') {
      const key = `${address} ${element.attrs.id ?? ''}`;
      const rest = held.get(key);
      if (!rest) throw new StanzaError('forbidden');
      held.delete(key);
      return answerWith('part', address, rest, PART_BYTES);
    }
    const request = readRequest(element, address);
    const content = request && (await provide(request));
    if (!content) throw new StanzaError('forbidden');
    if (held.size >= MAX_HELD_ANSWERS) throw new StanzaError('resource-constraint');
    const takesParts = isTrue(element.attrs.parts);
    const packed = content.length <= MAX_FILE_BYTES && (await promisify(zlib.gzip)(content));
    if (!packed || (!takesParts && packed.length > MAX_STANZA_BYTES)) throw new StanzaError('not-acceptable');
    return answerWith(element.name, address, packed, takesParts ? PART_BYTES : MAX_STANZA_BYTES);
  });
}
