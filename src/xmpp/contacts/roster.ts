// RFC 6121 section 2: the contact list that the server keeps.
import { Emitter } from '../../base/emitter';
import { readAddress, type Address } from '../core/address';
import { StanzaError } from '../core/errors';
import type { Iq } from '../core/iq';
import { xml, type Element } from '../core/xml';

const NS = 'jabber:iq:roster';

export interface RosterItem {
  readonly address: Address;
  readonly name?: string;
  readonly groups: readonly string[];
  readonly iSeeThem: boolean;
  readonly theySeeMe: boolean;
  readonly isAsked: boolean;
}

export class ServerRoster {
  private readonly pushed = new Emitter<{ address: Address; item: RosterItem | undefined }>();
  /** `item` is undefined for a removal. */
  readonly onDidPush = this.pushed.event;

  constructor(private readonly iq: Iq) {
    iq.handle('set', NS, (query, from) => {
      if (!iq.isOwnServer(from)) throw new StanzaError('service-unavailable');
      const element = query.getChild('item');
      const item = element && readItem(element);
      if (item)
        this.pushed.fire({ address: item.address, item: element.attrs.subscription === 'remove' ? undefined : item });
      return undefined;
    });
  }

  async fetch(): Promise<RosterItem[]> {
    const query = await this.iq.get(xml('query', { xmlns: NS }));
    return query?.getChildren('item').flatMap((element) => readItem(element) ?? []) ?? [];
  }

  async save(address: Address, name: string | undefined, groups: readonly string[]): Promise<void> {
    const item = xml(
      'item',
      { jid: address, name },
      groups.map((group) => xml('group', {}, group)),
    );
    await this.iq.set(xml('query', { xmlns: NS }, item));
  }

  async remove(address: Address): Promise<void> {
    await this.iq.set(xml('query', { xmlns: NS }, xml('item', { jid: address, subscription: 'remove' })));
  }
}

function readItem(element: Element): RosterItem | undefined {
  const { jid, name, subscription, ask } = element.attrs;
  const address = readAddress(jid);
  return (
    address && {
      address,
      name: name || undefined,
      groups: element
        .getChildren('group')
        .map((group) => group.getText())
        .filter(Boolean),
      iSeeThem: subscription === 'to' || subscription === 'both',
      theySeeMe: subscription === 'from' || subscription === 'both',
      isAsked: ask === 'subscribe',
    }
  );
}
