import { SerialTask } from '../../base/async';
import { anyOf, Emitter, waitUntil } from '../../base/emitter';
import { Owner } from '../../base/lifecycle';
import { describeError, reportFailure } from '../../base/log';
import type { StoreFolder } from '../../store/folder';
import { withLock } from '../../store/lock';
import { nameOf, type Address } from '../../xmpp/core/address';
import { hasCondition } from '../../xmpp/core/errors';
import type { MessageContent } from '../../xmpp/messaging/message-content';
import type { Room } from '../../xmpp/rooms/room';
import type { TeamEvent } from '../../xmpp/team/event';
import type { AccountServices } from '../account-services';
import type { Group } from '../group/group';
import type { GroupRoom } from '../group/group-room';
import type { Membership } from '../group/membership';
import { SharingRules } from '../group/rules';
import { DirectCopies } from './direct-copies';
import type { Outbox } from './outbox';
import type { Parcel } from './parcel';
import { writeBody } from './wording';

/** Marks the ids of messages that carry events, so that a bounce is not taken for one of a chat. */
export const EVENT_MESSAGE_PREFIX = 'event-';
/** Messages handed to the connection at once. Those are past recall by a pause or a removal. */
const BATCH_MESSAGES = 20;

/** Sends the outbox in order. An event leaves it when the server has acknowledged every copy. */
export class Courier extends Owner {
  private readonly sending = new Emitter<TeamEvent>();
  readonly onWillSend = this.sending.event;
  private readonly failed = new Emitter<{ id: string; member: Address; reason: string }>();
  readonly onDidFail = this.failed.event;

  private readonly draining: SerialTask;
  private readonly copies: DirectCopies;

  constructor(
    private readonly services: AccountServices,
    private readonly folder: StoreFolder,
    private readonly membership: Membership,
    private readonly outbox: Outbox,
    private readonly room: GroupRoom,
  ) {
    super();
    this.copies = this.own(new DirectCopies(services, folder));
    this.draining = new SerialTask(() => this.drain(), reportFailure(services.log, 'Events wait in the outbox'));
  }

  start(): void {
    const { presence } = this.services;
    this.own(
      anyOf(
        this.outbox.onDidChange,
        this.membership.onDidChange,
        presence.onDidBecomeReady,
        presence.onDidChangeState,
      )(this.draining.trigger),
    );
    this.draining.trigger();
  }

  /** Whether the outbox became empty in time. */
  flush(timeoutMs: number): Promise<boolean> {
    return waitUntil(this.outbox.onDidChange, () => this.outbox.queue.length === 0, timeoutMs);
  }

  private hasWork(): boolean {
    const { membership } = this;
    membership.refresh();
    return (
      !this.isDisposed() &&
      membership.group !== undefined &&
      !membership.isPaused &&
      this.services.presence.isOnline &&
      this.outbox.queue.length > 0
    );
  }

  private drain(): Promise<void> {
    return withLock(
      this.folder.file('send'),
      () => this.hasWork(),
      async () => {
        try {
          while (this.hasWork()) await this.sendBatch();
        } catch (error) {
          if (!hasCondition(error, 'offline')) throw error;
        }
      },
    );
  }

  private async sendBatch(): Promise<void> {
    const room = await this.room.route();
    const { group } = this.membership;
    if (!group || !this.hasWork()) return;
    const { queue } = this.outbox;
    // A room may refuse an event, which then goes to each member. One at a time keeps the order.
    const batch = queue.slice(0, room ? 1 : Math.ceil(BATCH_MESSAGES / Math.max(1, group.members.length - 1)));
    const isOnlineOnly = group.delivery === 'online-only';
    if (isOnlineOnly) await this.outbox.remove(batch);
    await Promise.all(batch.map((parcel) => this.send(parcel, group, room)));
    if (!isOnlineOnly) await this.outbox.remove(batch);
  }

  private async send(parcel: Parcel, group: Group, room: Room | undefined): Promise<void> {
    const { xmpp, log } = this.services;
    const event = parcel.event.group === group.id ? SharingRules.of(group).restrict(parcel.event) : undefined;
    if (!event) return;
    this.sending.fire(event);
    const isShare = event.kind === 'share';
    const isStored = group.delivery === 'store' || isShare;
    const envelope = { id: EVENT_MESSAGE_PREFIX + event.id, storage: isStored ? 'store' : 'no-store' } as const;
    const invitation = isShare && group.room ? { room: group.room } : undefined;
    const content: MessageContent = {
      body: writeBody(event, nameOf(xmpp.connection.address)),
      event,
      invitation,
      isUnstyled: true,
    };
    if (room && !isShare) {
      try {
        await room.send(envelope, content);
        return;
      } catch (error) {
        if (hasCondition(error, 'offline')) throw error;
        log.info(`The room ${room.address} did not take an event, so it goes to each member: ${describeError(error)}.`);
      }
    }
    const members = new Set(this.membership.teammates);
    const sendTo = (member: Address): Promise<void> =>
      this.copies
        .send(member, { ...envelope, type: isStored ? 'chat' : 'headline', isUncopied: true }, content, members.size)
        .catch((error: unknown) => {
          if (hasCondition(error, 'offline')) throw error;
          this.failed.fire({ id: event.id, member, reason: describeError(error) });
        });
    await Promise.all(parcel.to.filter((member) => members.has(member)).map(sendTo));
  }
}
