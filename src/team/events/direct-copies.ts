import * as v from 'valibot';
import { Owner } from '../../base/lifecycle';
import { logFailure } from '../../base/log';
import { Document, type DocumentFormat } from '../../store/document';
import type { StoreFolder } from '../../store/folder';
import { domainOf, type Address } from '../../xmpp/core/address';
import type { Envelope } from '../../xmpp/messaging/envelope';
import type { MessageContent } from '../../xmpp/messaging/message-content';
import type { AccountServices } from '../account-services';

/** How many events each member has been sent since they were last seen online. */
export const ABSENCES: DocumentFormat<{ sent: Record<string, number> }> = {
  name: 'absences.json',
  version: 1,
  isExpendable: true,
  schema: v.object({ sent: v.record(v.string(), v.number()) }),
  empty: { sent: {} },
};
/** ejabberd keeps 100 messages for someone who is away, and bounces the rest. A group's events may take this many. */
const GROUP_SHARE_OF_QUOTA = 60;

/** Sends an event to one member. */
export class DirectCopies extends Owner {
  private readonly absences: Document<typeof ABSENCES.empty>;

  constructor(
    private readonly services: AccountServices,
    folder: StoreFolder,
  ) {
    super();
    this.absences = this.own(new Document(folder, ABSENCES));
    this.own(
      services.presence.roster.onDidChange((buddy) => {
        if (buddy && this.isPresent(buddy.address) && this.sentTo(buddy.address) > 0) this.note(buddy.address, 0);
      }),
    );
  }

  /** Resolves when the server has it. `senders` is how many people send this member the group's events. */
  async send(member: Address, envelope: Envelope, content: MessageContent, senders: number): Promise<void> {
    const { messages } = this.services.xmpp;
    this.reachOtherDevices(member, envelope, content);
    const isQueued = envelope.storage === 'store' && !this.isPresent(member) && this.isOnOwnServer(member);
    // The first events are queued all the same, for a client that reads no archive.
    if (isQueued && messages.canSkipQueue) {
      const sent = this.sentTo(member);
      const isOverShare = sent >= Math.ceil(GROUP_SHARE_OF_QUOTA / senders) && content.event?.kind !== 'share';
      if (!isOverShare) this.note(member, sent + 1);
      else if (await messages.sendToArchive(member, envelope, content)) return;
    }
    await messages.send(member, envelope, content, 'bulk');
  }

  /** Openfire gives a private message to one session alone. Every server gives a headline to all, and with no text only Mercury shows it. */
  private reachOtherDevices(member: Address, { id, type }: Envelope, { event }: MessageContent): void {
    const { presence, xmpp } = this.services;
    const { devices } = presence.roster.get(member);
    if (!event || type === 'headline' || devices.length < 2 || !devices.some(({ isMercury }) => isMercury)) return;
    const envelope = { id: `${id}-all`, type: 'headline', storage: 'no-store', isUncopied: true } as const;
    xmpp.messages.post(member, envelope, { event }, 'bulk');
  }

  private isPresent(member: Address): boolean {
    return this.services.presence.roster.get(member).devices.some(({ priority }) => priority >= 0);
  }

  private isOnOwnServer(member: Address): boolean {
    return domainOf(member) === domainOf(this.services.xmpp.connection.address);
  }

  private sentTo(member: Address): number {
    return this.absences.value.sent[member] ?? 0;
  }

  private note(member: Address, count: number): void {
    this.absences
      .update(({ sent }) => ({ sent: { ...sent, [member]: count } }))
      .catch(logFailure(this.services.log, 'Events for absent members were not counted'));
  }
}
