// XEP-0198: a stanza is sent when the server says so, not when the socket took it.
import { deferred, type Deferred } from '../../base/async';
import { sum } from '../../base/collections';
import { StanzaError } from '../core/errors';
import { serialize, type Element } from '../core/xml';

/** Bulk stanzas trickle out, so that chat never waits behind them in a server's rate limiter. */
export type Lane = 'prompt' | 'bulk';

export interface Wire {
  write(text: string): void;
  /** Asks the server to confirm that it has handled `count` stanzas in this session. */
  requestAck(count: number): void;
}

interface Outgoing extends Deferred<void> {
  readonly text: string;
  readonly bytes: number;
  readonly lane: Lane;
  /** A direct message means the same in a new session. Presence, queries and room messages do not. */
  readonly outlivesSession: boolean;
}

const DEFAULT_MAX_BYTES = 256 * 1024;
/** RFC 6120 section 13.12: no server's limit is lower. */
const LOWEST_SERVER_LIMIT = 10_000;
const BULK_WINDOW_BYTES = 2048;

export class SendQueue {
  maxBytes = DEFAULT_MAX_BYTES;
  private waiting: Record<Lane, Outgoing[]> = { prompt: [], bulk: [] };
  private unconfirmed: Outgoing[] = [];
  private confirmed = 0;
  private wire: Wire | undefined;
  private isPumpDue = false;

  get unconfirmedBytes(): number {
    return sum(this.unconfirmed, ({ bytes }) => bytes);
  }

  add(stanza: Element, lane: Lane, hasSession: boolean): Promise<void> {
    stanza.attrs.xmlns = 'jabber:client';
    const text = serialize(stanza);
    const bytes = Buffer.byteLength(text);
    const outlivesSession = stanza.name === 'message' && !['groupchat', 'headline'].includes(stanza.attrs.type ?? '');
    if (bytes > this.maxBytes) return Promise.reject(tooLarge());
    if (!hasSession && !outlivesSession) return Promise.reject(new StanzaError('offline'));
    const outgoing = { ...deferred(), text, bytes, lane, outlivesSession };
    this.waiting[lane].push(outgoing);
    if (!this.isPumpDue) queueMicrotask(() => this.pump());
    this.isPumpDue = true;
    return outgoing.promise;
  }

  attach(wire: Wire): void {
    this.wire = wire;
    this.requeue();
    this.pump();
  }

  detach(): void {
    this.wire = undefined;
  }

  confirm(handled: number): void {
    // The counter is unsigned, of 32 bits, and wraps.
    const count = (handled - this.confirmed) >>> 0;
    if (count > this.unconfirmed.length) return;
    this.confirmed = handled;
    for (const outgoing of this.unconfirmed.splice(0, count)) outgoing.resolve();
    this.pump();
  }

  probe(): void {
    this.wire?.requestAck((this.confirmed + this.unconfirmed.length) >>> 0);
  }

  /** The server ended the stream over a limit that it had not stated. Sending the same again would never end. */
  failLargest(): void {
    const [largest] = this.unconfirmed.toSorted((a, b) => b.bytes - a.bytes);
    if (!largest || largest.bytes <= LOWEST_SERVER_LIMIT) return;
    this.unconfirmed = this.unconfirmed.filter((outgoing) => outgoing !== largest);
    largest.reject(tooLarge());
  }

  endSession(): void {
    this.confirmed = 0;
    this.rejectUnless(({ outlivesSession }) => outlivesSession);
  }

  clear(): void {
    this.rejectUnless(() => false);
  }

  private rejectUnless(keep: (outgoing: Outgoing) => boolean): void {
    this.requeue();
    for (const lane of ['prompt', 'bulk'] as const) {
      for (const outgoing of this.waiting[lane].splice(0)) {
        if (keep(outgoing)) this.waiting[lane].push(outgoing);
        else outgoing.reject(new StanzaError('offline'));
      }
    }
  }

  private requeue(): void {
    for (const outgoing of this.unconfirmed.splice(0).reverse()) this.waiting[outgoing.lane].unshift(outgoing);
  }

  private pump(): void {
    this.isPumpDue = false;
    if (!this.wire) return;
    const batch = this.waiting.prompt.splice(0);
    let bulkBytes = sum(this.unconfirmed, ({ lane, bytes }) => (lane === 'bulk' ? bytes : 0));
    while (bulkBytes < BULK_WINDOW_BYTES) {
      const outgoing = this.waiting.bulk.shift();
      if (!outgoing) break;
      batch.push(outgoing);
      bulkBytes += outgoing.bytes;
    }
    for (const outgoing of batch) {
      this.unconfirmed.push(outgoing);
      this.wire.write(outgoing.text);
    }
    if (batch.length > 0) this.probe();
  }
}

function tooLarge(): StanzaError {
  return new StanzaError('policy-violation', 'it is larger than the server accepts');
}
