import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { pipeline } from 'node:stream/promises';
import type { TLSSocket } from 'node:tls';
import { withDeadline } from '../base/async';
import { dial, type DialLimits, type DialOptions } from './dial';
import { DialError, targetOf } from './dial-error';

export interface HttpsRequest extends DialLimits {
  readonly method: 'GET' | 'PUT';
  readonly url: URL;
  /** Sent as given, so a name may come twice. */
  readonly headers?: readonly (readonly [name: string, value: string])[];
  readonly body?: AsyncIterable<Buffer>;
  /** Takes the body of a successful GET, in place of `text`. */
  readonly onData?: (chunk: Buffer) => Promise<void>;
}

export interface HttpsAnswer {
  readonly status: number;
  readonly location: string | undefined;
  /** Of a GET, and cut at 64 KB. */
  readonly text: string;
}

const MAX_TEXT = 64 * 1024;

/** One request on a connection of its own. `timeoutMs` is the longest silence. */
export async function requestHttps(request: HttpsRequest, options: DialOptions): Promise<HttpsAnswer> {
  const { url, timeoutMs, signal } = request;
  const target = targetOf(url, 443);
  const silence = (): DialError => new DialError('network', `${target.host} did not answer in time.`);
  const socket = await dial(target, options, request, (line) =>
    withDeadline(line.secure([target.host]), timeoutMs, silence),
  );
  // Always this one. Node crashes when TLS writes to a socket that was destroyed beneath it.
  const stop = (): void => void socket.destroy(new Error('The request was aborted.'));
  const stalling = setTimeout(() => socket.destroy(silence()), timeoutMs);
  signal?.addEventListener('abort', stop);
  try {
    signal?.throwIfAborted();
    return await exchange(socket, request, () => stalling.refresh());
  } finally {
    clearTimeout(stalling);
    signal?.removeEventListener('abort', stop);
    socket.destroy();
  }
}

async function exchange(
  socket: TLSSocket,
  { method, url, headers = [], body, signal, onData }: HttpsRequest,
  onProgress: () => void,
): Promise<HttpsAnswer> {
  const { ClientRequest } = await import('node:http');
  const request = new ClientRequest({
    method,
    path: url.pathname + url.search,
    headers: [['host', url.host], ...headers].flat(),
    createConnection: () => socket,
    signal,
  });
  const watched = async function* (): AsyncIterable<Buffer> {
    for await (const chunk of body ?? []) {
      yield chunk;
      onProgress();
    }
  };
  const [[response]] = await Promise.all([
    once(request, 'response') as Promise<[IncomingMessage]>,
    pipeline(watched, request),
  ]);
  if (onData && response.statusCode === 200) {
    for await (const chunk of response) {
      await onData(chunk as Buffer);
      onProgress();
    }
    return { status: 200, location: undefined, text: '' };
  }
  let text = '';
  for await (const chunk of method === 'GET' ? response.setEncoding('utf8') : []) {
    text += chunk as string;
    if (text.length > MAX_TEXT) break;
  }
  return { status: response.statusCode ?? 0, location: response.headers.location, text };
}
