// RFC 6120 section 8.2.3: requests and their answers.
import { randomUUID } from 'node:crypto';
import { deferred, type Deferred } from '../../base/async';
import type { Disposable } from '../../base/lifecycle';
import { wasRefused } from '../stream/limits';
import { domainOf, readJid, type Jid } from './address';
import type { Connection, Incoming, Lane } from './connection';
import { StanzaError } from './errors';
import { xml, type Element } from './xml';

/** Returns the answer's payload, if it has one. Throws a StanzaError to refuse. */
export type IqHandler = (payload: Element, from: Jid) => Element | undefined | Promise<Element | undefined>;

export interface IqOptions {
  readonly timeoutMs?: number;
  readonly lane?: Lane;
}

const TIMEOUT_MS = 30_000;

export class Iq {
  private readonly pending = new Map<string, Deferred<Element> & { readonly to: string | undefined }>();
  private readonly handlers = new Map<string, IqHandler>();

  constructor(private readonly connection: Connection) {
    connection.onIq((incoming) => this.receive(incoming));
    connection.onDidEndSession(() => this.pending.forEach(({ reject }) => reject(new StanzaError('offline'))));
  }

  /** Without `to`, asks the account's own server on its behalf. */
  get(payload: Element, to?: string, options?: IqOptions): Promise<Element | undefined> {
    return this.request('get', payload, to, options);
  }

  set(payload: Element, to?: string, options?: IqOptions): Promise<Element | undefined> {
    return this.request('set', payload, to, options);
  }

  handle(type: 'get' | 'set', xmlns: string, handler: IqHandler): Disposable {
    const key = `${type} ${xmlns}`;
    if (this.handlers.has(key)) throw new Error(`Requests in ${xmlns} are already being answered.`);
    this.handlers.set(key, handler);
    return {
      dispose: () => {
        if (this.handlers.get(key) === handler) this.handlers.delete(key);
      },
    };
  }

  /** Whether the account's own server sent this, as a push must be. */
  isOwnServer(from: Jid): boolean {
    return from.address === this.connection.address && !from.resource;
  }

  private async request(
    type: string,
    payload: Element,
    to?: string,
    options: IqOptions = {},
  ): Promise<Element | undefined> {
    const id = randomUUID();
    const answer = { ...deferred<Element>(), to };
    this.pending.set(id, answer);
    let timer: NodeJS.Timeout | undefined;
    const startClock = (): void => {
      if (this.pending.has(id))
        timer = setTimeout(answer.reject, options.timeoutMs ?? TIMEOUT_MS, StanzaError.timeout());
    };
    const sent = this.connection.send(xml('iq', { type, id, to }, payload), options.lane);
    // A bulk request may wait long for its turn, which is not the other side's delay.
    if (options.lane === 'bulk') sent.then(startClock, answer.reject);
    else {
      startClock();
      sent.catch(answer.reject);
    }
    try {
      return (await answer.promise).getChildElements()[0];
    } finally {
      clearTimeout(timer);
      this.pending.delete(id);
    }
  }

  private async receive({ stanza, from }: Incoming): Promise<void> {
    const { type, id = '' } = stanza.attrs;
    if (type === 'get' || type === 'set') {
      const reply = (kind: string, child?: Element): void =>
        this.connection.post(xml('iq', { type: kind, id, to: stanza.attrs.from }, child));
      const [payload] = stanza.getChildElements();
      try {
        const handler = payload && this.handlers.get(`${type} ${payload.getNS() ?? ''}`);
        if (!handler) throw new StanzaError(wasRefused(stanza) ? 'policy-violation' : 'service-unavailable');
        return reply('result', await handler(payload, from));
      } catch (error) {
        return reply(
          'error',
          (error instanceof StanzaError ? error : new StanzaError('internal-server-error')).toElement(),
        );
      }
    }
    const request = this.pending.get(id);
    if (!request || !this.isAddressee(from, request.to)) return;
    if (wasRefused(stanza)) request.reject(new StanzaError('policy-violation', 'the answer is too large'));
    else if (type === 'result') request.resolve(stanza);
    else request.reject(StanzaError.of(stanza));
  }

  private isAddressee(from: Jid, to: string | undefined): boolean {
    const own = this.connection.address;
    const asked = readJid(to ?? own);
    if (from.address === asked?.address && from.resource === asked.resource) return true;
    const askedOwnAccount = asked?.address === own && !asked.resource;
    return (
      askedOwnAccount &&
      (from.address === domainOf(own) || (from.address === own && from.resource === this.connection.resource))
    );
  }
}
