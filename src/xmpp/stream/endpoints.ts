// RFC 6120 section 3.2 and XEP-0368: where a domain's server listens.
import net from 'node:net';
import { domainToASCII } from 'node:url';
import { nameOfTarget, type Target } from '../../net/dial-error';
import { findService, inOrderToTry, type SrvLookup } from '../../net/srv';
import { ConnectionError } from '../core/errors';

export interface Endpoint extends Target {
  readonly security: 'starttls' | 'tls' | 'websocket';
  /** As the setting for a server would give it. */
  readonly url: string;
}

export interface FoundEndpoints {
  /** In the order to try them. */
  readonly endpoints: Endpoint[];
  readonly hasRecords: boolean;
  /** Why a query got no answer. */
  readonly failure?: string;
}

const SCHEMES: Record<string, Pick<Endpoint, 'security' | 'port'>> = {
  'xmpp:': { security: 'starttls', port: 5222 },
  'xmpps:': { security: 'tls', port: 5223 },
  'wss:': { security: 'websocket', port: 443 },
};

export function parseServer(setting: string): Endpoint {
  const text = setting.includes('://') ? setting.trim() : `xmpp://${setting.trim()}`;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  const scheme = url && SCHEMES[url.protocol];
  if (!url?.hostname || !scheme || url.username || url.password) {
    throw new ConnectionError(
      'bad-setting',
      'The server must be given as xmpp://host:port, xmpps://host:port or wss://host/path, with no user name or password.',
    );
  }
  const host = url.hostname.startsWith('[') ? url.hostname.slice(1, -1) : domainToASCII(url.hostname);
  return { security: scheme.security, host, port: Number(url.port) || scheme.port, url: url.href };
}

export function describeEndpoint(endpoint: Endpoint): string {
  return `${nameOfTarget(endpoint)} (${endpoint.security})`;
}

export function hostOf(domain: string): string {
  return domainToASCII(domain);
}

export async function findEndpoints(domain: string, lookUp?: SrvLookup): Promise<FoundEndpoints> {
  const at = (security: Endpoint['security'], host: string, port: number): Endpoint => {
    const url = `${security === 'tls' ? 'xmpps' : 'xmpp'}://${nameOfTarget({ host, port })}`;
    return { security, host, port, url };
  };
  const host = hostOf(domain).replace(/^\[|\]$/g, '');
  const fallback = [at('starttls', host, 5222)];
  if (net.isIP(host) || host === 'localhost') return { endpoints: fallback, hasRecords: false };
  const [direct, plain] = await Promise.all([
    findService(`_xmpps-client._tcp.${host}`, lookUp),
    findService(`_xmpp-client._tcp.${host}`, lookUp),
  ]);
  const offered = [
    ...direct.records.map((record) => ({ ...record, security: 'tls' as const })),
    ...plain.records.map((record) => ({ ...record, security: 'starttls' as const })),
  ].filter(({ name }) => name !== '' && name !== '.');
  // A domain that only declines direct TLS may still listen at its own name.
  const hasRecords = offered.length > 0 || plain.records.length > 0;
  const endpoints = inOrderToTry(offered).map(({ security, name, port }) => at(security, name, port));
  return { endpoints: hasRecords ? endpoints : fallback, hasRecords, failure: plain.failure ?? direct.failure };
}
