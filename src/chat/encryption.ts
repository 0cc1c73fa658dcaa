// Whether a chat's next message is encrypted.
import { unique, without } from '../base/collections';
import { describeError } from '../base/log';
import { listSome } from '../base/text';
import type { XmppClient } from '../xmpp/client';
import type { Address } from '../xmpp/core/address';
import { hasCondition, StanzaError } from '../xmpp/core/errors';
import type { MessageContent } from '../xmpp/messaging/message-content';
import type { ChatChoice } from '../xmpp/omemo/ledger';
import { NoDeviceError, type Reach } from '../xmpp/omemo/omemo';
import type { Room } from '../xmpp/rooms/room';
import type { ChatPlace } from './channel';

/** What stands in the way of encrypting. `reason` is a phrase. */
export interface Obstacle {
  readonly kind: 'no device' | 'plain reader' | 'undecided';
  readonly reason: string;
  /** Whose device waits for a decision. */
  readonly address?: Address;
}

export type EncryptionPlan =
  | { readonly kind: 'encrypted'; readonly recipients: readonly Reach[] }
  | { readonly kind: 'plain'; readonly obstacle?: Obstacle }
  /** Nothing is sent until the user has decided. */
  | { readonly kind: 'held'; readonly obstacle: Obstacle };

/** Not every server tells when a room's members change. */
const MEMBERS_HOLD_MS = 3000;

export class ChatEncryption {
  /** The user has been shown that the next message is encrypted, which binds as if one had been. */
  private isPromised = false;
  private members: { readonly at: number; readonly list: Promise<Address[]> } | undefined;

  constructor(
    private readonly key: string,
    private readonly place: ChatPlace,
    private readonly room: Room | undefined,
    private readonly xmpp: XmppClient,
  ) {}

  /** Whether a message is certain to go unencrypted, with nothing to look up. */
  get isOff(): boolean {
    return this.xmpp.omemo.mode === 'off';
  }

  /** Rejects when it cannot be known, such as while offline. */
  async plan(): Promise<EncryptionPlan> {
    const { omemo } = this.xmpp;
    if (this.isOff) return { kind: 'plain' };
    await omemo.ledger?.load();
    const choice = omemo.ledger?.get('chats', this.key);
    const found = await this.survey(omemo.mode === 'always' || choice === 'forced');
    if (!('reason' in found)) {
      this.isPromised = true;
      return { kind: 'encrypted', recipients: found };
    }
    const isExpected = omemo.mode === 'always' || this.isPromised || choice !== undefined || found.kind === 'undecided';
    return { kind: isExpected && choice !== 'plain' ? 'held' : 'plain', obstacle: found };
  }

  /** What to send in place of `content`. */
  async protect(content: MessageContent): Promise<MessageContent> {
    const plan = await this.plan();
    if (plan.kind === 'plain') return content;
    if (plan.kind === 'held') throw new Error(`it cannot be encrypted, because ${plan.obstacle.reason}`);
    await this.noteEncrypted(true);
    return (await this.xmpp.omemo.encrypt(plan.recipients, content))();
  }

  /** Someone else's encrypted message does not undo the user's choice of plain text. */
  async noteEncrypted(isOwn: boolean): Promise<void> {
    const choice = this.xmpp.omemo.ledger?.get('chats', this.key);
    if (choice === undefined || (choice === 'plain' && isOwn)) await this.choose('encrypted');
  }

  /** A room that grows out of an encrypted chat must not fall back without asking either. */
  async continueFrom(earlier: ChatEncryption): Promise<void> {
    const choice = this.xmpp.omemo.ledger?.get('chats', earlier.key);
    if (choice === 'encrypted' || choice === 'forced') await this.noteEncrypted(false);
  }

  /** `plain` lasts until everyone can be reached again. */
  async choose(choice: ChatChoice): Promise<void> {
    await this.xmpp.omemo.ledger?.set('chats', this.key, choice);
  }

  async others(): Promise<Address[]> {
    const { room, place, xmpp } = this;
    if (!room) return [place.address];
    if (!this.members || Date.now() - this.members.at > MEMBERS_HOLD_MS)
      this.members = { at: Date.now(), list: room.admin.allMembers() };
    const present = [...room.occupants.values()].flatMap(({ address }) => address ?? []);
    return without(unique([...(await this.members.list), ...present]), [xmpp.connection.address]);
  }

  private async survey(insists: boolean): Promise<Obstacle | Reach[]> {
    const { room, place, xmpp } = this;
    const { omemo, connection } = xmpp;
    const lacking = (reason: string): Obstacle => ({ kind: 'no device', reason });
    if (place.kind === 'occupant') return lacking('it goes through a room');
    if (room && room.state.kind !== 'in') throw new StanzaError('offline');
    if (room && !(room.isMembersOnly && room.features.showsAddresses))
      return lacking(room.isMembersOnly ? 'the room hides addresses' : 'the room is open to all');
    try {
      const others = await this.others();
      if (others.length === 0 && !insists) return lacking('nobody else is a member');
      const everyone = unique([...others, connection.address]);
      // Before this machine is made a device, which it need not be for a chat that stays plain.
      const lists = await Promise.all(others.map((address) => omemo.lists.of(address)));
      const unlisted = others.filter((address, index) => lists[index]?.length === 0 && address !== connection.address);
      if (unlisted.length > 0) return lackOf(unlisted);
      const readers = insists ? [] : everyone.filter((address) => omemo.plainReaders.has(address));
      if (readers.length > 0) return plainReadersOf(readers, connection.address);
      const recipients = await omemo.reach(everyone);
      return obstacleAmong(recipients, connection.address) ?? recipients;
    } catch (error) {
      if (error instanceof NoDeviceError) return lacking(error.message);
      if (room && hasCondition(error, 'forbidden', 'not-allowed')) return lacking('the room does not list its members');
      if (hasCondition(error, 'offline')) throw error;
      throw new Error(`whether it can be encrypted is not known (${describeError(error)})`, { cause: error });
    }
  }
}

/** Throws where someone's devices could not be looked up. */
export function obstacleAmong(recipients: readonly Reach[], own: Address): Obstacle | undefined {
  const failure = recipients.find((reach) => reach.failure)?.failure;
  if (failure) throw failure;
  const { address } = recipients.find(({ undecided }) => undecided.length > 0) ?? {};
  if (address) {
    const reason = `${address === own ? 'you have' : `${address} has`} a new device that you have not verified`;
    return { kind: 'undecided', reason, address };
  }
  const lacking = recipients.filter((reach) => reach.trusted.length === 0 && reach.address !== own);
  const refused = lacking.find(({ hasRefused }) => hasRefused)?.address;
  if (refused) return { kind: 'undecided', reason: `you trust no device of ${refused}`, address: refused };
  return lacking.length > 0 ? lackOf(lacking.map((reach) => reach.address)) : undefined;
}

function lackOf(addresses: readonly Address[]): Obstacle {
  const verb = addresses.length === 1 ? 'has' : 'have';
  return { kind: 'no device', reason: `${listSome(addresses, 3)} ${verb} no device that can decrypt` };
}

function plainReadersOf(addresses: readonly Address[], own: Address): Obstacle {
  const whose = listSome(
    addresses.map((address) => (address === own ? 'yours' : address)),
    3,
  );
  return { kind: 'plain reader', reason: `a Mercury of ${whose} cannot decrypt yet, and would miss it` };
}
