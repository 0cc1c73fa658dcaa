// XEP-0384 version 0.3, sections 4.3 and 4.4: publishing this device, and keeping it published.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { sameJson, unique, without } from '../../base/collections';
import { bundleOf, missingPreKeys, renewKeys, type Bundle } from '../../crypto/device';
import { makeKeyPair, type KeyPair } from '../../crypto/keys';
import type { Address } from '../core/address';
import type { Pep } from '../core/pep';
import { xml, type Element } from '../core/xml';
import { nothingIfRefused, type DeviceLists } from './device-lists';
import { readBundle, writeBundle } from './elements';
import { bundleNodeOf, NS_SEALED, OPEN_NODE, removalNodeOf, WHITELISTED_NODE } from './namespaces';
import type { Vault } from './vault';

export class OwnDevice {
  constructor(
    private readonly address: Address,
    private readonly vault: Vault,
    private readonly pep: Pep,
    private readonly lists: DeviceLists,
  ) {}

  /** Resolves with its id, or with undefined when the user has removed it and it does not `insist`. */
  async publish(insist: boolean): Promise<number | undefined> {
    const { id, bundle } = await this.renewKeys();
    if (insist) await this.pep.delete(removalNodeOf(id));
    // In the opposite order of `remove`, so that a list which has lost the device on purpose comes with its mark.
    const listed = await this.lists.fetch(this.address);
    const [mark, published] = await Promise.all([this.itemOf(removalNodeOf(id)), this.itemOf(bundleNodeOf(id))]);
    if (mark) {
      // Another client may have published a list that it had read before the removal.
      if (listed.includes(id) || published) await this.withdraw(id);
      return undefined;
    }
    if (!sameJson(readBundle(published), bundle))
      await this.pep.publish(bundleNodeOf(id), 'current', writeBundle(bundle), OPEN_NODE);
    if (!listed.includes(id)) await this.lists.publish(unique([...(await this.lists.fetch(this.address)), id]));
    return id;
  }

  /** A device puts itself back on a list that has lost it, so it is first told that this is meant. */
  async remove(id: number): Promise<void> {
    await this.pep.publish(removalNodeOf(id), 'current', xml('removed', { xmlns: NS_SEALED }), WHITELISTED_NODE);
    await this.withdraw(id);
  }

  private async withdraw(id: number): Promise<void> {
    await this.pep.delete(bundleNodeOf(id));
    const listed = await this.lists.fetch(this.address);
    if (listed.includes(id)) await this.lists.publish(without(listed, [id]));
  }

  private async renewKeys(): Promise<{ id: number; bundle: Bundle }> {
    const fresh: KeyPair[] = [];
    for (let missing = missingPreKeys((await this.vault.read()).device); missing > 0; missing--) {
      fresh.push(makeKeyPair());
      await nextTurn();
    }
    return this.vault.update(({ device }) => {
      renewKeys(device, fresh, Date.now());
      return { id: device.id, bundle: bundleOf(device) };
    });
  }

  private async itemOf(node: string): Promise<Element | undefined> {
    return (await this.pep.items(node, undefined, undefined, {}).catch(nothingIfRefused)).at(-1)?.payload;
  }
}
