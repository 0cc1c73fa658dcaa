// Who uses a Mercury that cannot decrypt. Encrypting by default would take messages from them that they read today.
import { Emitter } from '../../base/emitter';
import { logFailure, type Log } from '../../base/log';
import { NS_MUC_USER } from '../contacts/presence';
import { readJid, type Address, type Jid } from '../core/address';
import type { Connection, Incoming } from '../core/connection';
import { childText } from '../core/xml';
import { isMercuryResource } from '../stream/session';
import type { Ledger } from './ledger';
import { NS_SEALED, readDeviceId } from './namespaces';

export interface Acquaintance {
  /** Whether the user sees this person's presence. */
  readonly isFollowed: (address: Address) => boolean;
  /** Whether they may learn that the user is here. */
  readonly maySeeMe: (address: Address) => boolean;
  readonly isJoinedRoom: (address: Address) => boolean;
  /** Whether anything but presence shows that they run Mercury. */
  readonly hasUsedMercury: (address: Address) => boolean;
}

const HOUR_MS = 3_600_000;
/** A machine that has not been seen for this long is taken to be upgraded, or gone. */
const REMEMBERED_MS = 14 * 24 * HOUR_MS;
const REMEMBERED_DEVICES = 20;

export class PlainReaders {
  private readonly changed = new Emitter();
  readonly onDidChange = this.changed.event;
  /** By the address that their presence came from. One that `willDecrypt` has no device yet. */
  private readonly online = new Map<string, { readonly address: Address; readonly willDecrypt: boolean }>();

  constructor(
    private readonly connection: Connection,
    private readonly people: Acquaintance,
    private readonly ledger: () => Ledger | undefined,
    private readonly log: Log,
  ) {
    connection.onPresence((incoming) => this.receive(incoming));
    connection.onDidEndSession(() => this.online.clear());
  }

  /** Whether a Mercury of this account is known, or likely, to be unable to decrypt. */
  has(address: Address): boolean {
    if (this.wasSeen(address)) return true;
    if (address === this.connection.address) return false;
    if ([...this.online.values()].some((reader) => reader.address === address)) return true;
    return !this.ledger()?.get('mercuryDevices', address) && this.people.hasUsedMercury(address);
  }

  /** Whether one has been seen lately that will not decrypt until it is upgraded, or told to. */
  wasSeen(address: Address): boolean {
    return this.isOnline(address) || Date.now() - (this.ledger()?.get('plainReaders', address) ?? 0) < REMEMBERED_MS;
  }

  /** A device that is new here is most likely the old Mercury, upgraded. If not, that one will be seen again. */
  async noteDevice(address: Address, id: number): Promise<void> {
    const ledger = this.ledger();
    const known = ledger?.get('mercuryDevices', address) ?? [];
    if (!ledger || known.includes(id) || id === ledger.value.deviceId) return;
    await ledger.set('mercuryDevices', address, [...known, id].slice(-REMEMBERED_DEVICES));
    if (!this.isOnline(address)) await ledger.set('plainReaders', address, undefined);
  }

  private isOnline(address: Address): boolean {
    return [...this.online.values()].some((reader) => reader.address === address && !reader.willDecrypt);
  }

  private receive({ stanza, from }: Incoming): void {
    const mayBeMercury = isMercuryResource(from.resource ?? '') || stanza.getChild('x', NS_MUC_USER) !== undefined;
    if (!mayBeMercury && this.online.size === 0) return;
    const key = `${from.address}/${from.resource ?? ''}`;
    const wasOnline = this.online.delete(key);
    const { address, resource = '' } = (stanza.attrs.type === undefined && this.senderOf({ stanza, from })) || {};
    const isSelf = address === this.connection.address && resource === this.connection.resource;
    const takesMessages = !(Number(childText(stanza, 'priority')) < 0);
    if (address && isMercuryResource(resource) && takesMessages && !isSelf) {
      const mark = stanza.getChild('decrypts', NS_SEALED);
      const id = readDeviceId(mark?.attrs.device);
      if (!id) this.online.set(key, { address, willDecrypt: mark !== undefined });
      const noting = id ? this.noteDevice(address, id) : mark ? undefined : this.noteSighting(address);
      noting?.catch(logFailure(this.log, 'Who can decrypt was not saved'));
    }
    if (wasOnline || this.online.has(key)) this.changed.fire();
  }

  private senderOf({ stanza, from }: Incoming): Jid | undefined {
    if (this.people.isFollowed(from.address)) return from;
    if (!this.people.isJoinedRoom(from.address)) return undefined;
    const occupant = readJid(stanza.getChild('x', NS_MUC_USER)?.getChild('item')?.attrs.jid);
    return occupant && !this.people.isFollowed(occupant.address) ? occupant : undefined;
  }

  private async noteSighting(address: Address): Promise<void> {
    const ledger = this.ledger();
    if (Date.now() - (ledger?.get('plainReaders', address) ?? 0) > HOUR_MS)
      await ledger?.set('plainReaders', address, Date.now());
  }
}
