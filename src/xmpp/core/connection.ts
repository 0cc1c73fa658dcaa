import { setTimeout as sleep } from 'node:timers/promises';
import { ignoreFailure } from '../../base/async';
import { Emitter } from '../../base/emitter';
import type { Log } from '../../base/log';
import { authenticate, openStream } from '../stream/open';
import { Receipts, type Storage } from '../stream/receipts';
import { SendQueue, type Lane } from '../stream/send-queue';
import type { RouteMemory, RouteStep, ServerOptions } from '../stream/server-options';
import { bind, NS_SM, resume, type Session } from '../stream/session';
import type { Stream } from '../stream/stream';
import { watchSilence } from '../stream/watchdog';
import { domainOf, nameOf, readJid, type Address, type Jid } from './address';
import { ConnectionError, StanzaError } from './errors';
import { childText, readCount, xml, type Element } from './xml';

export type { Lane, RouteMemory, RouteStep, ServerOptions };

export interface Credentials extends ServerOptions {
  readonly address: Address;
  readonly password: string;
}

export type ConnectionState =
  | { readonly kind: 'offline' | 'connecting' | 'online' }
  /** After `waiting` comes another attempt. After `failed` a person must act. */
  | { readonly kind: 'waiting' | 'failed'; readonly error: ConnectionError };

export interface Timing {
  /** For each step of connecting. */
  readonly stepMs: number;
  /** A dead link is noticed after at most 2⅔ times this. */
  readonly silenceMs: number;
  readonly firstRetryMs: number;
  readonly longestRetryMs: number;
}

export interface Incoming {
  readonly stanza: Element;
  /** The account's own address when the server names no sender. */
  readonly from: Jid;
}

const DEFAULT_TIMING: Timing = { stepMs: 15_000, silenceMs: 10_000, firstRetryMs: 500, longestRetryMs: 30_000 };
const STABLE_MS = 5000;
const PROBE_ID = 'mercury-probe-';
/** After this long, reading pauses so that the rest of the process gets a turn. A count would not allow for cold code. */
const TURN_MS = 6;

/** No attempt is under way, and none will come until a person acts. */
export function isSignedOut({ kind }: ConnectionState): boolean {
  return kind === 'offline' || kind === 'failed';
}

export function retryDelay(failures: number, { firstRetryMs, longestRetryMs }: Timing): number {
  return Math.min(longestRetryMs, firstRetryMs * 2 ** failures) * (0.5 + Math.random() / 2);
}

/** Keeps one account connected, through as many streams as it takes. */
export class Connection {
  private readonly stateChanged = new Emitter<ConnectionState>();
  readonly onDidChangeState = this.stateChanged.event;
  private readonly stepped = new Emitter<RouteStep>();
  readonly onDidTryRoute = this.stepped.event;
  private readonly sessionStarted = new Emitter();
  /** The server knows nothing of us yet: presence, roster and rooms must be set up. A resumed session does not fire. */
  readonly onDidStartSession = this.sessionStarted.event;
  private readonly sessionEnded = new Emitter();
  readonly onDidEndSession = this.sessionEnded.event;
  private readonly received = {
    iq: new Emitter<Incoming>(),
    message: new Emitter<Incoming>(),
    presence: new Emitter<Incoming>(),
  };
  readonly onIq = this.received.iq.event;
  readonly onMessage = this.received.message.event;
  readonly onPresence = this.received.presence.event;

  private readonly queue = new SendQueue();
  private currentState: ConnectionState = { kind: 'offline' };
  private currentCredentials: Credentials | undefined;
  private session: Session | undefined;
  private stream: Stream | undefined;
  private running: { readonly stop: AbortController; readonly done: Promise<void> } | undefined;
  private pause: AbortController | undefined;
  private turnEndsAt: number | undefined;
  private readonly receipts = new Receipts();
  /** The SASL mechanism that worked last. */
  private mechanism: string | undefined;

