import { Emitter } from '../base/emitter';
import { Owner } from '../base/lifecycle';
import type { Log } from '../base/log';
import type { XmppClient } from '../xmpp/client';
import type { Message } from '../xmpp/messaging/envelope';
import type { Roster } from './roster';

/** Live messages a minute. Strangers share one allowance, since addresses cost them nothing. */
export const RATE_LIMITS = { perContact: 30_000, allStrangers: 300 };
const MINUTE_MS = 60_000;

/** Every incoming message, direct or from a room, less those past the rate limits. */
export class Inbox extends Owner {
  private readonly received = new Emitter<Message>();
  readonly onMessage = this.received.event;

  private readonly counts = new Map<string, number>();
  private minuteStart = 0;

  constructor(
    private readonly xmpp: XmppClient,
    private readonly roster: Roster,
    private readonly log: Log,
  ) {
    super();
    this.own(xmpp.intake.onMessage((message) => this.admit(message)));
  }

  private admit(message: Message): void {
    const isLive = message.source === 'live' || message.source === 'carbon';
    if (!isLive || message.isMine || this.isWithinLimit(message)) this.received.fire(message);
  }

  private isWithinLimit(message: Message): boolean {
    if (Date.now() - this.minuteStart > MINUTE_MS) {
      this.minuteStart = Date.now();
      this.counts.clear();
    }
    const isRoom = message.type === 'groupchat';
    const isKnown = isRoom || this.roster.isKnown(message.peer);
    const source = isKnown ? message.peer : 'people outside your contacts';
    const limit = isKnown ? RATE_LIMITS.perContact : RATE_LIMITS.allStrangers;
    const count = (this.counts.get(source) ?? 0) + 1;
    this.counts.set(source, count);
    if (count === limit + 1) {
      this.log.problem(
        `More than ${limit} messages came from ${source} within a minute. The rest of that minute's are refused.`,
      );
      // Once, because answering each would turn their flood into ours. A room removes whoever sends it an error.
      if (!isRoom && !message.error) this.xmpp.messages.refuse(message, 'resource-constraint');
    }
    return count <= limit;
  }
}
