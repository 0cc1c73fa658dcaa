import { ignoreFailure } from '../base/async';
import { unique } from '../base/collections';
import { singleLine } from '../base/text';
import type { XmppClient } from '../xmpp/client';
import type { DeviceDetails } from '../xmpp/contacts/device-info';
import type { Availability, DevicePresence } from '../xmpp/contacts/presence';
import type { Profile } from '../xmpp/contacts/profiles';
import type { RosterItem } from '../xmpp/contacts/roster';
import { nameOf, type Address } from '../xmpp/core/address';

export interface ContactInfo {
  readonly profile: Profile;
  readonly devices: readonly (DevicePresence & DeviceDetails)[];
  readonly lastSeen: number | undefined;
}

/** Do not disturb outranks away, since it is a wish and away is often automatic. */
const RANK: Record<Availability, number> = { available: 0, dnd: 1, away: 2 };

function byReach(a: DevicePresence, b: DevicePresence): number {
  return RANK[a.availability] - RANK[b.availability] || b.priority - a.priority;
}

/** Someone whom Mercury knows of: a contact, a member of a group or a stranger who wrote. */
export class Buddy {
  /** Undefined when they are not in the roster. */
  item: RosterItem | undefined;
  /** The most reachable first. */
  devices: readonly DevicePresence[] = [];

  constructor(
    readonly address: Address,
    private readonly xmpp: XmppClient,
  ) {}

  get name(): string {
    return singleLine(this.item?.name ?? '', 80) || nameOf(this.address);
  }

  /** Some servers list whoever has merely asked, so an entry must show an act of the user's. */
  get isChosen(): boolean {
    const { item } = this;
    return !!item && (item.iSeeThem || item.theySeeMe || item.isAsked || !!item.name || item.groups.length > 0);
  }

  get groups(): readonly string[] {
    return this.item?.groups ?? [];
  }

  /** While a link is down, the devices are kept for when it resumes, but nothing is known of them. */
  get availability(): Availability | 'offline' {
    return (this.xmpp.connection.state.kind === 'online' ? this.devices[0]?.availability : undefined) ?? 'offline';
  }

  get statusMessage(): string | undefined {
    return this.availability === 'offline' ? undefined : this.devices.find(({ message }) => message)?.message;
  }

  get isBlocked(): boolean {
    return this.xmpp.blockList.addresses.has(this.address);
  }

  /** Without a `device` it has left, and without a `resource` too, all have. */
  setDevice(resource: string | undefined, device: DevicePresence | undefined): void {
    const others = this.devices.filter((other) => other.resource !== (resource ?? ''));
    if (device) this.devices = others.length === 0 ? [device] : [device, ...others].sort(byReach);
    else this.devices = resource === undefined ? [] : others;
  }

  rename(name: string): Promise<void> {
    return this.xmpp.roster.save(this.address, name.trim() || undefined, this.groups);
  }

  setGroups(groups: readonly string[]): Promise<void> {
    return this.xmpp.roster.save(
      this.address,
      this.item?.name,
      unique(groups.map((group) => group.trim()).filter(Boolean)),
    );
  }

  remove(): Promise<void> {
    return this.xmpp.roster.remove(this.address);
  }

  setBlocked(blocked: boolean): Promise<void> {
    return this.xmpp.blockList.set(this.address, blocked);
  }

  async fetchInfo(): Promise<ContactInfo> {
    const { address, xmpp } = this;
    const [profile, devices, lastSeen] = await Promise.all([
      xmpp.profiles.fetch(address).catch(ignoreFailure),
      Promise.all(
        this.devices.map(async (device) => ({
          ...device,
          ...(await xmpp.deviceInfo.ask({ address, resource: device.resource })),
        })),
      ),
      this.devices.length === 0 ? xmpp.deviceInfo.lastSeen(address) : undefined,
    ]);
    return { profile: profile ?? {}, devices, lastSeen };
  }
}
