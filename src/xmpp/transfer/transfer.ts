import type { Readable } from 'node:stream';
import { deferred, ignoreFailure, withDeadline } from '../../base/async';
import { Emitter, waitUntil } from '../../base/emitter';
import type { XmppClient } from '../client';
import type { Jid } from '../core/address';
import { StanzaError } from '../core/errors';
import type { IqOptions } from '../core/iq';
import type { Element } from '../core/xml';

/** For a step that no person takes part in. */
export const STEP_MS = 60_000;
/** For a person to accept. */
export const ANSWER_MS = 10 * 60_000;
const MAX_UNREAD = 64;
const TELL_MS = 2000;

/** Why a transfer ended early. `reason` is its name in Jingle. */
export class TransferError extends Error {
  constructor(
    readonly reason: string,
    message: string,
  ) {
    super(message);
  }
}

const cancelled = (): TransferError => new TransferError('cancel', 'It was cancelled.');
export const declined = (): TransferError => new TransferError('decline', 'They declined it.');
export const cancelledByPeer = (): TransferError => new TransferError('cancel', 'They cancelled it.');
const silence = (): TransferError => new TransferError('timeout', 'They did not answer in time.');

type Handler = (payload: Element) => Element | undefined | Promise<Element | undefined>;

export function fullAddress({ address, resource }: Jid): string {
  return resource === undefined ? address : `${address}/${resource}`;
}

/** One file on its way to or from one device. Every wait ends when the transfer does. */
export class Transfer {
  readonly peer: string;
  readonly self: string;

  /** No bytes are moving. While they are, their stream tells whether the peer is still there. */
  isIdle = true;
  private readonly ending = new AbortController();
  readonly signal = this.ending.signal;
  private readonly handlers = new Map<string, Handler>();
  private readonly unread: Element[] = [];
  private readonly changed = new Emitter();

  constructor(
    readonly xmpp: XmppClient,
    readonly device: Jid,
  ) {
    this.peer = fullAddress(device);
    this.self = fullAddress(xmpp.connection);
  }

  /** The first reason stands. */
  end(reason: Error = cancelled()): void {
    this.ending.abort(reason);
    this.changed.fire();
  }

  onEnd(action: () => void): void {
    if (this.signal.aborted) action();
    else this.signal.addEventListener('abort', action);
  }

  endWith(signal: AbortSignal | undefined): void {
    if (signal?.aborted) this.end();
    signal?.addEventListener('abort', () => this.end(), { signal: this.signal });
  }

  own<T extends Readable>(stream: T): T {
    this.onEnd(() => stream.destroy());
    return stream.on('error', ignoreFailure);
  }

  async during<T>(work: Promise<T>, timeoutMs?: number): Promise<T> {
    const ended = deferred<never>();
    const stop = (): void => ended.reject(this.signal.reason as Error);
    this.onEnd(stop);
    try {
      const race = Promise.race([ended.promise, work]);
      return await (timeoutMs === undefined ? race : withDeadline(race, timeoutMs, silence));
    } finally {
      this.signal.removeEventListener('abort', stop);
    }
  }

  async ask(payload: Element, options?: IqOptions): Promise<Element | undefined> {
    this.signal.throwIfAborted();
    return this.during(this.xmpp.iq.set(payload, this.peer, options));
  }

  /** For a last word, which needs no answer. Resolves when the peer has it, or soon. */
  async tell(payload: Element): Promise<void> {
    await this.xmpp.iq.set(payload, this.peer, { timeoutMs: TELL_MS }).catch(ignoreFailure);
  }

  /** Answers the peer's requests about one stream or session. */
  handle(xmlns: string, sid: string, handler: Handler): void {
    this.handlers.set(`${xmlns} ${sid}`, handler);
  }

  handlerOf(payload: Element): Handler | undefined {
    return this.handlers.get(`${payload.getNS() ?? ''} ${payload.attrs.sid ?? ''}`);
  }

  /** Keeps a message of the peer's for `next`. */
  hear(payload: Element): void {
    if (this.unread.length >= MAX_UNREAD) throw new StanzaError('resource-constraint');
    this.unread.push(payload);
    this.changed.fire();
  }

  /** The first message in which `find` finds something, whether it came before this call or comes after. */
  async next<T>(find: (payload: Element) => T | undefined | false, timeoutMs = STEP_MS): Promise<T> {
    await waitUntil(this.changed.event, () => this.signal.aborted || this.unread.some(find), timeoutMs);
    this.signal.throwIfAborted();
    for (const [index, payload] of this.unread.entries()) {
      const found = find(payload);
      if (!found) continue;
      this.unread.splice(index, 1);
      return found;
    }
    throw silence();
  }
}
