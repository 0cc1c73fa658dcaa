// Mercury's sealed PEP items, and the item in which a device hands out their key. See docs/protocol.md.
import { sameJson, without } from '../../base/collections';
import { digest } from '../../base/text';
import { openState, sealState, withNewKey } from '../../crypto/state';
import { bytesOf, CryptoError, textOf } from '../../crypto/symmetric';
import type { Address } from '../core/address';
import type { Pep } from '../core/pep';
import { readCount, xml, type Element } from '../core/xml';
import { readTeamState, writeTeamState, type TeamState } from '../team/state';
import { nameOf, type Cipher, type KnownDevice } from './cipher';
import { pack, unpack } from './content';
import { readEncrypted, writeEncrypted } from './elements';
import { NS_SEALED, WHITELISTED_NODE } from './namespaces';
import type { Receiver } from './receiver';
import type { Vault } from './vault';

/** Where an item stands. `id` is the one that the server sees. */
export interface ItemPlace {
  readonly owner: Address;
  readonly node: string;
  readonly id: string;
}

export interface OpenedItem {
  readonly id: string;
  readonly state: TeamState | undefined;
  readonly serial: number;
  /** Of the device that signed it. */
  readonly identity: string;
}

export class StateSeal {
  private readonly rings = new WeakMap<Element, Promise<{ ring: string[]; identity: string }>>();

  constructor(
    private readonly vault: Vault,
    private readonly cipher: Cipher,
    private readonly receiver: Receiver,
    private readonly pep: Pep,
  ) {}

  /**
   * Makes `readers` exactly those who hold the key that seals from now on. Call it under a lock of the clone. With
   * `doubtsServer`, the item that hands the key out is looked for there.
   */
  async handOut(node: string, clone: string, readers: readonly KnownDevice[], doubtsServer: boolean): Promise<void> {
    const name = `${node} ${clone}`;
    const { device, stateKeys } = await this.vault.read();
    const id = keysItemOf(clone, device.id);
    const holders = readers.map((reader) => digest(`${nameOf(reader)} ${reader.identity}`, 12)).sort();
    const known = stateKeys[name];
    const isCurrent =
      known && sameJson(known.holders, holders) && known.sessions === (await this.sessionsWith(readers));
    if (isCurrent && (!doubtsServer || markOf((await this.pep.items(node, undefined, id))[0]?.payload) === known.item))
      return;
    const mustChange = !known || without(known.holders, holders).length > 0;
    const ring = mustChange ? withNewKey(known?.ring ?? []) : known.ring;
    // First, so that whoever may get the key is on record even if this process dies.
    await this.vault.update((state) => {
      state.stateKeys[name] = { ring, holders };
    });
    const encrypted = await this.cipher.encrypt(readers, { annex: Buffer.from(ring.join(' ')) }, `${node} ${id}`);
    const sessions = await this.sessionsWith(readers);
    const item = xml('keys', { xmlns: NS_SEALED }, writeEncrypted(encrypted));
    await this.pep.publish(node, id, item, WHITELISTED_NODE);
    await this.vault.update((state) => {
      state.stateKeys[name] = { ring, holders, sessions, item: markOf(item) };
    });
  }

  /** `id` is sealed with the state, as it may be made from a name. */
  async publish(place: ItemPlace, clone: string, serial: number, id: string, state: TeamState): Promise<void> {
    const { device, stateKeys } = await this.vault.read();
    const key = stateKeys[`${place.node} ${clone}`]?.ring[0];
    if (!key) throw new Error('its key has not been handed out');
    const plain = pack([xml('item', { id }, writeTeamState(state))]);
    const { keyId, bytes } = sealState(device.identity, key, contextOf(place, serial), plain);
    const attrs = { xmlns: NS_SEALED, keys: keysItemOf(clone, device.id), key: keyId, serial };
    await this.pep.publish(place.node, place.id, xml('state', attrs, textOf(bytes)), WHITELISTED_NODE);
  }

  /** Undefined for an item that is no sealed state. Rejects for one that this device cannot open, or not yet. */
  async open(place: ItemPlace, items: ReadonlyMap<string, Element>): Promise<OpenedItem | undefined> {
    const sealed = items.get(place.id);
    if (!sealed?.is('state', NS_SEALED)) return undefined;
    const { keys: keysId = '', key: keyId = '' } = sealed.attrs;
    const [keys, serial] = [items.get(keysId), readCount(sealed.attrs.serial)];
    if (!keys || serial === undefined) throw new CryptoError('no session');
    const opening = this.rings.get(keys) ?? this.openKeys({ ...place, id: keysId }, keys);
    this.rings.set(keys, opening);
    const { ring, identity } = await opening;
    const [item] = unpack(
      openState(identity, ring, contextOf(place, serial), { keyId, bytes: bytesOf(sealed.getText()) }),
    );
    return { id: item?.attrs.id ?? '', state: readTeamState(item?.getChildElements()[0]), serial, identity };
  }

  private async openKeys({ owner, node, id }: ItemPlace, keys: Element): Promise<{ ring: string[]; identity: string }> {
    const { annex, identity } = await this.receiver.decrypt(owner, readEncrypted(keys), { slot: `${node} ${id}` });
    return { ring: annex?.toString().split(' ') ?? [], identity };
  }

  /** A reader who begins a new session has lost the one in which the key came. */
  private async sessionsWith(readers: readonly KnownDevice[]): Promise<string> {
    const { links } = (await this.vault.read()).device;
    return digest(
      readers
        .map((reader) => links[nameOf(reader)]?.map(({ baseKey }) => baseKey).sort())
        .sort()
        .join(),
    );
  }
}

function keysItemOf(clone: string, deviceId: number): string {
  return `${clone}-keys-${deviceId}`;
}

function markOf(keys: Element | undefined): string {
  return digest(keys?.getChild('annex', NS_SEALED)?.getText() ?? '');
}

function contextOf({ owner, node, id }: ItemPlace, serial: number): string[] {
  return [owner, node, id, String(serial)];
}
