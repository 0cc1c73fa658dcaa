// RFC 6120 section 3.2 and XEP-0368: where a domain's server listens.
import type { SrvRecord } from 'node:dns';
import { Resolver } from 'node:dns/promises';
import net from 'node:net';
import { domainToASCII } from 'node:url';
import { ConnectionError } from '../core/errors';

export interface Endpoint {
  readonly security: 'starttls' | 'tls' | 'websocket';
  readonly host: string;
  readonly port: number;
  readonly url?: string;
}

export type SrvLookup = (name: string) => Promise<SrvRecord[]>;

const SCHEMES: Record<string, Pick<Endpoint, 'security' | 'port'>> = {
  'xmpp:': { security: 'starttls', port: 5222 },
  'xmpps:': { security: 'tls', port: 5223 },
  'wss:': { security: 'websocket', port: 443 },
};

const lookUpSrv: SrvLookup = (name) => new Resolver({ timeout: 2000, tries: 2 }).resolveSrv(name);

function parseServer(setting: string): Endpoint {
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

/** In the order to try them. */
export async function findEndpoints(
  domain: string,
  server?: string,
  lookUp: SrvLookup = lookUpSrv,
): Promise<Endpoint[]> {
  if (server?.trim()) return [parseServer(server)];
  const host = domainToASCII(domain).replace(/^\[|\]$/g, '');
  const fallback: Endpoint[] = [{ security: 'starttls', host, port: 5222 }];
  if (net.isIP(host) || host === 'localhost') return fallback;
  const find = async (service: string, security: Endpoint['security']) =>
    (await lookUp(`_${service}._tcp.${host}`).catch(() => [])).map((record) => ({ ...record, security }));
  const records = (await Promise.all([find('xmpps-client', 'tls'), find('xmpp-client', 'starttls')])).flat();
  const offered = records.filter(({ name }) => name !== '' && name !== '.');
  // A domain that only declines direct TLS may still listen at its own name.
  if (offered.length === 0 && records.some(({ security }) => security === 'starttls')) {
    throw new ConnectionError('unknown-host', `DNS says that ${domain} has no XMPP server.`);
  }
  if (offered.length === 0) return fallback;
  return offered
    .map((record) => ({ ...record, draw: Math.random() ** (1 / (record.weight + 0.01)) }))
    .sort((a, b) => a.priority - b.priority || b.draw - a.draw)
    .map(({ security, name, port }) => ({ security, host: name, port }));
}
