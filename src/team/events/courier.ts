import { setImmediate as nextTurn } from 'node:timers/promises';
import { SerialTask } from '../../base/async';
import { sameJson, without } from '../../base/collections';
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
import { isSealed, type Group } from '../group/group';
import type { GroupRoom } from '../group/group-room';
import type { Membership } from '../group/membership';
import { SharingRules } from '../group/rules';
import type { SealedCopies, Sealing } from '../group/sealing';
import { DirectCopies } from './direct-copies';
import { EVENT_MESSAGE_PREFIX } from './message-id';
import type { Outbox } from './outbox';
import type { Parcel } from './parcel';
import { writeBody } from './wording';

/** Messages handed to the connection at once. Those are past recall by a pause or a removal. */
const BATCH_MESSAGES = 20;

/** The outbox is written whole, so sent events leave it together. A crash repeats what was sent in this time. */
const REMOVAL_MS = 250;

/** An event, ready to be sent. */
interface Letter extends SealedCopies {
  readonly event: TeamEvent;
  readonly to: readonly Address[];
}

/** Sends the outbox in order. An event leaves it when the server has acknowledged every copy. */
export class Courier extends Owner {
  private readonly sending = new Emitter<TeamEvent>();
  readonly onWillSend = this.sending.event;
  private readonly failed = new Emitter<{ id: string; member: Address; reason: string }>();
  readonly onDidFail = this.failed.event;

  private readonly draining: SerialTask;
  private readonly copies: DirectCopies;
  /** Those whom the last sealed event did not reach. The user is told once, and the Team Work view goes on showing it. */
  private unreached: ReadonlyMap<Address, string> = new Map();

  constructor(
    private readonly services: AccountServices,
    private readonly folder: StoreFolder,
    private readonly membership: Membership,
    private readonly outbox: Outbox,
    private readonly room: GroupRoom,
    private readonly sealing: Sealing,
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
          while (this.hasWork()) await this.sendForAWhile();
        } catch (error) {
          if (!hasCondition(error, 'offline')) throw error;
        }
      },
    );
  }

  private async sendForAWhile(): Promise<void> {
    const sent: Parcel[] = [];
    const until = performance.now() + REMOVAL_MS;
    try {
      let batch: Parcel[];
      do {
        batch = await this.sendBatch(sent);
        sent.push(...batch);
      } while (batch.length > 0 && performance.now() < until);
    } finally {
      if (sent.length > 0) await this.outbox.remove(sent);
    }
  }

  /** Resolves with the parcels that are done with. */
  private async sendBatch(sent: readonly Parcel[]): Promise<Parcel[]> {
    const room = await this.room.route();
    const { group } = this.membership;
    if (!group || !this.hasWork()) return [];
    const queue = this.outbox.queueWithout(sent);
    // A room may refuse an event, which then goes to each member. One at a time keeps the order.
    const size = room ? 1 : Math.ceil(BATCH_MESSAGES / Math.max(1, group.members.length - 1));
    const batch = queue.slice(0, size);
    const letters: Letter[] = [];
    for (const parcel of batch) letters.push(...(await this.write(parcel, group, room !== undefined)));
    // Sealing can wait for the network, and the terms may have narrowed meanwhile.
    if (!this.hasWork() || !sameJson(group, this.membership.group)) return [];
    if (group.delivery === 'online-only') await this.outbox.remove(batch);
    await Promise.all(letters.map((letter) => this.send(letter, group, room)));
    for (const letter of letters) await this.reportUnreached(letter);
    return batch;
  }

  private async write(parcel: Parcel, group: Group, goesToRoom: boolean): Promise<Letter[]> {
    const event = parcel.event.group === group.id ? SharingRules.of(group).restrict(parcel.event) : undefined;
    if (!event) return [];
    const isShare = event.kind === 'share';
    const content: MessageContent = {
      body: writeBody(event, nameOf(this.services.xmpp.connection.address)),
      event,
      invitation: isShare && group.room ? { room: group.room } : undefined,
      isUnstyled: true,
    };
    const { teammates } = this.membership;
    const to = parcel.to.filter((member) => teammates.includes(member));
    if (!isSealed(group)) return [{ event, to, copyFor: () => content, unreached: new Map() }];
    const { copyFor, unreached } = await this.sealing.seal(content, goesToRoom && !isShare ? teammates : to);
    return [{ event, to: without(to, unreached.keys()), copyFor, unreached }];
  }

  private async reportUnreached({ event, unreached }: Letter): Promise<void> {
    const news = [...unreached].filter(([member, reason]) => this.unreached.get(member) !== reason);
    this.unreached = unreached;
    // The event itself is noted at the end of the turn.
    if (news.length > 0) await nextTurn();
    for (const [member, reason] of news) this.failed.fire({ id: event.id, member, reason });
  }

  private async send({ event, to, copyFor }: Letter, group: Group, room: Room | undefined): Promise<void> {
    const { log } = this.services;
    this.sending.fire(event);
    const isShare = event.kind === 'share';
    const isStored = group.delivery === 'store' || isShare;
    const envelope = { id: EVENT_MESSAGE_PREFIX + event.id, storage: isStored ? 'store' : 'no-store' } as const;
    if (room && !isShare) {
      try {
        await room.send(envelope, copyFor());
        return;
      } catch (error) {
        if (hasCondition(error, 'offline')) throw error;
        log.info(`The room ${room.address} did not take an event, so it goes to each member: ${describeError(error)}.`);
      }
    }
    const members = new Set(this.membership.teammates);
    const sendTo = (member: Address): Promise<void> =>
      this.copies
        .send(
          member,
          { ...envelope, type: isStored ? 'chat' : 'headline', isUncopied: true },
          copyFor(member),
          members.size,
        )
        .catch((error: unknown) => {
          if (hasCondition(error, 'offline')) throw error;
          this.failed.fire({ id: event.id, member, reason: describeError(error) });
        });
    await Promise.all(to.filter((member) => members.has(member)).map(sendTo));
  }
}
