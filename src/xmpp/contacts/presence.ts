// RFC 6121 sections 3 and 4: presence and subscriptions, with idle time (XEP-0319) and avatar hashes (XEP-0153).
import { Emitter } from '../../base/emitter';
import { singleLine } from '../../base/text';
import type { Address, Jid } from '../core/address';
import type { Connection, Incoming } from '../core/connection';
import type { Discovery } from '../core/discovery';
import { childText, readTime, textElement, writeTime, xml, type Element } from '../core/xml';
import { isMercuryResource } from '../stream/session';

export type Availability = 'available' | 'away' | 'dnd';

export interface Status {
  readonly availability: Availability;
  readonly message?: string;
}

export interface DevicePresence extends Status {
  readonly resource: string;
  readonly priority: number;
  readonly idleSince?: number;
  readonly isMercury: boolean;
  readonly avatarId?: string;
}

export type SubscriptionAction = 'subscribe' | 'subscribed' | 'unsubscribe' | 'unsubscribed';

export const NS_MUC_USER = 'http://jabber.org/protocol/muc#user';
const NS_IDLE = 'urn:xmpp:idle:1';
const SHOWN_AS = new Map<string | undefined, Availability>([
  ['away', 'away'],
  ['xa', 'away'],
  ['dnd', 'dnd'],
]);

export class PresenceChannel {
  private readonly changed = new Emitter<{ from: Jid; device: DevicePresence | undefined }>();
  /** `device` is undefined when it has left. Without a resource, all of them have. */
  readonly onDidChangeDevice = this.changed.event;
  private readonly asked = new Emitter<{ address: Address; isWithdrawn: boolean }>();
  readonly onDidRequest = this.asked.event;
  private readonly announced = new Emitter();
  readonly onDidAnnounce = this.announced.event;

  private status: Status = { availability: 'available' };

  private readonly details: (() => Element | undefined)[] = [];

  constructor(
    private readonly connection: Connection,
    private readonly discovery: Discovery,
  ) {
    connection.onPresence((incoming) => this.receive(incoming));
  }

  announce(status: Status, priority: number, idleSince?: number): void {
    this.status = status;
    const idle = idleSince !== undefined && xml('idle', { xmlns: NS_IDLE, since: writeTime(idleSince) });
    this.connection.post(
      xml('presence', {}, this.describeSelf(), priority !== 0 && xml('priority', {}, String(priority)), idle),
    );
    this.announced.fire();
  }

  /** For what another part has to say in every presence. */
  addDetail(describe: () => Element | undefined): void {
    this.details.push(describe);
  }

  /** The children of a presence stanza, which rooms must be sent separately. */
  describeSelf(isAnonymous = false): Element[] {
    const { availability, message } = this.status;
    const show = availability === 'available' ? undefined : availability;
    // A detail could tell who is behind a nickname.
    const details = isAnonymous ? [] : this.details.map((describe) => describe());
    return [
      textElement('show', show),
      textElement('status', message),
      this.discovery.capabilities(),
      ...details,
    ].filter((child) => !!child);
  }

  subscription(to: Address, type: SubscriptionAction): Promise<void> {
    return this.connection.send(xml('presence', { to, type }), 'bulk');
  }

  private receive({ stanza, from }: Incoming): void {
    if (stanza.getChild('x', NS_MUC_USER)) return;
    const { type } = stanza.attrs;
    if (type === 'subscribe' || type === 'unsubscribe')
      this.asked.fire({ address: from.address, isWithdrawn: type === 'unsubscribe' });
    else if (type === 'unavailable' || type === 'error') this.changed.fire({ from, device: undefined });
    else if (type === undefined) this.changed.fire({ from, device: readDevice(stanza, from.resource ?? '') });
  }
}

export function readDevice(stanza: Element, resource: string): DevicePresence {
  const message = childText(stanza, 'status');
  return {
    resource,
    availability: SHOWN_AS.get(childText(stanza, 'show')) ?? 'available',
    message: message && singleLine(message),
    priority: Math.max(-128, Math.min(127, Math.trunc(Number(childText(stanza, 'priority'))) || 0)),
    idleSince: readTime(stanza.getChild('idle', NS_IDLE)?.attrs.since),
    isMercury: isMercuryResource(resource),
    avatarId: childText(stanza.getChild('x', 'vcard-temp:x:update'), 'photo'),
  };
}
