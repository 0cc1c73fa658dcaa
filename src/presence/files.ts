import type { Disposable } from '../base/lifecycle';
import type { XmppClient } from '../xmpp/client';
import type { Address } from '../xmpp/core/address';
import { DirectTransfers, type Delivery, type FileOffer, type OutgoingFile } from '../xmpp/transfer/direct';
import type { Roster } from './roster';

/** Files that go straight between the user and people whom they know. */
export class DirectFiles {
  private readonly transfers: DirectTransfers;

  constructor(
    xmpp: XmppClient,
    private readonly roster: Roster,
  ) {
    this.transfers = new DirectTransfers(xmpp);
  }

  /** The file is not encrypted end to end. Resolves when they have accepted and received it. */
  async send(address: Address, file: OutgoingFile): Promise<Delivery> {
    const { devices, name } = this.roster.get(address);
    if (devices.length === 0) throw new Error(`It must go directly, and ${name} is offline or not your contact.`);
    return this.transfers.send(
      devices.map(({ resource }) => ({ address, resource })),
      file,
    );
  }

  receiveWith(consider: (offer: FileOffer) => void): Disposable {
    const mayOffer = (from: Address): boolean => this.roster.isKnown(from) && !this.roster.get(from).isBlocked;
    return this.transfers.receiveWith({ mayOffer, consider });
  }
}
