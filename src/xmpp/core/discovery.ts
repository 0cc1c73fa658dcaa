// XEP-0030 and XEP-0115: what others can do, and what Mercury can.
import { createHash } from 'node:crypto';
import { ignoreFailure } from '../../base/async';
import { unique } from '../../base/collections';
import { Emitter } from '../../base/emitter';
import type { Disposable } from '../../base/lifecycle';
import { domainOf, readAddress, type Address } from './address';
import type { Connection } from './connection';
import { hasCondition, StanzaError } from './errors';
import { NS_FORMS, readValues } from './forms';
import type { Iq } from './iq';
import { xml, type Element, childText } from './xml';

const NS_INFO = 'http://jabber.org/protocol/disco#info';
const NS_ITEMS = 'http://jabber.org/protocol/disco#items';
const NS_CAPS = 'http://jabber.org/protocol/caps';
const NODE = 'urn:mercury:client';
const IDENTITY = { category: 'client', type: 'pc', name: 'Mercury' };

export interface EntityInfo {
  readonly address: Address;
  readonly name?: string;
  readonly features: ReadonlySet<string>;
  /** Each as "category/type". */
  readonly identities: ReadonlySet<string>;
  readonly details: Readonly<Record<string, string | undefined>>;
}

export type Capabilities = Pick<EntityInfo, 'name' | 'features'>;

function readCapabilities(query: Element | undefined): Capabilities {
  return {
    name: query?.getChild('identity')?.attrs.name,
    features: new Set(query?.getChildren('feature').map(({ attrs }) => attrs.var ?? '')),
  };
}

export class Discovery {
  private readonly featuresChanged = new Emitter();
  readonly onDidChangeFeatures = this.featuresChanged.event;

  private readonly advertised = new Set<readonly string[]>([[NS_INFO, NS_CAPS]]);
  private readonly known = new Map<Address, Promise<EntityInfo>>();
  private softwareName: string | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly iq: Iq,
  ) {
    connection.onDidEndSession(() => {
      this.known.clear();
      this.softwareName = undefined;
    });
    iq.handle('get', NS_ITEMS, ({ attrs: { node } }) => {
      if (node !== undefined) throw new StanzaError('item-not-found');
      return xml('query', { xmlns: NS_ITEMS });
    });
    iq.handle('get', NS_INFO, ({ attrs: { node } }) => {
      if (node !== undefined && node !== `${NODE}#${this.hash()}`) throw new StanzaError('item-not-found');
      return xml(
        'query',
        { xmlns: NS_INFO, node },
        xml('identity', IDENTITY),
        this.features().map((name) => xml('feature', { var: name })),
      );
    });
  }

  /** Called by the part that makes a feature work, so that the list is true of each way Mercury is run. */
  advertise(...features: string[]): Disposable {
    this.advertised.add(features);
    this.featuresChanged.fire();
    return {
      dispose: () => {
        if (this.advertised.delete(features)) this.featuresChanged.fire();
      },
    };
  }

  capabilities(): Element {
    return xml('c', { xmlns: NS_CAPS, hash: 'sha-1', node: NODE, ver: this.hash() });
  }

  async info(address: Address): Promise<EntityInfo> {
    const query = await this.iq.get(xml('query', { xmlns: NS_INFO }), address);
    return {
      address,
      ...readCapabilities(query),
      identities: new Set(
        query?.getChildren('identity').map(({ attrs }) => `${attrs.category ?? ''}/${attrs.type ?? ''}`),
      ),
      details: Object.fromEntries(
        query?.getChildren('x', NS_FORMS).flatMap((form) => Object.entries(readValues(form))) ?? [],
      ),
    };
  }

  /** What one device can do, and the name that it gives its software. */
  async device(fullAddress: string, timeoutMs: number): Promise<Capabilities> {
    return readCapabilities(await this.iq.get(xml('query', { xmlns: NS_INFO }), fullAddress, { timeoutMs }));
  }

  async items(address: Address): Promise<{ address: Address; name?: string }[]> {
    const query = await this.iq.get(xml('query', { xmlns: NS_ITEMS }), address);
    return (query?.getChildren('item') ?? []).flatMap(({ attrs }) => {
      const item = readAddress(attrs.jid);
      return item ? [{ address: item, name: attrs.name }] : [];
    });
  }

  account(): Promise<EntityInfo> {
    return this.remembered(this.connection.address);
  }

  server(): Promise<EntityInfo> {
    return this.remembered(domainOf(this.connection.address));
  }

  /** The names that the server gives its software, by XEP-0092 and in its identity. Either may be missing. */
  async software(): Promise<string> {
    if (this.softwareName !== undefined) return this.softwareName;
    const { name = '', address } = await this.server();
    const version = await this.iq.get(xml('query', { xmlns: 'jabber:iq:version' }), address).catch(ignoreFailure);
    this.softwareName = `${name} ${childText(version, 'name') ?? ''}`;
    return this.softwareName;
  }

  async isOpenfire(): Promise<boolean> {
    return /openfire/i.test(await this.software());
  }

  /** The server itself, or the first of its services, that has a feature and is the right kind. */
  async findService(
    feature: string,
    isRightKind: (service: EntityInfo) => boolean = () => true,
  ): Promise<EntityInfo | undefined> {
    const fits = (service: EntityInfo | undefined): boolean => !!service?.features.has(feature) && isRightKind(service);
    const server = await this.server();
    if (fits(server)) return server;
    const items = (await this.items(server.address).catch(ignoreFailure)) ?? [];
    const services = await Promise.all(items.map(({ address }) => this.remembered(address).catch(ignoreFailure)));
    return services.find(fits);
  }

  private remembered(address: Address): Promise<EntityInfo> {
    const info =
      this.known.get(address) ??
      this.info(address).catch((error: unknown) => {
        if (!hasCondition(error, 'offline', 'remote-server-timeout', 'resource-constraint', 'internal-server-error'))
          return { address, features: new Set<string>(), identities: new Set<string>(), details: {} };
        this.known.delete(address);
        throw error;
      });
    this.known.set(address, info);
    return info;
  }

  private features(): string[] {
    return unique([...this.advertised].flat()).sort();
  }

  private hash(): string {
    const parts = [`${IDENTITY.category}/${IDENTITY.type}//${IDENTITY.name}`, ...this.features()];
    return createHash('sha1')
      .update(`${parts.join('<')}<`)
      .digest('base64');
  }
}