  constructor(
    private readonly log: Log,
    private readonly timing = DEFAULT_TIMING,
    private readonly routes?: RouteMemory,
  ) {}

  get state(): ConnectionState {
    return this.currentState;
  }

  get hasSession(): boolean {
    return this.session !== undefined;
  }

  get canResume(): boolean {
    return this.session?.resumeId !== undefined;
  }

  get credentials(): Credentials {
    if (!this.currentCredentials) throw new StanzaError('offline');
    return this.currentCredentials;
  }

  get address(): Address {
    return this.credentials.address;
  }

  get resource(): string | undefined {
    return this.session?.resource;
  }

  /** Returns at once. The outcome arrives as a change of state. */
  start(credentials: Credentials): void {
    const previous = this.halt();
    const stop = new AbortController();
    this.setState({ kind: 'connecting' });
    const done = previous.then(() => {
      this.currentCredentials = credentials;
      return this.keepConnected(stop.signal);
    });
    this.running = { stop, done };
  }

  async stop(): Promise<void> {
    const halted = this.halt();
    this.setState({ kind: 'offline' });
    await halted;
  }

  acknowledgeAfter(storage: Storage): void {
    this.receipts.storage = storage;
  }

  retryNow(): void {
    this.pause?.abort();
  }

  /** For later reconnections, after the password has been changed on the server. */
  usePassword(password: string): void {
    this.currentCredentials = { ...this.credentials, password };
  }

  /** Resolves when the server has acknowledged the stanza. A direct message waits through reconnections. */
  send(stanza: Element, lane: Lane = 'prompt'): Promise<void> {
    if (isSignedOut(this.state)) return Promise.reject(new StanzaError('offline'));
    return this.queue.add(stanza, lane, this.hasSession);
  }

  /** For what is worthless later, such as presence: it is dropped when there is no session. */
  post(stanza: Element, lane?: Lane): void {
    if (this.hasSession) this.send(stanza, lane).catch(ignoreFailure);
  }

  private halt(): Promise<void> {
    const { running, stream } = this;
    running?.stop.abort();
    this.retryNow();
    if (stream) {
      if (this.session) this.acknowledge(stream, this.receipts.settle(this.session));
      void stream.close();
    }
    this.endSession();
    this.queue.clear();
    return running?.done ?? Promise.resolve();
  }

  private async keepConnected(stopped: AbortSignal): Promise<void> {
    const isStopped = (): boolean => stopped.aborted;
    for (let failures = 0; !isStopped(); failures++) {
      const began = Date.now();
      const error = await this.runStream(stopped);
      if (isStopped()) return;
      this.log.info(error.message);
      if (this.state.kind === 'online' && Date.now() - began > STABLE_MS) failures = 0;
      const overLimit = error.details.condition === 'policy-violation';
      if (overLimit) this.queue.failLargest();
      // Resuming would bring back the very stanza that broke the stream.
      if (error.isFatal || overLimit || error.fault === 'protocol' || !this.session?.resumeId) this.endSession();
      if (error.isFatal) {
        this.queue.clear();
        return this.setState({ kind: 'failed', error });
      }
      this.pause = new AbortController();
      const { signal } = this.pause;
      this.setState({ kind: 'waiting', error });
      await sleep(retryDelay(failures, this.timing), undefined, { signal }).catch(ignoreFailure);
      if (!isStopped()) this.setState({ kind: 'connecting' });
    }
  }

