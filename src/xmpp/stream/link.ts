import { EventEmitter, once } from 'node:events';
import net from 'node:net';
import type { WebSocket } from 'ws';
import { describeError, errorCode } from '../../base/log';
import { ConnectionError } from '../core/errors';
import type { Endpoint } from './endpoints';
import { INCOMING_LIMITS } from './limits';
import { secure, type Trust } from './trust';

/** The socket under a stream, in the shape that the library's transports expect. It emits whole characters. */
export class Link extends EventEmitter {
  secure = false;
  private readonly tcp = new net.Socket();
  private socket = this.tcp;
  private webSocket: WebSocket | undefined;
  private readonly onData = (text: string): void => void this.emit('data', text);

  constructor(
    private readonly endpoint: Endpoint,
    private readonly domain: string,
    private readonly trust: Trust,
  ) {
    super();
  }

  connect(): void {
    this.open().then(
      () => this.emit('connect'),
      (error: unknown) => this.fail(error),
    );
  }

  async startTls(): Promise<void> {
    const { security, host } = this.endpoint;
    // A host from DNS proves nothing, so the account's domain is checked. A WebSocket's host was typed by the user.
    const names = security === 'websocket' ? [host, this.domain] : [this.domain];
    this.tcp.off('data', this.onData);
    try {
      this.socket = await secure(this.tcp, names, this.trust, security === 'tls' ? 'xmpp-client' : undefined);
    } catch (error) {
      throw this.explain(error);
    }
    this.secure = true;
    this.watch(this.socket);
    if (security === 'websocket') return;
    this.socket.setEncoding('utf8').on('data', this.onData);
    this.hurryFirstAnswer();
  }

  /**
   * A server that uses Nagle's algorithm holds its first answer until TCP has acknowledged its TLS session ticket,
   * which takes 40 ms unless we send something. A space is allowed once the stream's header is out.
   */
  private hurryFirstAnswer(): void {
    const { socket } = this;
    // In the next turn, since the event comes from inside a read that a write would disturb.
    socket.on('session', () =>
      setImmediate(() => {
        if (socket.bytesWritten > 0 && socket.bytesRead === 0 && socket.writable) socket.write(' ');
      }),
    );
  }

  write(text: string, done: (error?: Error | null) => void): void {
    if (this.webSocket) return this.webSocket.send(text, done);
    // What is written in one turn leaves in one packet.
    this.socket.cork();
    this.socket.write(text, done);
    process.nextTick(() => this.socket.uncork());
  }

  setPaused(paused: boolean): void {
    const source = this.webSocket ?? this.socket;
    if (paused) source.pause();
    else source.resume();
  }

  destroy(): void {
    this.socket.destroy();
    this.tcp.destroy();
  }

  private async open(): Promise<void> {
    const { host, port, security, url = '' } = this.endpoint;
    this.watch(this.tcp);
    await once(this.tcp.connect({ host, port }).setNoDelay(), 'connect');
    if (security === 'starttls') {
      this.tcp.setEncoding('utf8').on('data', this.onData);
      return;
    }
    await this.startTls();
    if (security === 'tls') return;
    const { WebSocket } = await import(/* webpackChunkName: "websocket" */ 'ws');
    this.webSocket = new WebSocket(url, 'xmpp', {
      createConnection: () => this.socket,
      maxPayload: INCOMING_LIMITS.streamCharacters,
      perMessageDeflate: false,
    });
    this.webSocket.on('message', (data: Buffer) => this.onData(data.toString('utf8')));
    this.webSocket.on('error', (error) => this.fail(error));
    await once(this.webSocket, 'open');
  }

  private watch(socket: net.Socket): void {
    socket.on('error', (error) => this.fail(error));
    // After the current turn, so that the reason for closing is reported first.
    socket.on('close', () => setImmediate(() => this.fail(new Error('the connection was closed'))));
  }

  private fail(error: unknown): void {
    this.emit('fault', this.explain(error));
  }

  private explain(error: unknown): ConnectionError {
    if (error instanceof ConnectionError) return error;
    const { host, port } = this.endpoint;
    const code = errorCode(error) ?? '';
    if (/^(ENOTFOUND|EAI_|ENODATA)/.test(code))
      return new ConnectionError('unknown-host', `The host ${host} was not found.`);
    if (code === 'ECONNREFUSED')
      return new ConnectionError('refused', `${host} refused the connection on port ${port}.`);
    if (code === 'ERR_SSL_TLSV1_UNRECOGNIZED_NAME')
      return new ConnectionError('rejected', `${host} does not serve ${this.domain}.`);
    if (code === 'ERR_SSL_WRONG_VERSION_NUMBER') {
      return new ConnectionError(
        'no-tls',
        `${host} does not speak direct TLS on port ${port}. Try xmpp:// for STARTTLS.`,
      );
    }
    return new ConnectionError('network', `The link to ${host} failed: ${describeError(error) || code}.`);
  }
}
