// XEP-0045 as an occupant, with self-ping (XEP-0410).
import { deferred, ignoreFailure, withDeadline, type Deferred } from '../../base/async';
import { Emitter, waitUntil } from '../../base/emitter';
import { describeError } from '../../base/log';
import { NS_PING } from '../contacts/device-info';
import { NS_MUC_USER, readDevice, type Availability, type PresenceChannel } from '../contacts/presence';
import { nameOf, readAddress, type Address } from '../core/address';
import { isSignedOut, type Incoming, type Lane } from '../core/connection';
import type { Discovery } from '../core/discovery';
import { hasCondition, StanzaError } from '../core/errors';
import { textElement, xml, type Element } from '../core/xml';
import { ArchiveFollower, type ArchiveAccess, type ArchivePositions } from '../messaging/archive';
import { attribute, type Arrival } from '../messaging/attribution';
import { readOccupantId, writeMessage, type Envelope, type Message } from '../messaging/envelope';
import type { MessageContent } from '../messaging/message-content';
import { NS_MUC, RoomAdmin, type RoomSettings } from './room-admin';
import { readRoomFeatures } from './room-features';
import { RoomSender, ROOM_ANSWER_MS } from './room-sender';

export interface RoomAccess extends ArchiveAccess {
  readonly positions: ArchivePositions;
  /** Whether messages from before entering are wanted. */
  readonly keepsHistory: boolean;
  readonly discovery: Discovery;
  readonly presence: PresenceChannel;
}

export interface Occupant {
  readonly nick: string;
  readonly address?: Address;
  readonly availability: Availability;
}

export interface RoomEntry {
  readonly nick?: string;
  readonly password?: string;
  /** Applied if entering creates the room. A private room otherwise. */
  readonly settings?: RoomSettings;
  /** Report a taken nickname, in place of trying another. */
  readonly insistOnNick?: boolean;
}

export type RoomState =
  { readonly kind: 'out' | 'entering' | 'in' } | { readonly kind: 'refused'; readonly error: Error };

/** Fixed, because a room may announce a subject without the id that it was sent with. */
const SUBJECT_ID = 'subject';
const NICK_ATTEMPTS = 5;
/** For a server that does not end its replay with the subject, as it must. */
const LONGEST_REPLAY_MS = 10_000;
const REMEMBERED_OCCUPANTS = 2000;
const STATUS = { self: '110', created: '201', renamed: '303' };
const REMOVALS = {
  '301': 'you were banned',
  '307': 'you were removed',
  '321': 'you are no longer a member',
  '322': 'it is now for members only',
};

export class Room {
  private readonly changed = new Emitter();
  readonly onDidChange = this.changed.event;
  private readonly created = new Emitter();
  readonly onDidCreate = this.created.event;

  readonly admin: RoomAdmin;
  readonly occupants = new Map<string, Occupant>();
  state: RoomState = { kind: 'out' };
  nick = '';
  subject = '';
  features = readRoomFeatures(undefined);

  /** The chat and a development group may each want to be in the room. It is left when no one does. */
  private readonly holders = new Set<object>();
  private entry: RoomEntry = {};
  private occupantId: string | undefined;
  private readonly addressesById = new Map<string, Address>();
  /** Until this time, or the subject, what the room sends is its history. */
  private replayEndsAt = 0;
  private arrival: Deferred<{ isNew: boolean }> | undefined;
  private readonly sender: RoomSender;
  private readonly follower: ArchiveFollower;

  constructor(
    readonly address: Address,
    private readonly access: RoomAccess,
  ) {
    this.admin = new RoomAdmin(access.iq, address);
    this.sender = new RoomSender(access.connection, {
      isIn: () => this.state.kind === 'in',
      settled: () => this.settled(),
      reenter: () => this.reenter(),
    });
    this.follower = new ArchiveFollower(access, (arrival) => this.attribute(arrival));
  }

  get name(): string | undefined {
    return this.features.name;
  }

  get isMembersOnly(): boolean {
    return this.features.isMembersOnly;
  }

  has(address: Address): boolean {
    return [...this.occupants.values()].some((occupant) => occupant.address === address);
  }

  /** Rejects when no answer comes, which is not the answer that the room has none. */
  async readFeatures(): Promise<void> {
    const info = await this.access.discovery.info(this.address).catch((error: unknown) => {
      if (hasCondition(error, 'offline', 'remote-server-timeout')) throw error;
      return undefined;
    });
    this.features = readRoomFeatures(info);
    this.changed.fire();
  }

  get isWanted(): boolean {
    return this.holders.size > 0;
  }

  get password(): string | undefined {
    return this.entry.password;
  }

