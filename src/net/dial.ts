// The one way out to the network, for streams, WebSockets and HTTP alike.
import { once } from 'node:events';
import net from 'node:net';
import type { TLSSocket } from 'node:tls';
import { describeError } from '../base/log';
import { loadAuthorities, type Authorities } from './authorities';
import { DialError, explainSocketError, nameOfTarget, type Target } from './dial-error';
import { isBypassed, openTunnel, parseProxy, proxyFault, type Proxy } from './proxy';
import type { ProxySettings } from './proxy-settings';
import { secure, type Trust } from './trust';

export interface DialOptions extends Trust {
  readonly proxy?: ProxySettings;
}

export interface DialLimits {
  readonly timeoutMs: number;
  readonly signal?: AbortSignal;
  /** Hears of a way that failed, before another is tried. */
  readonly onDetour?: (error: unknown) => void;
}

/** An open connection to a target. */
export interface Line {
  readonly socket: net.Socket;
  /** The host and port of the proxy that it runs through. */
  readonly via: string | undefined;
  /** Starts TLS with the target itself. Its certificate must carry one of `names`, or be the one that the user trusts. */
  readonly secure: (names: readonly string[], protocol?: string) => Promise<TLSSocket>;
}

type Way = 'proxy' | 'direct';

/** Node's own 250 ms gives up on a slow link to a host that has two addresses. */
const PER_ADDRESS_MS = 2000;
/** What worked last time goes first. */
const lastWorked = new Map<string, { readonly way: Way; readonly authorities: Authorities }>();

/**
 * Connects to `target` and hands the line to `secureLine`, which must start TLS and send no secret. When that fails it
 * is called again, with more authorities or by another way.
 */
export async function dial<T>(
  target: Target,
  options: DialOptions,
  limits: DialLimits,
  secureLine: (line: Line) => Promise<T>,
): Promise<T> {
  const key = [nameOfTarget(target), options.proxy?.url, options.caFile].join(' ');
  const last = lastWorked.get(key);
  const attempt = async (way: Way, authorities: Authorities): Promise<T> => {
    const ca = await loadAuthorities(authorities, options.caFile);
    const proxy = way === 'proxy' && options.proxy ? parseProxy(options.proxy) : undefined;
    const socket = await connect(target, proxy, options, limits);
    try {
      const result = await secureLine({
        socket,
        via: proxy && nameOfTarget(proxy),
        secure: (names, protocol) => secure(socket, names, ca, options.fingerprint, protocol),
      });
      lastWorked.set(key, { way, authorities });
      return result;
    } catch (error) {
      socket.destroy();
      if (authorities === 'likely' && faultOf(error) === 'certificate') return attempt(way, 'all');
      throw error;
    }
  };
  const failures = new Map<Way, unknown>();
  const ways = waysTo(target, options.proxy).sort((a, b) => Number(b === last?.way) - Number(a === last?.way));
  for (const way of ways) {
    try {
      const result = await attempt(way, last?.authorities ?? 'likely');
      for (const failure of failures.values()) limits.onDetour?.(failure);
      return result;
    } catch (error) {
      limits.signal?.throwIfAborted();
      failures.set(way, error);
    }
  }
  throw mostTelling(failures);
}

/** A direct link that never reached the target is what the proxy is there for, and no news. */
function mostTelling(failures: ReadonlyMap<Way, unknown>): unknown {
  const direct = failures.get('direct');
  const isNews = direct !== undefined && !['unknown-host', 'refused', 'network'].includes(faultOf(direct) ?? '');
  return isNews ? direct : (failures.get('proxy') ?? direct);
}

function waysTo(target: Target, proxy: ProxySettings | undefined): Way[] {
  if (!proxy || isBypassed(target, proxy.bypass)) return ['direct'];
  return proxy.isOnlyWay ? ['proxy'] : ['proxy', 'direct'];
}

function faultOf(error: unknown): string | undefined {
  return (error as { fault?: string } | undefined)?.fault;
}

async function connect(
  target: Target,
  proxy: Proxy | undefined,
  { caFile }: Trust,
  { timeoutMs, signal }: DialLimits,
): Promise<net.Socket> {
  signal?.throwIfAborted();
  const { host, port } = proxy ?? target;
  let socket = new net.Socket().on('error', () => undefined);
  const giveUp = (): void =>
    void socket.destroy(new DialError('network', `${host} did not answer on port ${port} in time.`));
  const timer = setTimeout(giveUp, timeoutMs);
  signal?.addEventListener('abort', giveUp);
  try {
    await once(socket.connect({ host, port, autoSelectFamilyAttemptTimeout: PER_ADDRESS_MS }).setNoDelay(), 'connect');
    if (proxy?.isTls) socket = await secure(socket, [host], await loadAuthorities('all', caFile));
    if (proxy) await openTunnel(socket, proxy, target);
    return socket;
  } catch (error) {
    socket.destroy();
    const failure = explainSocketError(error, { host, port });
    if (!proxy || failure.fault === 'proxy') throw failure;
    throw proxyFault(proxy, `cannot be used: ${describeError(failure).replace(/^The/, 'the').replace(/\.$/, '')}`);
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', giveUp);
  }
}
