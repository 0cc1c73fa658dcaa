// XEP-0363: sending a file through the server's HTTP store.

import { Readable } from 'node:stream';
import type { Connection } from '../core/connection';
import type { Discovery, EntityInfo } from '../core/discovery';
import { hasCondition } from '../core/errors';
import type { Iq } from '../core/iq';
import { readCount, xml } from '../core/xml';

export const NS_UPLOAD = 'urn:xmpp:http:upload:0';
export const STALL_MS = 60_000;

export interface Upload {
  readonly name: string;
  readonly size: number;
  readonly type: string;
  readonly open: () => Readable;
  readonly signal?: AbortSignal;
  readonly onProgress?: (sentBytes: number) => void;
}

/** The server refused a slot for a limit that it had not stated, such as a day's quota. */
export function isOverQuota(error: unknown): boolean {
  return hasCondition(error, 'resource-constraint', 'not-acceptable');
}

export class Uploader {
  /** By the description of a service, which lasts for a session. */
  private readonly origins = new WeakMap<EntityInfo, string>();
  constructor(
    private readonly connection: Connection,
    private readonly iq: Iq,
    private readonly discovery: Discovery,
  ) {}

  /** A slot proves little: its host may be out of reach, or have another certificate. */
  async tryOut(): Promise<void> {
    const bytes = Buffer.from('Mercury checked that uploads work.\n');
    await this.upload({
      name: 'mercury-check.txt',
      size: bytes.length,
      type: 'text/plain',
      open: () => Readable.from([bytes]),
    });
  }

  /** Whether the server has an upload service that takes a file of this size. */
  async takes(size: number): Promise<boolean> {
    const service = await this.discovery.findService(NS_UPLOAD);
    return service !== undefined && size <= (readCount(service.details['max-file-size']) ?? Infinity);
  }

  /** Where the server keeps uploads. It says so only in a slot, and this one stays empty. */
  async origin(): Promise<string | undefined> {
    const service = await this.discovery.findService(NS_UPLOAD);
    if (!service) return undefined;
    if (!this.origins.has(service)) {
      const request = xml('request', { xmlns: NS_UPLOAD, filename: 'mercury-check.txt', size: 1 });
      const url = (await this.iq.get(request, service.address))?.getChild('get')?.attrs.url;
      if (url?.startsWith('https://')) this.origins.set(service, new URL(url).origin);
    }
    return this.origins.get(service);
  }

  /** Returns the address from which the file can be fetched. */
  async upload(file: Upload): Promise<string> {
    const service = await this.discovery.findService(NS_UPLOAD);
    if (!service) throw new Error('Sending files is off, because the server has no upload service.');
    const limit = readCount(service.details['max-file-size']);
    if (limit !== undefined && file.size > limit)
      throw new Error(`The server takes files of at most ${Math.floor(limit / 1024)} KB.`);
    const request = xml('request', {
      xmlns: NS_UPLOAD,
      filename: file.name,
      size: file.size,
      'content-type': file.type,
    });
    const slot = await this.iq.get(request, service.address);
    const [put, get] = [slot?.getChild('put'), slot?.getChild('get')?.attrs.url];
    if (!put?.attrs.url?.startsWith('https://') || !get?.startsWith('https://'))
      throw new Error('The server offered no encrypted place for the file.');
    const headers = put
      .getChildren('header')
      .filter(({ attrs }) => /^(authorization|cookie|expires)$/i.test(attrs.name ?? ''))
      .map((header) => [header.attrs.name ?? '', header.getText().replace(/[\r\n]/g, '')] as const);
    const { requestHttps } = await import(/* webpackChunkName: "stream" */ '../../net/https');
    const { status } = await requestHttps(
      {
        method: 'PUT',
        url: new URL(put.attrs.url),
        headers: [...headers, ['content-type', file.type], ['content-length', String(file.size)]],
        body: withProgress(file),
        timeoutMs: STALL_MS,
        signal: file.signal,
      },
      // The same proxy, authorities and pinned certificate as for the account, since private servers use one for both.
      this.connection.credentials,
    );
    if (status !== 200 && status !== 201) throw new Error(`The server refused the file (HTTP ${status}).`);
    return get;
  }
}

async function* withProgress({ open, size, onProgress }: Upload): AsyncIterable<Buffer> {
  let sent = 0;
  for await (const chunk of open() as AsyncIterable<Buffer>) {
    yield chunk;
    sent += chunk.length;
    onProgress?.(sent);
  }
  // The server would wait for the rest.
  if (sent < size) throw new Error('It changed while it was being sent.');
}
