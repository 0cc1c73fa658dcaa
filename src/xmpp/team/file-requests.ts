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
}

export async function requestFile(iq: Iq, device: string, group: string, path: string): Promise<Buffer> {
  const answer = await iq.get(xml('compare', { xmlns: NS_MERCURY, group }, path), device, { timeoutMs: ANSWER_MS });
  return gunzipSync(Buffer.from(answer?.getText() ?? '', 'base64'), { maxOutputLength: MAX_FILE_BYTES });
}

/** `provide` returns undefined to refuse. A refusal says nothing of why, or of whether the file exists. */
export function answerFileRequests(iq: Iq, provide: (request: FileRequest) => Promise<Buffer | undefined>): Disposable {
  return iq.handle('get', NS_MERCURY, async (request, { address }) => {
    const path = request.name === 'compare' && readPath(request.getText());
    const content = path && (await provide({ from: address, group: request.attrs.group ?? '', path }));
    if (!content) throw new StanzaError('forbidden');
    const packed = content.length <= MAX_FILE_BYTES && gzipSync(content);
    if (!packed || packed.length > MAX_PACKED_BYTES) throw new StanzaError('not-acceptable');
    return xml('compare', { xmlns: NS_MERCURY }, packed.toString('base64'));
  });
}
