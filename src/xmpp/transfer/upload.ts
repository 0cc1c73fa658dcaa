// XEP-0363: sending a file through the server's HTTP store.
import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import net from 'node:net';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { Connection } from '../core/connection';
import type { Discovery } from '../core/discovery';
import type { Iq } from '../core/iq';
import { readCount, xml } from '../core/xml';
import { secure } from '../stream/trust';

export const NS_UPLOAD = 'urn:xmpp:http:upload:0';
const STALL_MS = 60_000;

export interface Upload {
  readonly name: string;
  readonly size: number;
  readonly type: string;
  readonly open: () => Readable;
  readonly signal?: AbortSignal;
  readonly onProgress?: (sentBytes: number) => void;
}

export class Uploader {
  constructor(
    private readonly connection: Connection,
    private readonly iq: Iq,
    private readonly discovery: Discovery,
  ) {}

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
    await this.put(
      new URL(put.attrs.url),
      { ...Object.fromEntries(headers), 'content-type': file.type, 'content-length': String(file.size) },
      file,
    );
    return get;
  }

  private async put(url: URL, headers: Record<string, string>, { open, signal, onProgress }: Upload): Promise<void> {
    const host = url.hostname.replace(/^\[|\]$/g, '');
    signal?.throwIfAborted();
    // Always the outermost one. Node crashes when TLS writes to a socket that was destroyed beneath it.
    let socket = net.connect({ host, port: Number(url.port) || 443 });
    const stop = (): void => void socket.destroy(new Error('The upload was aborted.'));
    const stalling = setTimeout(() => socket.destroy(new Error('The upload stalled.')), STALL_MS);
    signal?.addEventListener('abort', stop);
    try {
      await once(socket, 'connect');
      // The same authority or pinned certificate as for the account, since private servers use one for both.
      socket = await secure(socket, [host], this.connection.credentials);
      const { ClientRequest } = await import('node:http');
      const request = new ClientRequest({
        method: 'PUT',
        path: url.pathname + url.search,
        headers: { ...headers, host: url.host },
        createConnection: () => socket,
        signal,
      });
      let sent = 0;
      const count = async function* (chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
        for await (const chunk of chunks) {
          yield chunk;
          stalling.refresh();
          sent += chunk.length;
          onProgress?.(sent);
        }
      };
      const [[response]] = await Promise.all([
        once(request, 'response') as Promise<[IncomingMessage]>,
        pipeline(open(), count, request),
      ]);
      if (response.statusCode !== 200 && response.statusCode !== 201)
        throw new Error(`The server refused the file (HTTP ${response.statusCode ?? 0}).`);
    } finally {
      clearTimeout(stalling);
      signal?.removeEventListener('abort', stop);
      socket.destroy();
    }
  }
}
