// XEP-0191: the block list.
import { Emitter } from '../../base/emitter';
import { readAddress, type Address } from '../core/address';
import type { Discovery } from '../core/discovery';
import { StanzaError } from '../core/errors';
import type { Iq } from '../core/iq';
import { xml, type Element } from '../core/xml';

export const NS_BLOCKING = 'urn:xmpp:blocking';

export class BlockList {
  private readonly changed = new Emitter();
  readonly onDidChange = this.changed.event;
  private blocked = new Set<Address>();

  constructor(
    private readonly iq: Iq,
    private readonly discovery: Discovery,
  ) {
    iq.handle('set', NS_BLOCKING, (push, from) => {
      if (!iq.isOwnServer(from)) throw new StanzaError('service-unavailable');
      this.apply(push.name, readItems(push));
      return undefined;
    });
  }

  get addresses(): ReadonlySet<Address> {
    return this.blocked;
  }

  async load(): Promise<void> {
    const list = (await this.isSupported()) ? await this.iq.get(xml('blocklist', { xmlns: NS_BLOCKING })) : undefined;
    this.blocked = new Set(readItems(list));
    this.changed.fire();
  }

  async set(address: Address, blocked: boolean): Promise<void> {
    if (!(await this.isSupported())) throw new Error('Blocking is off, because the server does not keep a block list.');
    const action = blocked ? 'block' : 'unblock';
    await this.iq.set(xml(action, { xmlns: NS_BLOCKING }, xml('item', { jid: address })));
    this.apply(action, [address]);
  }

  private async isSupported(): Promise<boolean> {
    return (await this.discovery.server()).features.has(NS_BLOCKING);
  }

  private apply(action: string, addresses: Address[]): void {
    if (action === 'unblock' && addresses.length === 0) this.blocked.clear();
    for (const address of addresses) {
      if (action === 'block') this.blocked.add(address);
      else this.blocked.delete(address);
    }
    this.changed.fire();
  }
}

function readItems(list: Element | undefined): Address[] {
  return list?.getChildren('item').flatMap(({ attrs }) => readAddress(attrs.jid) ?? []) ?? [];
}
