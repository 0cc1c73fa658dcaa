// XEP-0045: the rooms of an account, and the service that hosts them.
import type { Address } from '../core/address';
import { isSignedOut } from '../core/connection';
import type { EntityInfo } from '../core/discovery';
import { Room, type RoomAccess } from './room';
import { NS_MUC } from './room-admin';

const SELF_PING_MS = 2 * 60_000;

/** A gateway to IRC or another network has the same feature. */
function hostsOwnRooms({ identities }: EntityInfo): boolean {
  return identities.has('conference/text') && ![...identities].some((identity) => identity.startsWith('gateway/'));
}

export class RoomRegistry {
  private readonly rooms = new Map<Address, Room>();
  private selfPing: NodeJS.Timeout | undefined;

  constructor(private readonly access: RoomAccess) {
    const { connection, presence } = access;
    connection.onPresence((incoming) => this.find(incoming.from.address)?.receivePresence(incoming));
    connection.onMessage((incoming) => this.find(incoming.from.address)?.receiveMessage(incoming));
    connection.onDidStartSession(() => {
      this.selfPing = setInterval(() => this.verifyAll(), SELF_PING_MS).unref();
      this.rooms.forEach((room) => room.enter());
    });
    connection.onDidEndSession(() => {
      clearInterval(this.selfPing);
      this.rooms.forEach((room) => room.reset());
    });
    connection.onDidChangeState((state) => {
      if (state.kind === 'online') this.verifyAll();
      else if (isSignedOut(state)) this.rooms.forEach((room) => room.reset());
    });
    presence.onDidAnnounce(() => this.rooms.forEach((room) => room.announceStatus()));
  }

  get(address: Address): Room {
    const room = this.rooms.get(address) ?? new Room(address, this.access);
    this.rooms.set(address, room);
    return room;
  }

  /** The room, when someone wants to be in it. */
  find(address: Address): Room | undefined {
    const room = this.rooms.get(address);
    return room?.isWanted ? room : undefined;
  }

  async service(): Promise<Address> {
    const service = await this.access.discovery.findService(NS_MUC, hostsOwnRooms);
    if (!service) throw new Error('Rooms are off, because the server has no room service.');
    return service.address;
  }

  async browse(): Promise<{ address: Address; name?: string }[]> {
    return this.access.discovery.items(await this.service());
  }

  private verifyAll(): void {
    for (const room of this.rooms.values()) void room.verify();
  }
}
