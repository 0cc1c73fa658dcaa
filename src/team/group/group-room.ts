import * as v from 'valibot';
import { SerialTask } from '../../base/async';
import { sameJson, unique, without } from '../../base/collections';
import { anyOf } from '../../base/emitter';
import { Owner } from '../../base/lifecycle';
import { describeError, logFailure } from '../../base/log';
import { Document, type DocumentFormat } from '../../store/document';
import type { StoreFolder } from '../../store/folder';
import { AddressSchema, type Address } from '../../xmpp/core/address';
import { hasCondition } from '../../xmpp/core/errors';
import type { Room } from '../../xmpp/rooms/room';
import { unfitForEvents } from '../../xmpp/rooms/room-features';
import type { AccountServices } from '../account-services';
import { addressesOf, isSealed, type Group } from './group';
import type { Membership } from './membership';

const Granted = v.object({
  room: v.optional(AddressSchema),
  /** Those whom the room is known to have been given. Only changes are passed on, so a stale clone undoes none. */
  members: v.array(AddressSchema),
  /** Those who were taken out of the group, and must not be back in the room. */
  removed: v.optional(v.array(AddressSchema)),
});
const FORMAT: DocumentFormat<v.InferOutput<typeof Granted>> = {
  name: 'room.json',
  version: 1,
  schema: Granted,
  empty: { members: [] },
};
/** Not every server tells when a room's settings or members change, so an answer counts only this long. */
const CHECK_HOLDS_MS = 5000;
const TRIES_WHILE_UNSETTLED = 10;
const RETRY_MS = { first: 2000, longest: 60_000 };

/** Stays in the group's room, and keeps its members in step with the group. */
export class GroupRoom extends Owner {
  private readonly granted: Document<typeof FORMAT.empty>;
  private readonly syncing: SerialTask;
  private stay: { readonly room: Room; readonly owner: Owner } | undefined;
  private fault: string | undefined;
  /** The last check ended with the link, and says nothing of the room. */
  private wasCutShort = false;
  private checkedAt = 0;
  private refusals = 0;
  private retrying: NodeJS.Timeout | undefined;

  constructor(
    private readonly services: AccountServices,
    folder: StoreFolder,
    private readonly membership: Membership,
    /** What the clone's work trees propose, and the user has not accepted. */
    private readonly proposed: () => readonly Group[],
  ) {
    super();
    this.granted = this.own(new Document(folder, FORMAT));
    this.syncing = new SerialTask(
      () => this.sync(),
      (error) => this.giveUp(error),
    );
    this.own({ dispose: () => this.stayIn(undefined) });
  }

  start(): void {
    const { presence, xmpp } = this.services;
    this.own(anyOf(this.membership.onDidChange, presence.onDidBecomeReady)(this.syncing.trigger));
    // A member who accepts a newcomer says so by opening their node to them, and lets them into the room too.
    this.own(
      xmpp.teamNodes.onDidOpen(({ member }) => {
        if (this.refusals === 0 || !this.membership.teammates.includes(member)) return;
        this.refusals = 0;
        this.syncing.trigger();
      }),
    );
    this.syncing.trigger();
  }

  /** The room, when events may go through it. Otherwise each member gets a direct message. */
  async route(): Promise<Room | undefined> {
    if (!this.membership.group?.room) return undefined;
    // An event that went directly because the link blinked would overtake those that wait in the room's archive.
    for (let tries = 1; tries <= TRIES_WHILE_UNSETTLED; tries++) {
      await this.syncing.run();
      const isSettled =
        !this.wasCutShort && (this.fault !== undefined || !this.stay || this.stay.room.state.kind === 'in');
      if (isSettled || !this.services.presence.isOnline) break;
    }
    const room = this.stay?.room;
    if (this.wasCutShort || this.fault !== undefined || room?.state.kind !== 'in') return undefined;
    const unaccepted = without(this.proposed().flatMap(addressesOf), addressesOf(this.membership.group));
    return unaccepted.some((address) => room.has(address)) ? undefined : room;
  }

