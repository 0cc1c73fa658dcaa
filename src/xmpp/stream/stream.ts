// RFC 6120 sections 4 and 5: one XML stream, from connecting to closing.
import { Client } from '@xmpp/client-core';
import TcpTransport from '@xmpp/connection-tcp';
import WebSocketTransport from '@xmpp/websocket/lib/Connection.js';
import { deferred } from '../../base/async';
import type { Line } from '../../net/dial';
import { ConnectionError, streamError } from '../core/errors';
import { serialize, xml, type Element } from '../core/xml';
import type { Endpoint } from './endpoints';
import { Link } from './link';
import { StreamParser } from './parser';
import { reachServer } from './routes';
import type { RouteSearch, ServerOptions } from './server-options';

const NS_STREAM = 'http://etherx.jabber.org/streams';
const NS_TLS = 'urn:ietf:params:xml:ns:xmpp-tls';
const CLOSE_WAIT_MS = 1000;
const MAX_UNREAD_ELEMENTS = 10_000;

/** The library's client, less its own answers to errors: redirects, and closing handshakes that can hang. */
class FramingClient extends Client {
  /** Stream keeps the time. Given to the constructor, 0 would be read as two seconds. */
  override timeout = 0;

  /** The library listens for an answer only once its write has ended, and on Windows the answer can come first. */
  override write(text: string): Promise<void> {
    this.socket?.write(text);
    return Promise.resolve();
  }
  override _onData(text: string): void {
    this.parser?.write(text);
  }

  override _onStreamError(): void {
    // Stream turns the element into a ConnectionError.
  }

  override disconnect(): Promise<void> {
    return Promise.resolve();
  }
}

export class Stream {
  /** Resolves with the reason when the stream is over. */
  readonly ended: Promise<ConnectionError>;
  features: Element = xml('features');
  lastHeard = Date.now();

  private readonly ending = deferred<ConnectionError>();
  private readonly link: Link;
  private readonly client: FramingClient;
  private readonly unread: Element[] = [];
  private reader: ((element: Element) => void) | undefined;
  private isOver = false;

  private constructor(
    readonly endpoint: Endpoint,
    readonly domain: string,
    line: Line,
    private readonly stepMs: number,
  ) {
    this.ended = this.ending.promise;
    const link = new Link(endpoint, domain, line);
    this.link = link;
    const framed = endpoint.security === 'websocket';
    const abort = (error: ConnectionError): void => this.abort(error);
    class Transport extends (framed ? WebSocketTransport : TcpTransport) {}
    Object.assign(Transport.prototype, {
      NS: 'jabber:client',
      socketParameters: () => endpoint,
      Socket: function () {
        return link;
      },
      Parser: function () {
        return new StreamParser(framed).on('fault', abort);
      },
    });
    this.client = new FramingClient({ domain });
    this.client.transports.push(Transport);
    link.on('fault', abort).on('data', () => (this.lastHeard = Date.now()));
    this.client.on('element', (element: Element) => this.receive(element));
    this.client.on('close', () => abort(new ConnectionError('network', 'The server closed the connection.')));
  }

  /** Resolves only to a stream under verified TLS. */
  static open(domain: string, options: ServerOptions, search: RouteSearch): Promise<Stream> {
    const { stepMs, signal } = search;
    return reachServer(domain, options, search, async (endpoint, line) => {
      const stream = new Stream(endpoint, domain, line, stepMs);
      const cancel = (): void => stream.abort(new ConnectionError('network', 'Connecting was cancelled.'));
      signal?.addEventListener('abort', cancel);
      try {
        await stream.negotiateTls();
        return stream;
      } catch (error) {
        stream.abort(ConnectionError.from(error));
        throw error;
      } finally {
        signal?.removeEventListener('abort', cancel);
      }
    });
  }

  /** Of the server's certificate, and then of each issuer. */
  get fingerprints(): readonly string[] {
    return this.link.fingerprints;
  }

  async restart(): Promise<void> {
    await this.step(this.client.restart());
    const features = await this.next();
    if (!features.is('features', NS_STREAM)) throw new ConnectionError('protocol', 'The server listed no features.');
    this.features = features;
  }

  /** For negotiation, where each element has one answer. */
  exchange(element: Element): Promise<Element> {
    this.send(element);
    return this.next();
  }

  next(): Promise<Element> {
    const waiting = this.unread.shift();
    if (waiting) return Promise.resolve(waiting);
    const { promise, resolve } = deferred<Element>();
    this.reader = (element) => {
      this.reader = undefined;
      resolve(element);
    };
    return this.step(promise);
  }

  /** Ends negotiation: every element from here on goes to `reader`. */
  readWith(reader: (element: Element) => void): void {
    this.reader = reader;
    for (const element of this.unread.splice(0)) reader(element);
  }

  send(element: Element): void {
    if (element.name === 'iq') element.attrs.xmlns = 'jabber:client';
    this.write(serialize(element));
  }

  write(text: string): void {
    if (!this.isOver) this.link.write(text);
  }

  setPaused(paused: boolean): void {
    this.link.setPaused(paused);
  }

  /** Says goodbye, so that the server does not keep the session waiting for us. */
  async close(): Promise<void> {
    this.write(this.client.footer(this.client.footerElement()));
    const timer = setTimeout(() => this.abort(new ConnectionError('network', 'Closed.')), CLOSE_WAIT_MS);
    await this.ended;
    clearTimeout(timer);
  }

  abort(reason: ConnectionError): void {
    if (this.isOver) return;
    this.isOver = true;
    this.link.destroy();
    this.ending.resolve(reason);
  }

  private async negotiateTls(): Promise<void> {
    await this.step(this.client.connect(this.endpoint.host));
    await this.restart();
    if (this.link.secure) return;
    const refusal = new ConnectionError(
      'no-tls',
      `${this.endpoint.host} offers no encryption, so no password was sent.`,
    );
    if (!this.features.getChild('starttls', NS_TLS)) throw refusal;
    if (!(await this.exchange(xml('starttls', { xmlns: NS_TLS }))).is('proceed', NS_TLS)) throw refusal;
    await this.step(this.link.startTls());
    // Whatever came in the clear behind <proceed/> may be anyone's.
    this.unread.length = 0;
    await this.restart();
  }

  private receive(element: Element): void {
    if (this.isOver) return;
    if (element.is('error', NS_STREAM)) this.abort(streamError(element));
    else if (this.reader) this.reader(element);
    else if (this.unread.push(element) > MAX_UNREAD_ELEMENTS)
      this.abort(new ConnectionError('protocol', 'The server talks out of turn.'));
  }

  private async step<T>(work: Promise<T>): Promise<T> {
    const silence = new ConnectionError('network', `${this.endpoint.host} did not answer in time.`);
    const timer = setTimeout(() => this.abort(silence), this.stepMs);
    try {
      return await Promise.race([work, this.ended.then((reason) => Promise.reject(reason))]);
    } finally {
      clearTimeout(timer);
    }
  }
}
