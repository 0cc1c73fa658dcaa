// XEP-0490: how far each chat has been read, shared between an account's devices.
import { Emitter } from '../../base/emitter';
import { readAddress, type Address } from '../core/address';
import type { Connection } from '../core/connection';
import type { Discovery } from '../core/discovery';
import { PRIVATE_NODE, type Pep, type PepItem } from '../core/pep';
import { xml } from '../core/xml';
import { NS_STANZA_ID } from './envelope';

const NS = 'urn:xmpp:mds:displayed:0';

export class ReadSync {
  private readonly read = new Emitter<{ chat: Address; archiveId: string }>();
  readonly onDidRead = this.read.event;

  constructor(
    private readonly connection: Connection,
    private readonly pep: Pep,
    private readonly discovery: Discovery,
  ) {}

  follow(): void {
    this.discovery.advertise(`${NS}+notify`);
    this.pep.onEvent(({ owner, node, items }) => {
      if (node === NS && owner === this.connection.address) this.report(items);
    });
  }

  async catchUp(): Promise<void> {
    if (await this.pep.isSupported()) this.report(await this.pep.items(NS));
  }

  async publish(chat: Address, archiveId: string, isRoom: boolean): Promise<void> {
    if (!(await this.pep.isSupported())) return;
    const place = xml('stanza-id', { xmlns: NS_STANZA_ID, id: archiveId, by: isRoom ? chat : this.connection.address });
    await this.pep.publish(NS, chat, xml('displayed', { xmlns: NS }, place), PRIVATE_NODE);
  }

  private report(items: readonly PepItem[]): void {
    for (const { id, payload } of items) {
      const chat = readAddress(id);
      const archiveId = payload?.getChild('stanza-id', NS_STANZA_ID)?.attrs.id;
      if (chat && archiveId) this.read.fire({ chat, archiveId });
    }
  }
}
