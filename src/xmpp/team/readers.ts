// Who may read a member's node, and reading back that the server has stored just that.
import { without } from '../../base/collections';
import { readAddress, type Address } from '../core/address';
import type { Discovery } from '../core/discovery';
import type { FormValues } from '../core/forms';
import type { Pep } from '../core/pep';
import { xml } from '../core/xml';
import { NS_MERCURY } from './values';

const LIST_ITEM = 'readers';

/** The server said yes, and keeps something else. Its message is a phrase. */
export class UnfitNodeError extends Error {}

/**
 * Openfire stores the affiliation `member` as `outcast`. It lets someone with `none` read, and lists no such person,
 * so there the list is an item of the node. `publisher` would let them write in the owner's name.
 */
export class NodeReaders {
  constructor(
    private readonly pep: Pep,
    private readonly discovery: Discovery,
  ) {}

  /** Undefined when there is no such node. */
  async list(node: string): Promise<Address[] | undefined> {
    const affiliations = await this.pep.affiliations(node);
    if (!affiliations) return undefined;
    const members = [...affiliations].flatMap(([address, affiliation]) => (affiliation === 'member' ? [address] : []));
    if (members.length > 0 || !(await this.discovery.isOpenfire())) return members;
    const [item] = await this.pep.items(node, undefined, LIST_ITEM);
    return item?.payload?.getChildren('reader').flatMap(({ attrs }) => readAddress(attrs.jid) ?? []) ?? [];
  }

  /** Makes a node that exactly `readers` can read, or throws an UnfitNodeError and leaves none. */
  async create(node: string, options: FormValues, readers: readonly Address[]): Promise<void> {
    await this.pep.create(node, options);
    try {
      await this.checkSettings(node);
      if (readers.length > 0) await this.admit(node, readers);
    } catch (error) {
      if (error instanceof UnfitNodeError) await this.pep.delete(node);
      throw error;
    }
  }

  private async checkSettings(node: string): Promise<void> {
    const { 'pubsub#access_model': access = 'whitelist', 'pubsub#max_items': size } = await this.pep.settings(node);
    if (access !== 'whitelist') throw new UnfitNodeError('the server will not keep a PEP node private');
    if (size === '1') throw new UnfitNodeError('the server keeps only one item in a PEP node');
  }

  private async admit(node: string, readers: readonly Address[]): Promise<void> {
    await this.pep.affiliate(node, readers, 'member');
    const stored = await this.pep.affiliations(node);
    const members = readers.filter((reader) => stored?.get(reader) === 'member');
    const [refused] = without(readers, members);
    if (refused === undefined) return;
    const kept = stored?.get(refused) ?? 'nothing';
    if (!(await this.discovery.isOpenfire()))
      throw new UnfitNodeError(`the server stores the members of a PEP node as "${kept}", so they cannot read it`);
    await this.pep.affiliate(node, readers, 'none');
    const list = xml(
      'readers',
      { xmlns: NS_MERCURY },
      readers.map((jid) => xml('reader', { jid })),
    );
    await this.pep.publish(node, LIST_ITEM, list, { 'pubsub#access_model': 'whitelist' });
  }
}
