import * as v from 'valibot';
import { sameJson } from '../../base/collections';
import { Owner } from '../../base/lifecycle';
import { AccountDocument, type AccountHome } from '../../presence/account-home';
import type { DocumentFormat } from '../../store/document';
import type { XmppClient } from '../../xmpp/client';
import { AddressSchema, type Address } from '../../xmpp/core/address';
import type { Message } from '../../xmpp/messaging/envelope';

const Stored = v.object({
  rooms: v.array(v.object({ room: AddressSchema, group: v.string(), members: v.array(AddressSchema) })),
});
type KnownRoom = v.InferOutput<typeof Stored>['rooms'][number];
const FORMAT: DocumentFormat<{ rooms: KnownRoom[] }> = {
  name: 'group-rooms.json',
  version: 1,
  schema: Stored,
  empty: { rooms: [] },
};

/**
 * The rooms of the groups that this account has joined. A window that has no clone of a group may still be in its room,
 * and reads the archive for all the windows, so it must know them too.
 */
export class KnownGroupRooms extends Owner {
  private readonly document: AccountDocument<typeof FORMAT.empty>;
  private readonly inUse = new Map<object, KnownRoom>();

  constructor(
    private readonly xmpp: XmppClient,
    home: AccountHome,
  ) {
    super();
    this.document = this.own(new AccountDocument(home, FORMAT));
    xmpp.intake.addStep((message) => this.screen(message));
  }

  async note(user: object, known: KnownRoom): Promise<void> {
    this.inUse.set(user, known);
    if (this.document.value.rooms.some((other) => sameJson(other, known))) return;
    await this.document.update(({ rooms }) => ({
      rooms: [...rooms.filter(({ room, group }) => room !== known.room || group !== known.group), known],
    }));
  }

  release(user: object): void {
    this.inUse.delete(user);
  }

  isMember(room: Address, group: string, sender: Address): boolean {
    return this.entriesOf(room).some((known) => known.group === group && known.members.includes(sender));
  }

  private entriesOf(room: Address): KnownRoom[] {
    return [...this.inUse.values(), ...this.document.value.rooms].filter((known) => known.room === room);
  }

  /** Anywhere but in its group's own room, an event is only the text that comes with it. */
  private screen(message: Message): boolean {
    const { event, type, peer, sender } = message;
    if (!event || type !== 'groupchat') return true;
    if (!this.entriesOf(peer).some(({ group }) => group === event.group)) {
      message.event = undefined;
      return true;
    }
    if (!sender) return false;
    // Someone whom a member has let in may be a newcomer whom this user has yet to accept. They arrive as a request.
    return this.isMember(peer, event.group, sender) || this.xmpp.rooms.get(peer).features.isMembersOnly;
  }
}