  /** Stays in the room, through reconnections, until `holder` leaves. Rejects when the room refuses. */
  async join(holder: object, entry: RoomEntry = {}): Promise<void> {
    this.holders.add(holder);
    this.entry = { ...this.entry, ...entry };
    this.enter();
    await this.settled();
  }

  leave(holder: object): void {
    if (!this.holders.delete(holder) || this.isWanted) return;
    if (this.state.kind !== 'refused')
      this.access.connection.post(xml('presence', { to: this.self, type: 'unavailable' }));
    this.reset();
  }

  /** Resolves when the room has passed the message on. It waits through reconnections. */
  send(envelope: Omit<Envelope, 'type'>, content: MessageContent, lane?: Lane): Promise<void> {
    return this.sender.send(writeMessage(this.address, { ...envelope, type: 'groupchat' }, content), envelope.id, lane);
  }

  setSubject(subject: string): Promise<void> {
    return this.send({ id: SUBJECT_ID }, { subject });
  }

  /** For typing and read markers, which are not worth a second attempt. */
  post(id: string, content: MessageContent): void {
    if (this.state.kind === 'in')
      this.access.connection.post(writeMessage(this.address, { id, type: 'groupchat', storage: 'no-store' }, content));
  }

  /** A room can drop an occupant silently, such as when its service restarts. */
  async verify(): Promise<void> {
    if (
      this.state.kind === 'refused' &&
      hasCondition(this.state.error, 'remote-server-timeout', 'remote-server-not-found', 'service-unavailable')
    )
      return this.enter();
    if (this.state.kind !== 'in') return;
    try {
      await this.access.iq.get(xml('ping', { xmlns: NS_PING }), this.self);
    } catch (error) {
      const isInconclusive = hasCondition(
        error,
        'service-unavailable',
        'feature-not-implemented',
        'remote-server-not-found',
        'remote-server-timeout',
        'offline',
      );
      if (!isInconclusive) this.reenter();
    }
  }

  enter(): void {
    if (
      !this.isWanted ||
      !this.access.connection.hasSession ||
      this.state.kind === 'in' ||
      this.state.kind === 'entering'
    )
      return;
    const attempt: RoomState = { kind: 'entering' };
    this.setState(attempt);
    this.negotiate().then(
      () => this.state === attempt && this.setState({ kind: 'in' }),
      (error: unknown) => {
        if (this.state !== attempt) return;
        this.access.log.info(`The room ${this.address} could not be entered: ${describeError(error)}.`);
        // Whoever waits to be let in has missed what is said from now on, which is then news and not backlog.
        if (hasCondition(error, 'registration-required')) this.markArchive();
        this.reset({ kind: 'refused', error: error as Error });
      },
    );
  }

  reset(state: RoomState = { kind: 'out' }): void {
    this.follower.end();
    this.occupants.clear();
    this.setState(state);
    this.arrival?.reject(new StanzaError('offline'));
    this.sender.noteAbsence();
  }

  announceStatus(): void {
    if (this.state.kind === 'in') this.access.connection.post(xml('presence', { to: this.self }, this.describeSelf()));
  }

  receivePresence({ stanza, from: { resource: nick } }: Incoming): void {
    if (stanza.attrs.type === 'error') return this.arrival?.reject(StanzaError.of(stanza));
    const details = stanza.getChild('x', NS_MUC_USER);
    if (!nick || !details) return;
    const codes = details.getChildren('status').map(({ attrs }) => attrs.code);
    const item = details.getChild('item')?.attrs;
    const isSelf = codes.includes(STATUS.self);
    if (stanza.attrs.type === undefined) {
      const [address, occupantId] = [readAddress(item?.jid), readOccupantId(stanza)];
      if (address && occupantId && this.addressesById.size < REMEMBERED_OCCUPANTS)
        this.addressesById.set(occupantId, address);
      this.occupants.set(nick, { nick, address, availability: readDevice(stanza, nick).availability });
      if (isSelf) {
        this.nick = nick;
        this.occupantId = occupantId;
        this.arrival?.resolve({ isNew: codes.includes(STATUS.created) });
      }
    } else if (stanza.attrs.type === 'unavailable') {
      this.occupants.delete(nick);
      if (isSelf && this.state.kind === 'in' && !codes.includes(STATUS.renamed)) return this.removed(codes, details);
    }
    this.changed.fire();
  }

