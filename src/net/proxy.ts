// RFC 9110 section 9.3.6 and RFC 7617: a tunnel through an HTTP proxy, with Basic authentication.
import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import net from 'node:net';
import { unescape } from 'node:querystring';
import { DialError, nameOfTarget, targetOf, type Target } from './dial-error';
import type { ProxySettings } from './proxy-settings';

export interface Proxy extends Target {
  readonly isTls: boolean;
  readonly authorization: string | undefined;
}

/** A company's directory locks an account after a few wrong passwords, so a refused one rests this long. */
const REST_MS = 15 * 60_000;
const refusedAt = new Map<string, number>();

export function parseProxy({ url: typed, authorization }: ProxySettings): Proxy {
  const text = typed.includes('://') ? typed : `http://${typed}`;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  // With a slash or a hash in the password, a part of it would pass for the host, and be shown.
  if (!url || !['http:', 'https:'].includes(url.protocol) || /@/.test(url.pathname + url.search + url.hash))
    throw new DialError(
      'proxy',
      'The proxy must be given as http://host:port or http://name:password@host:port, with special characters percent-encoded.',
    );
  const isTls = url.protocol === 'https:';
  const secret = url.username && Buffer.from(`${unescape(url.username)}:${unescape(url.password)}`).toString('base64');
  return { ...targetOf(url, isTls ? 443 : 80), isTls, authorization: secret ? `Basic ${secret}` : authorization };
}

/** An entry is `*`, a domain with all below it, an address or a range, and may end in a port. */
export function isBypassed({ host, port }: Target, bypass: readonly string[]): boolean {
  const name = host.toLowerCase().replace(/\.$/, '');
  return bypass.some((typed) => {
    const entry = typed.trim().toLowerCase();
    const [, place = entry, onlyPort] = /^(\[.*\]|[^:]*):(\d+)$/.exec(entry) ?? [];
    if (onlyPort !== undefined && Number(onlyPort) !== port) return false;
    const domain = place.replace(/^\*?\.|^\[|\]$|\.$/g, '');
    if (domain === '*') return true;
    return net.isIP(name) ? isInRange(name, domain) : domain !== '' && `.${name}`.endsWith(`.${domain}`);
  });
}

function isInRange(address: string, range: string): boolean {
  const [network = '', bits] = range.split('/');
  const [family, size] = net.isIPv4(address) ? (['ipv4', 32] as const) : (['ipv6', 128] as const);
  const prefix = Number(bits ?? size);
  if (net.isIP(network) !== net.isIP(address) || !Number.isInteger(prefix) || prefix < 0 || prefix > size) return false;
  const list = new net.BlockList();
  list.addSubnet(network, prefix, family);
  return list.check(address, family);
}

/** Resolves when `socket`, which leads to the proxy, carries bytes to `target`. */
export async function openTunnel(socket: net.Socket, proxy: Proxy, target: Target): Promise<void> {
  const { authorization } = proxy;
  const login = `${nameOfTarget(proxy)} ${authorization ?? ''}`;
  if (Date.now() - (refusedAt.get(login) ?? 0) < REST_MS) throw loginRefusal(proxy);
  // The editor replaces http.request with one that goes through its own idea of the proxy.
  const { ClientRequest } = await import('node:http');
  const path = nameOfTarget(target);
  const headers = { host: path, ...(authorization && { 'proxy-authorization': authorization }) };
  const request = new ClientRequest({ method: 'CONNECT', path, headers, createConnection: () => socket }).end();
  const [response, , early] = (await once(request, 'connect')) as [IncomingMessage, unknown, Buffer];
  const status = response.statusCode ?? 0;
  const ways = response.headers['proxy-authenticate'] ?? 'Basic';
  if (status === 407 && authorization) refusedAt.set(login, Date.now());
  if (status === 407 && !/\bbasic\b/i.test(ways))
    throw proxyFault(proxy, 'asks for a kind of sign-in other than Basic, which Mercury lacks');
  if (status === 407) throw loginRefusal(proxy);
  if (status < 200 || status > 299) throw proxyFault(proxy, `refused the way to ${path} (HTTP ${status})`);
  if (early.length > 0) socket.unshift(early);
}

export function proxyFault(proxy: Proxy, what: string): DialError {
  return new DialError('proxy', `The proxy ${nameOfTarget(proxy)} ${what}.`);
}

function loginRefusal(proxy: Proxy): DialError {
  return proxyFault(proxy, `${proxy.authorization ? 'refused your' : 'asks for a'} name and password (HTTP 407)`);
}
