// The direct transfers that are under way: chooses the protocol of each, and hands it its peer's requests.

import type { XmppClient } from '../client';
import type { Jid } from '../core/address';
import type { Capabilities } from '../core/discovery';
import { StanzaError } from '../core/errors';
import type { Element } from '../core/xml';
import type { Delivery, FileReceiver, OutgoingFile } from './direct';
import { receiveByJingle } from './jingle/receiving';
import { sendByJingle } from './jingle/sending';
import { NS } from './namespaces';
import { receiveByInitiation, sendByInitiation } from './stream-initiation';
import { fullAddress, Transfer, TransferError } from './transfer';

const MAX_WITH_ONE_PERSON = 32;
const CAPABILITIES_MS = 10_000;
const LEAVING_MS = 2000;

export class Exchange {
  private readonly transfers = new Set<Transfer>();

  constructor(private readonly xmpp: XmppClient) {
    xmpp.connection.onDidEndSession(() => {
      for (const transfer of this.transfers) transfer.end(new TransferError('gone', 'The connection was lost.'));
    });
  }

  async send(devices: readonly Jid[], file: OutgoingFile): Promise<Delivery> {
    const able = await Promise.all(devices.map(async (device) => ({ device, ...(await this.capabilitiesOf(device)) })));
    const modern = able.filter(
      ({ features }) => features.has(NS.jingleFile) && (features.has(NS.jingleRelay) || features.has(NS.jingleInBand)),
    );
    if (modern.length > 0) return this.offerToEach(modern, file);
    // An offer of this kind cannot be taken back, so only one device gets it.
    const older = able.find(({ features }) => features.has(NS.initiationFile));
    if (!older) throw new Error('None of their devices takes files directly.');
    const transfer = this.begin(older.device, file.signal);
    return sendByInitiation(transfer, older.features, file).finally(() => transfer.end());
  }

  /** Without a `receiver`, this peer may offer nothing. */
  async answer(payload: Element, from: Jid, receiver: FileReceiver | undefined): Promise<Element | undefined> {
    const withPerson = [...this.transfers].filter(({ device }) => device.address === from.address);
    const handler = withPerson
      .filter(({ peer }) => peer === fullAddress(from))
      .map((transfer) => transfer.handlerOf(payload))
      .find(Boolean);
    if (handler) return handler(payload);
    if (!receiver && withPerson.length === 0) throw new StanzaError('service-unavailable');
    const isJingle = payload.is('jingle', NS.jingle) && payload.attrs.action === 'session-initiate';
    if (!isJingle && !payload.is('si', NS.initiation)) throw new StanzaError('item-not-found');
    if (!receiver || !from.resource) throw new StanzaError('service-unavailable');
    if (withPerson.length >= MAX_WITH_ONE_PERSON) throw new StanzaError('resource-constraint');
    const transfer = this.begin(from);
    try {
      if (!isJingle) return await receiveByInitiation(transfer, payload, receiver);
      receiveByJingle(transfer, payload, receiver);
      return undefined;
    } catch (error) {
      transfer.end();
      throw error;
    }
  }

  /** Nobody knows at which window a person sits. The first to accept or decline speaks for all. */
  private async offerToEach(
    devices: readonly (Capabilities & { device: Jid })[],
    file: OutgoingFile,
  ): Promise<Delivery> {
    const offers = devices.map((peer) => ({ peer, transfer: this.begin(peer.device, file.signal) }));
    let chosen: Transfer | undefined;
    const choose = (transfer: Transfer): void => {
      chosen ??= transfer;
      for (const offer of offers) if (offer.transfer !== chosen) offer.transfer.end();
    };
    const outcomes = offers.map(({ transfer, peer }) =>
      sendByJingle(transfer, peer, file, () => choose(transfer))
        .catch((error: unknown) => {
          if (error instanceof TransferError && error.reason === 'decline') choose(transfer);
          throw error;
        })
        .finally(() => transfer.end()),
    );
    await Promise.allSettled(outcomes);
    const answered = outcomes[offers.findIndex(({ transfer }) => transfer === chosen)];
    // Where nobody answered, all have failed, and the first tells why.
    return answered ?? Promise.race(outcomes);
  }

  private capabilitiesOf(device: Jid): Promise<Capabilities> {
    return this.xmpp.discovery.device(fullAddress(device), CAPABILITIES_MS).catch(() => ({ features: new Set() }));
  }

  private begin(device: Jid, signal?: AbortSignal): Transfer {
    const transfer = new Transfer(this.xmpp, device);
    let leaving: NodeJS.Timeout | undefined;
    const watching = this.xmpp.presence.onDidChangeDevice(({ from, device: presence }) => {
      if (presence || fullAddress(from) !== transfer.peer) return;
      // A sender may sign out as soon as its last byte has left it.
      leaving ??= setInterval(() => {
        if (transfer.isIdle) transfer.end(new TransferError('gone', 'They went offline.'));
      }, LEAVING_MS);
    });
    this.transfers.add(transfer);
    transfer.onEnd(() => {
      this.transfers.delete(transfer);
      watching.dispose();
      clearInterval(leaving);
    });
    transfer.endWith(signal);
    return transfer;
  }
}