  receiveMessage({ stanza, from }: Incoming): void {
    const { type, id } = stanza.attrs;
    if (type === 'error') return this.sender.noteAnswer(id, StanzaError.of(stanza));
    if (type !== 'groupchat') return;
    // The room itself says so when its settings have changed.
    if (!from.resource && stanza.getChild('x', NS_MUC_USER)?.getChild('status'))
      this.readFeatures().catch(ignoreFailure);
    const delayedBy = stanza.getChildren('delay', 'urn:xmpp:delay').map(({ attrs }) => readAddress(attrs.from));
    const isReplayed = Date.now() < this.replayEndsAt || delayedBy.includes(this.address);
    const message = this.attribute({ stanza, from, way: isReplayed ? 'replay' : 'live' });
    if (message.subject !== undefined && !message.body) {
      this.subject = message.subject;
      this.replayEndsAt = 0;
      if (this.state.kind === 'in') this.sender.noteAnswer(SUBJECT_ID);
      return this.changed.fire();
    }
    if (isReplayed && !this.access.positions.get(this.address)) message.source = 'backlog';
    this.follower.receive(this.address, message);
  }

  private get self(): string {
    return `${this.address}/${this.nick}`;
  }

  /** A room that tells nothing is new, or private. */
  private describeSelf(): Element[] {
    const { name, showsAddresses } = this.features;
    return this.access.presence.describeSelf(name !== undefined && !showsAddresses);
  }

  /** Who sent a message of this room, by what the room has shown so far. */
  attribute(arrival: Arrival): Message {
    const message = attribute(arrival, this.access.connection.address, {
      ownNick: this.nick,
      showsAddresses: this.features.showsAddresses,
      givesOccupantIds: this.features.givesOccupantIds,
      ownOccupantId: this.occupantId,
      addressOfNick: (nick) => this.occupants.get(nick)?.address,
      addressesById: this.addressesById,
    });
    if (message.isMine || message.mayBeMine) this.sender.noteAnswer(message.id);
    return message;
  }

  private markArchive(): void {
    const { positions } = this.access;
    if (!positions.get(this.address)) positions.set(this.address, { time: Date.now() });
  }

  private async settled(): Promise<void> {
    const { connection } = this.access;

    await waitUntil(
      this.onDidChange,
      () =>
        !this.isWanted || isSignedOut(connection.state) || this.state.kind === 'in' || this.state.kind === 'refused',
    );
    if (this.state.kind === 'refused') throw this.state.error;
    if (this.state.kind !== 'in')
      throw isSignedOut(connection.state) ? new StanzaError('offline') : new Error('you are not in the room');
  }

  private async negotiate(): Promise<void> {
    await this.readFeatures();
    // A room that hides from outsiders tells nothing yet. Its replayed history is then merged by id.
    const wantsReplay = this.access.keepsHistory && !this.features.isArchived;
    const isHidden = this.features.name === undefined;
    this.follower.hold();
    try {
      const { isNew } = await this.arrive(wantsReplay);
      if (isNew) await this.admin.configure(this.entry.settings ?? { isPrivate: true });
      if (isNew) this.created.fire();
      if (isNew || isHidden) await this.readFeatures();
    } finally {
      const isIn = this.occupants.has(this.nick);
      await this.follower.catchUp(this.address, () => Promise.resolve(isIn && this.features.isArchived));
    }
    this.markArchive();
  }

  private async arrive(wantsReplay: boolean): Promise<{ isNew: boolean }> {
    const { connection } = this.access;
    const wanted = this.entry.nick ?? nameOf(connection.address);
    for (let attempt = 1; ; attempt++) {
      this.nick = attempt === 1 ? wanted : `${wanted}${attempt}`;
      const arrival = deferred<{ isNew: boolean }>();
      this.arrival = arrival;
      this.replayEndsAt = Infinity;
      const request = xml(
        'x',
        { xmlns: NS_MUC },
        xml('history', { maxstanzas: wantsReplay ? 100 : 0 }),
        textElement('password', this.entry.password),
      );
      connection.send(xml('presence', { to: this.self }, request, this.describeSelf())).catch(arrival.reject);
      try {
        const result = await withDeadline(arrival.promise, ROOM_ANSWER_MS, StanzaError.timeout);
        this.entry = { ...this.entry, insistOnNick: false };
        this.replayEndsAt = Math.min(this.replayEndsAt, Date.now() + LONGEST_REPLAY_MS);
        return result;
      } catch (error) {
        if (this.entry.insistOnNick || attempt === NICK_ATTEMPTS || !hasCondition(error, 'conflict')) throw error;
      }
    }
  }

  private removed(codes: (string | undefined)[], details: Element): void {
    const reason = details.getChild('destroy')
      ? 'it was closed'
      : Object.entries(REMOVALS).find(([code]) => codes.includes(code))?.[1];
    // 333 marks a removal for a technical fault.
    if (reason && !codes.includes('333')) this.reset({ kind: 'refused', error: new StanzaError('forbidden', reason) });
    else this.reenter();
  }

  private reenter(): void {
    this.reset();
    this.enter();
  }

  private setState(state: RoomState): void {
    this.state = state;
    this.changed.fire();
  }
}
