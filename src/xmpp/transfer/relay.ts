// XEP-0065: bytestreams through a server's proxy. Mercury never listens, and dials only what a server advertises.
import { createHash } from 'node:crypto';
import type { Socket } from 'node:net';
import { ignoreFailure } from '../../base/async';
import { unique, without } from '../../base/collections';
import type { Target } from '../../net/dial-error';
import { openSocks } from '../../net/socks';
import type { XmppClient } from '../client';
import { domainOf, readAddress, type Address } from '../core/address';
import { readCount, xml, type Element } from '../core/xml';
import { NS } from './namespaces';
import type { Transfer } from './transfer';

export interface Relay extends Target {
  readonly jid: Address;
}

const CONNECT_MS = 5000;
const MAX_SERVICES = 30;
const SOCKS_PORT = 1080;

export function readRelay({ attrs }: Element): Relay | undefined {
  const jid = readAddress(attrs.jid);
  const port = readCount(attrs.port) ?? SOCKS_PORT;
  return jid && attrs.host && port < 65_536 ? { jid, host: attrs.host, port } : undefined;
}

export function isSameRelay(one: Relay, other: Relay | undefined): boolean {
  return one.jid === other?.jid && one.host === other.host && one.port === other.port;
}

async function advertisedBy({ discovery, iq }: XmppClient, domain: Address): Promise<Relay[]> {
  const items = (await discovery.items(domain).catch(ignoreFailure)) ?? [];
  // A server also lists people, who may answer as they like.
  const services = unique([domain, ...items.map(({ address }) => address)]).filter((address) => !address.includes('@'));
  const relaysOf = async (service: Address): Promise<Relay[]> => {
    if (!(await discovery.info(service)).identities.has('proxy/bytestreams')) return [];
    const query = await iq.get(xml('query', { xmlns: NS.bytestreams }), service);
    return query?.getChildren('streamhost').flatMap((host) => readRelay(host) ?? []) ?? [];
  };
  const found = await Promise.all(services.slice(0, MAX_SERVICES).map((service) => relaysOf(service).catch(() => [])));
  return found.flat();
}

export function ownRelays(transfer: Transfer): Promise<Relay[]> {
  return transfer.during(advertisedBy(transfer.xmpp, domainOf(transfer.xmpp.connection.address)));
}

/** Those of this account's server, and of the peer's. */
async function permittedRelays(transfer: Transfer): Promise<Relay[]> {
  const { xmpp, device } = transfer;
  const domains = unique([xmpp.connection.address, device.address].map(domainOf));
  return (await transfer.during(Promise.all(domains.map((domain) => advertisedBy(xmpp, domain))))).flat();
}

/** What both sides ask the proxy for. `offerer` named the proxy. */
export function streamName(sid: string, offerer: string, other: string): string {
  return createHash('sha1').update(`${sid}${offerer}${other}`).digest('hex');
}

async function connect(transfer: Transfer, relay: Relay, name: string): Promise<Socket> {
  const limits = { timeoutMs: CONNECT_MS, signal: transfer.signal };
  return transfer.own(await openSocks(relay, name, transfer.xmpp.connection.credentials, limits));
}

/** Connects to the first of the peer's `hosts` that is a permitted proxy, and answers. */
export async function joinRelay(
  transfer: Transfer,
  sid: string,
  hosts: readonly Element[],
): Promise<{ host: Element; socket: Socket } | undefined> {
  let untried = hosts.length > 0 ? await permittedRelays(transfer) : [];
  for (const host of hosts) {
    const relay = untried.find((permitted) => isSameRelay(permitted, readRelay(host)));
    if (!relay) continue;
    untried = without(untried, [relay]);
    const socket = await connect(transfer, relay, streamName(sid, transfer.peer, transfer.self)).catch(ignoreFailure);
    if (socket) return { host, socket };
  }
  return undefined;
}

/** Connects to a proxy that the peer already waits at, and has it join the two. */
export async function activateRelay(transfer: Transfer, sid: string, relay: Relay): Promise<Socket> {
  const socket = await connect(transfer, relay, streamName(sid, transfer.self, transfer.peer));
  const request = xml('query', { xmlns: NS.bytestreams, sid }, xml('activate', {}, transfer.peer));
  await transfer.during(transfer.xmpp.iq.set(request, relay.jid));
  return socket;
}
