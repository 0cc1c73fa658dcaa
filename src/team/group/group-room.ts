import * as v from 'valibot';
import { SerialTask } from '../../base/async';
import { sameJson, without } from '../../base/collections';
import { anyOf } from '../../base/emitter';
import { Owner, type Disposable } from '../../base/lifecycle';
import { describeError } from '../../base/log';
import { Document, type DocumentFormat } from '../../store/document';
import type { StoreFolder } from '../../store/folder';
import { AddressSchema, type Address } from '../../xmpp/core/address';
import { hasCondition } from '../../xmpp/core/errors';
import type { Room } from '../../xmpp/rooms/room';
import type { AccountServices } from '../account-services';
import { addressesOf, type Group } from './group';
import type { Membership } from './membership';

/** The members that the room is known to have been given. Only changes are passed on, so a stale clone undoes none. */
const FORMAT: DocumentFormat<{ room?: Address; members: Address[] }> = {
  name: 'room.json',
  version: 1,
  schema: v.object({ room: v.optional(AddressSchema), members: v.array(AddressSchema) }),
  empty: { members: [] },
};

/** Stays in the group's room, and keeps its members in step with the group. */
export class GroupRoom extends Owner {
  private readonly granted: Document<typeof FORMAT.empty>;
  private readonly syncing: SerialTask;
  private held: (Disposable & { readonly room: Room }) | undefined;
  private fault: string | undefined;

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
    this.own({ dispose: () => this.held?.dispose() });
  }

  start(): void {
    this.own(anyOf(this.membership.onDidChange, this.services.presence.onDidBecomeReady)(this.syncing.trigger));
    this.syncing.trigger();
  }

  /** The room, when events may go through it. Otherwise each member gets a direct message. */
  async route(): Promise<Room | undefined> {
    if (!this.membership.group?.room) return undefined;
    // Costs no traffic while all is well, and gives a room that refused another try.
    await this.syncing.run();
    const room = this.held?.room;
    if (this.fault !== undefined || room?.state.kind !== 'in') return undefined;
    const unaccepted = new Set<Address | undefined>(
      without(this.proposed().flatMap(addressesOf), addressesOf(this.membership.group)),
    );
    return unaccepted.size > 0 && [...room.occupants.values()].some(({ address }) => unaccepted.has(address))
      ? undefined
      : room;
  }

  private async sync(): Promise<void> {
    const { group, teammates } = this.membership;
    const room = this.hold(this.isDisposed() ? undefined : group?.room);
    if (!room || !group) return;
    if ((await this.granted.current()).room !== room.address)
      await this.granted.update(() => ({ room: room.address, members: teammates }));
    if (!this.services.presence.isReady) return;
    await room.join(this, { settings: { name: group.project, isPrivate: true } });
    const known = (await this.granted.current()).members;
    if (room.isMembersOnly) {
      await Promise.all(without(known, teammates).map((member) => room.admin.setAffiliation(member, 'none')));
      // Any member may edit the group, so each must be able to edit the room.
      await Promise.all(without(teammates, known).map((member) => room.admin.setAffiliation(member, 'owner')));
    } else if (without(known, teammates).length > 0) {
      throw new Error('it is open to all, so a removed member could read it');
    }
    if (!sameJson(known, teammates)) await this.granted.update(() => ({ room: room.address, members: teammates }));
    this.fault = undefined;
  }

  private hold(address: Address | undefined): Room | undefined {
    if (address === this.held?.room.address) return this.held?.room;
    this.held?.dispose();
    this.held = undefined;
    if (!address) return undefined;
    const room = this.services.xmpp.rooms.get(address);
    const creation = room.onDidCreate(async () => {
      await this.granted.update(() => ({ room: address, members: [] }));
      this.syncing.trigger();
    });
    this.held = {
      room,
      dispose: () => {
        creation.dispose();
        room.leave(this);
      },
    };
    return room;
  }

  private giveUp(error: unknown): void {
    const fault = describeError(error);
    const isNews = fault !== this.fault && !hasCondition(error, 'offline');
    this.fault = fault;
    if (isNews)
      this.services.log.problem(
        `The room ${this.held?.room.address ?? ''} cannot be used: ${fault}. Events go to each member directly.`,
      );
  }
}
