// XEP-0384 version 0.3, sections 4.3 and 4.4: publishing this device, and keeping it published.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { sameJson, without } from '../../base/collections';
import { bundleOf, missingPreKeys, renewKeys } from '../../crypto/device';
import { makeKeyPair, type KeyPair } from '../../crypto/keys';
import type { Address } from '../core/address';
import type { Pep } from '../core/pep';
import { xml } from '../core/xml';
import { nothingIfRefused, type DeviceLists } from './device-lists';
import { readBundle, writeBundle } from './elements';
import { bundleNodeOf, NS_SEALED, OPEN_NODE } from './namespaces';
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
    const fresh: KeyPair[] = [];
    for (let missing = missingPreKeys((await this.vault.read()).device); missing > 0; missing--) {
      fresh.push(makeKeyPair());
      await nextTurn();
    }
    const { id, bundle } = await this.vault.update(({ device }) => {
      renewKeys(device, fresh, Date.now());
      return { id: device.id, bundle: bundleOf(device) };
    });
    const published = (await this.pep.items(bundleNodeOf(id), undefined, undefined, {}).catch(nothingIfRefused)).at(-1);
    if (published?.payload?.is('removed', NS_SEALED) && !insist) return undefined;
    if (!sameJson(readBundle(published?.payload), bundle))
      await this.pep.publish(bundleNodeOf(id), 'current', writeBundle(bundle), OPEN_NODE);
    const listed = await this.lists.fetch(this.address);
    if (!listed.includes(id)) await this.lists.publish([...listed, id]);
    return id;
  }

  /** A device puts itself back on a list that has lost it, so it is first told that this is meant. */
  async remove(id: number): Promise<void> {
    await this.pep.publish(bundleNodeOf(id), 'current', xml('removed', { xmlns: NS_SEALED }), OPEN_NODE);
    await this.lists.publish(without(await this.lists.fetch(this.address), [id]));
  }
}
