import { EventEmitter, once } from 'node:events';
import type net from 'node:net';
import type { WebSocket } from 'ws';
import { errorCode } from '../../base/log';
import type { Line } from '../../net/dial';
import { explainSocketError } from '../../net/dial-error';
import { chainOf } from '../../net/trust';
import { ConnectionError } from '../core/errors';
import type { Endpoint } from './endpoints';
import { INCOMING_LIMITS } from './limits';

/** The socket under a stream, in the shape that the library's transports expect. It emits whole characters. */
export class Link extends EventEmitter {
  secure = false;
  fingerprints: readonly string[] = [];
  private readonly tcp: net.Socket;
  private socket: net.Socket;
  private webSocket: WebSocket | undefined;
  private readonly onData = (text: string): void => void this.emit('data', text);

  constructor(
    private readonly endpoint: Endpoint,
    private readonly domain: string,
    private readonly line: Line,
  ) {
    super();
    this.tcp = line.socket;
    this.socket = line.socket;
  }

  connect(): void {
    this.open().then(
      () => this.emit('connect'),
      (error: unknown) => this.fail(error),
    );
  }

  async startTls(): Promise<void> {
    const { security, host } = this.endpoint;
    // A host from DNS proves nothing, so the account's domain is checked. A WebSocket's host was typed by the user,
    // or named over HTTPS by the domain itself.
    const names = security === 'websocket' ? [host, this.domain] : [this.domain];
    this.tcp.off('data', this.onData);
    try {
      const secured = await this.line.secure(names, security === 'tls' ? 'xmpp-client' : undefined);
      this.socket = secured;
      this.fingerprints = chainOf(secured).map(({ fingerprint256 }) => fingerprint256);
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

  /** A write that fails also ends the link, which is where it is reported. */
  write(text: string): void {
    if (this.webSocket) return this.webSocket.send(text, () => undefined);
    // What is written in one turn leaves in one packet.
    this.socket.cork();
    this.socket.write(text);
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
    const { security, url } = this.endpoint;
    this.watch(this.tcp);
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

    if (code === 'ERR_SSL_TLSV1_UNRECOGNIZED_NAME')
      return new ConnectionError('rejected', `${host} does not serve ${this.domain}.`);
    if (code === 'ERR_SSL_WRONG_VERSION_NUMBER') {
      return new ConnectionError(
        'no-tls',
        `${host} does not speak direct TLS on port ${port}. Try xmpp:// for STARTTLS.`,
      );
    }
    return ConnectionError.from(explainSocketError(error, this.endpoint));
  }
}