  /** Resolves, with the reason, when the stream has ended or could not begin. */
  private async runStream(stopped: AbortSignal): Promise<ConnectionError> {
    const { credentials } = this;
    try {
      const stream = await openStream(domainOf(credentials.address), credentials, {
        stepMs: this.timing.stepMs,
        signal: stopped,
        memory: this.routes,
        onStep: (step) => this.stepped.fire(step),
      });
      this.stream = stream;
      stopped.throwIfAborted();
      const mechanism = await authenticate(stream, nameOf(credentials.address), credentials.password, this.mechanism);
      this.mechanism = mechanism;
      const { host, port, security } = stream.endpoint;
      this.log.info(`Signed in as ${credentials.address} at ${host}:${port} (${security}, ${mechanism}).`);
      await this.enterSession(stream, stopped);
      const watchdog = watchSilence(stream, this.queue, this.timing.silenceMs);
      return await stream.ended.finally(() => watchdog.dispose());
    } catch (error) {
      const reason = ConnectionError.from(error);
      this.stream?.abort(reason);
      return reason;
    } finally {
      this.stream = undefined;
      this.queue.detach();
    }
  }

  private async enterSession(stream: Stream, stopped: AbortSignal): Promise<void> {
    if (this.session) this.receipts.settle(this.session);
    const { resumed, handled } = this.session
      ? await resume(stream, this.session)
      : { resumed: false, handled: undefined };
    if (handled !== undefined) this.queue.confirm(handled);
    if (!resumed) this.endSession();
    const { session, early } = this.session ? { session: this.session, early: [] } : await bind(stream);
    stopped.throwIfAborted();
    this.session = session;
    const limits = stream.features.getChild('limits', 'urn:xmpp:stream-limits:0');
    this.queue.maxBytes = readCount(childText(limits, 'max-bytes')) ?? this.queue.maxBytes;
    this.queue.attach({
      write: (text) => stream.write(text),
      // Without XEP-0198 a ping serves: a server handles stanzas in order, so any answer covers all before it.
      requestAck: (count) =>
        stream.send(
          session.isManaged
            ? xml('r', { xmlns: NS_SM })
            : xml(
                'iq',
                { type: 'get', id: `${PROBE_ID}${count}`, to: domainOf(this.address) },
                xml('ping', { xmlns: 'urn:xmpp:ping' }),
              ),
        ),
    });
    if (!resumed) this.sessionStarted.fire();
    this.setState({ kind: 'online' });
    for (const stanza of early) this.dispatch(stanza);
    stream.readWith((element) => this.read(element, stream, session));
  }

  private read(element: Element, stream: Stream, session: Session): void {
    if (session !== this.session) return;
    if (Object.hasOwn(this.received, element.name)) {
      session.received = (session.received + 1) >>> 0;
      this.dispatch(element);
      this.pace(stream);
    } else if (element.is('a', NS_SM)) {
      this.queue.confirm(readCount(element.attrs.h) ?? 0);
    } else if (element.is('r', NS_SM)) {
      this.receipts.answer(session, (handled) => this.acknowledge(stream, handled));
    }
  }

  private pace(stream: Stream): void {
    if (this.turnEndsAt === undefined) {
      this.turnEndsAt = performance.now() + TURN_MS;
      setImmediate(() => {
        this.turnEndsAt = undefined;
        stream.setPaused(false);
      });
    } else if (performance.now() > this.turnEndsAt) {
      stream.setPaused(true);
    }
  }

  private acknowledge(stream: Stream, handled: number): void {
    if (this.session?.isManaged && this.state.kind === 'online') stream.send(xml('a', { xmlns: NS_SM, h: handled }));
  }

  private dispatch(stanza: Element): void {
    const { name, attrs } = stanza;
    const from = readJid(attrs.from ?? this.address);
    if (!from) return this.log.info(`Ignored a ${name} stanza with a malformed sender.`);
    if (name === 'iq' && attrs.id?.startsWith(PROBE_ID) && from.address === domainOf(this.address)) {
      return this.queue.confirm(Number(attrs.id.slice(PROBE_ID.length)));
    }
    if (name === 'iq' || name === 'message' || name === 'presence') this.received[name].fire({ stanza, from });
  }

  private endSession(): void {
    if (!this.session) return;
    this.session = undefined;
    this.queue.detach();
    this.queue.endSession();
    this.sessionEnded.fire();
  }

  private setState(state: ConnectionState): void {
    this.currentState = state;
    this.stateChanged.fire(state);
  }
}
