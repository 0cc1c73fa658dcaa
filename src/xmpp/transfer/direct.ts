// Files from one device to another. This is the part that is always loaded; the rest comes with the first file.
import type { Disposable } from '../../base/lifecycle';
import type { XmppClient } from '../client';
import type { Address, Jid } from '../core/address';
import { StanzaError } from '../core/errors';
import type { Exchange } from './exchange';
import { NS } from './namespaces';
import type { Upload } from './upload';

export type OutgoingFile = Omit<Upload, 'type'>;

export interface Delivery {
  readonly protocol: 'jingle' | 'stream initiation';
  readonly way: 'proxy' | 'in-band';
}

export interface SavedFile {
  readonly path: string;
  /** False when the sender gave no hash, and only the size could be checked. */
  readonly isVerified: boolean;
}

export interface FileOffer {
  readonly from: Address;
  /** Safe as the name of a file on every system. */
  readonly name: string;
  readonly size: number;
  /** Nothing is written before this, and no file in `folder` is replaced. */
  accept(folder: string, watch?: Pick<Upload, 'signal' | 'onProgress'>): Promise<SavedFile>;
  decline(): void;
}

export interface FileReceiver {
  readonly mayOffer: (from: Address) => boolean;
  readonly consider: (offer: FileOffer) => void;
}

export class DirectTransfers {
  private receiver: FileReceiver | undefined;
  private exchange: Promise<Exchange> | undefined;
  private isAnswering = false;

  constructor(private readonly xmpp: XmppClient) {}

  /** Until this is called, others are told of no way to send a file here. */
  receiveWith(receiver: FileReceiver): Disposable {
    this.receiver = receiver;
    this.answerRequests();
    const advertised = this.xmpp.discovery.advertise(...Object.values(NS));
    return {
      dispose: () => {
        this.receiver = undefined;
        advertised.dispose();
      },
    };
  }

  /** Offers the file to those of `devices` that can take it. Resolves when one has it. */
  async send(devices: readonly Jid[], file: OutgoingFile): Promise<Delivery> {
    this.answerRequests();
    return (await this.load()).send(devices, file);
  }

  private answerRequests(): void {
    if (this.isAnswering) return;
    this.isAnswering = true;
    for (const xmlns of [NS.jingle, NS.initiation, NS.bytestreams, NS.inBand]) {
      this.xmpp.iq.handle('set', xmlns, async (payload, from) => {
        const receiver = this.receiver?.mayOffer(from.address) ? this.receiver : undefined;
        // A stranger gets the answer that an absent device would cause.
        if (!receiver && !this.exchange) throw new StanzaError('service-unavailable');
        return (await this.load()).answer(payload, from, receiver);
      });
    }
  }

  private load(): Promise<Exchange> {
    return (this.exchange ??= import(/* webpackChunkName: "transfer" */ './exchange').then(
      ({ Exchange }) => new Exchange(this.xmpp),
    ));
  }
}

export function describeSize(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${['bytes', 'KB', 'MB', 'GB', 'TB'][power] ?? ''}`;
}