  private async sync(): Promise<void> {
    const { presence, groupRooms, log } = this.services;
    const { group, teammates } = this.membership;
    clearTimeout(this.retrying);
    this.wasCutShort = false;
    const room = this.stayIn(this.isDisposed() ? undefined : group?.room);
    if (!room || !group) return;
    groupRooms
      .note(this, { room: room.address, group: group.id, members: addressesOf(group) })
      .catch(logFailure(log, 'Other windows were not told of the group’s room'));
    if ((await this.granted.current()).room !== room.address)
      await this.granted.update(() => ({ room: room.address, members: teammates }));
    if (!presence.isReady) return;
    const isCheckDue = this.fault !== undefined || Date.now() - this.checkedAt > CHECK_HOLDS_MS;
    if (isCheckDue && room.state.kind === 'in') await room.readFeatures();
    await room.join(this, {
      settings: { name: isSealed(group) ? 'Development group' : group.project, isPrivate: true },
    });
    this.refusals = 0;
    const removed = room.isMembersOnly ? await this.passOnChanges(room, teammates) : [];
    const unfit = unfitForEvents(room.features);
    if (unfit) throw new Error(unfit);
    const listed = isCheckDue && removed.length > 0 ? await room.admin.allMembers() : [];
    const returned = removed.find((address) => room.has(address) || listed.includes(address));
    if (returned) throw new Error(`${returned}, who was removed from the group, can still read it`);
    if (isCheckDue) this.checkedAt = Date.now();
    this.fault = undefined;
  }

  /** Returns everyone who has been removed. */
  private async passOnChanges({ address, admin }: Room, teammates: Address[]): Promise<Address[]> {
    const { members, removed: earlier = [] } = await this.granted.current();
    await Promise.all(without(members, teammates).map((member) => admin.setAffiliation(member, 'none')));
    // Any member may edit the group, so each must be able to edit the room.
    await Promise.all(without(teammates, members).map((member) => admin.setAffiliation(member, 'owner')));
    const removed = without(unique([...earlier, ...members]), teammates);
    if (!sameJson(members, teammates))
      await this.granted.update(() => ({ room: address, members: teammates, removed }));
    return removed;
  }

  private stayIn(address: Address | undefined): Room | undefined {
    if (address === this.stay?.room.address) return this.stay?.room;
    this.stay?.owner.dispose();
    this.stay = undefined;
    this.checkedAt = 0;
    if (!address) return undefined;
    const room = this.services.xmpp.rooms.get(address);
    const owner = new Owner();
    owner.own(
      room.onDidCreate(async () => {
        await this.granted.update(() => ({ room: address, members: [] }));
        this.syncing.trigger();
      }),
    );
    owner.own({ dispose: () => room.leave(this) });
    owner.own({ dispose: () => this.services.groupRooms.release(this) });
    owner.own({ dispose: () => clearTimeout(this.retrying) });
    this.stay = { room, owner };
    return room;
  }

  private giveUp(error: unknown): void {
    this.wasCutShort = hasCondition(error, 'offline');
    if (this.wasCutShort) return;
    const room = this.stay?.room;
    const isUnadmitted = hasCondition(error, 'registration-required');
    const fault = isUnadmitted ? 'no member has let you in yet' : describeError(error);
    const isNews = fault !== this.fault;
    this.fault = fault;
    if (isNews)
      this.services.log.problem(
        `The room ${room?.address ?? ''} cannot be used for events: ${fault}. They go to each member directly.`,
      );
    if (room?.state.kind !== 'refused' || !(isUnadmitted || hasCondition(error, 'forbidden', 'item-not-found'))) return;
    const wait = Math.min(RETRY_MS.longest, RETRY_MS.first * 2 ** this.refusals++);
    this.retrying = setTimeout(this.syncing.trigger, wait).unref();
  }
}
