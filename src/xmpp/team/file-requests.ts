// Mercury's own request for a teammate's version of one file. See docs/protocol.md.
import { gunzipSync, gzipSync } from 'node:zlib';
import type { Disposable } from '../../base/lifecycle';
import type { Address } from '../core/address';
import { StanzaError } from '../core/errors';
import type { Iq } from '../core/iq';
import { xml } from '../core/xml';
import { NS_MERCURY, readPath } from './values';

/** Long enough for the owner to notice the question. */
const ANSWER_MS = 2 * 60_000;
const MAX_PACKED_BYTES = 150 * 1024;
const MAX_FILE_BYTES = 8 * 1024 * 1024;

export interface FileRequest {
  readonly from: Address;
  readonly group: string;
  readonly path: string;
  /** The id of the line of work whose version is wanted. */
  readonly line?: string;
}

export async function requestFile(
  iq: Pick<Iq, 'get'>,
  device: string,
  { group, path, line }: Omit<FileRequest, 'from'>,
): Promise<Buffer> {
  const request = xml('compare', { xmlns: NS_MERCURY, group, line }, path);
  const answer = await iq.get(request, device, { timeoutMs: ANSWER_MS });
  return gunzipSync(Buffer.from(answer?.getText() ?? '', 'base64'), { maxOutputLength: MAX_FILE_BYTES });
}

/** `provide` returns undefined to refuse. A refusal says nothing of why, or of whether the file exists. */
export function answerFileRequests(
  iq: Pick<Iq, 'handle'>,
  provide: (request: FileRequest) => Promise<Buffer | undefined>,
): Disposable {
  return iq.handle('get', NS_MERCURY, async (request, { address }) => {
    const path = request.name === 'compare' && readPath(request.getText());
    const { group = '', line } = request.attrs;
    const content = path && (await provide({ from: address, group, path, line }));
    if (!content) throw new StanzaError('forbidden');
    const packed = content.length <= MAX_FILE_BYTES && gzipSync(content);
    if (!packed || packed.length > MAX_PACKED_BYTES) throw new StanzaError('not-acceptable');
    return xml('compare', { xmlns: NS_MERCURY }, packed.toString('base64'));
  });
}
