import * as v from 'valibot';
import { Debouncer } from '../base/async';
import { Emitter } from '../base/emitter';
import { Owner, type Disposable } from '../base/lifecycle';
import { reportFailure } from '../base/log';
import { singleLine, truncate } from '../base/text';
import { AccountDocument } from '../presence/account-home';
import type { DocumentFormat } from '../store/document';
import { Journal, type JournalTail } from '../store/journal';
import { AddressSchema, type Address } from '../xmpp/address';
import type { Message } from '../xmpp/message';
import { TeamEventSchema, type TeamEvent } from '../xmpp/team-event';
import { EVENT_MESSAGE_PREFIX } from './events/courier';
import { describeEvent, type EventWords } from './events/wording';
import type { Network } from './network';

const Entry = v.object({
  from: AddressSchema,
  event: TeamEventSchema,
  body: v.optional(v.string()),
  /** When it was stored. 0 for history from before this device first looked, which is never unread. */
  at: v.number(),
  isFromStranger: v.optional(v.boolean()),
  /** Set on the record that one of the user's own events did not reach someone. */
  bounce: v.optional(v.object({ member: AddressSchema, reason: v.string() })),
});
export type ActivityEntry = v.InferOutput<typeof Entry>;

const FILE = 'activity.jsonl';
const READ_FORMAT: DocumentFormat<{ readAt: number }> = {
  name: 'activity-read.json',
  version: 1,
  schema: v.object({ readAt: v.number() }),
  empty: { readAt: 0 },
};
/** Counted apart, so that strangers cannot push out the team's events. */
const KEPT = { known: 2000, strangers: 200 };
const COMPACT_AT = 3000;

export function keyOf({ from, event, bounce }: ActivityEntry): string {
  return `${from} ${event.id} ${bounce?.member ?? ''}`;
}

/** What follows the actor's name. An event that Mercury cannot put in words is shown by its body. */
export function wordsOf(
  { event, body }: Pick<ActivityEntry, 'event' | 'body'>,
  actor: string,
): { headline: string } & Pick<EventWords, 'details'> {
  const words = describeEvent(event);
  if (words) return { headline: singleLine(`${actor} ${words.action}`, 300), details: words.details };
  const [first = '', ...details] = (body ?? event.note ?? event.kind).replace(`[${event.project}] `, '').split('\n');
  // The actor is the sender, whatever name the body gives.
  return {
    headline: singleLine(
      first.startsWith(`${actor} `) || first.startsWith(`${actor}:`) ? first : `${actor}: ${first}`,
      300,
    ),
    details,
  };
}

/** The events of an account, each kept once, whichever window heard it. Without a folder they stay in memory. */
export class Activity extends Owner {
  private readonly changed = new Emitter();
  readonly onDidChange = this.changed.event;
  private readonly received = new Emitter<ActivityEntry>();
  /** Once in each window, for a teammate's event or a bounce that is news. */
  readonly onDidReceive = this.received.event;

  private readonly read: AccountDocument<typeof READ_FORMAT.empty>;
  private readonly byKey = new Map<string, ActivityEntry>();
  private readonly heard = new WeakSet<ActivityEntry>();
  private unsaved: ActivityEntry[] = [];
  private journal: Journal<ActivityEntry> | undefined;
  private watching: Disposable | undefined;
  private isLoaded = false;
  private isSaveDue = false;
  private readonly retrying = this.own(new Debouncer(() => this.save(), 30_000));

  constructor(private readonly network: Network) {
    super();
    const { home, inbox } = network.presence;
    this.read = this.own(new AccountDocument(home, READ_FORMAT));
    this.own(this.read.onDidChange(() => this.changed.fire()));
    this.own(home.onDidChange(() => this.open()));
    this.own(inbox.onMessage((message) => this.receive(message)));
    this.own({ dispose: () => this.save() });
    this.open();
  }

  get hasUnsaved(): boolean {
    return this.unsaved.length > 0;
  }

  /** Oldest first, with the user's own events. */
  get all(): ActivityEntry[] {
    this.load();
    return [...this.byKey.values()];
  }

  /** What the user should see: others' events, and their own that bounced. */
  get entries(): ActivityEntry[] {
    return this.all.filter((entry) => entry.bounce ?? entry.from !== this.network.presence.address);
  }

  isRequest(entry: ActivityEntry): boolean {
    return entry.isFromStranger === true && !this.network.presence.roster.isKnown(entry.from);
  }

  isUnread(entry: ActivityEntry): boolean {
    return entry.at > this.read.value.readAt && !this.isRequest(entry);
  }

  markRead(): void {
    const readAt = this.entries.reduce((latest, { at }) => Math.max(latest, at), 0);
    if (readAt > this.read.value.readAt) this.read.update(() => ({ readAt }));
  }

  noteOwn(event: TeamEvent): void {
    const from = this.network.presence.address;
    // After the current turn, so that the event is on the wire before anything is written about it.
    if (from) setImmediate(() => this.add({ from, event, at: 0 }, false));
  }

  noteBounce(id: string, member: Address, reason: string): void {
    const own = this.all.find(({ from, event }) => event.id === id && from === this.network.presence.address);
    if (own) this.add({ ...own, at: Date.now(), bounce: { member, reason } }, true);
  }

  remove(isRemoved: (entry: ActivityEntry) => boolean): void {
    this.save();
    this.keepOnly((entries) => entries.filter((entry) => !isRemoved(entry)));
    this.changed.fire();
  }

  private receive(message: Message): void {
    const { event, error, id, peer, source } = message;
    if (error && id?.startsWith(EVENT_MESSAGE_PREFIX)) {
      setImmediate(() => this.noteBounce(id.slice(EVENT_MESSAGE_PREFIX.length), peer, error.message));
    } else if (event && !message.isMine && !message.isFromOccupant) {
      const from = message.sender ?? peer;
      const isFromStranger = (message.type !== 'groupchat' && !this.network.presence.roster.isKnown(from)) || undefined;
      const body = describeEvent(event) ? undefined : message.body && truncate(message.body, 2000);
      this.add(
        { from, event, body, isFromStranger, at: source === 'backlog' ? 0 : Date.now() },
        source !== 'backlog',
        source === 'live',
      );
    }
  }

  private add(entry: ActivityEntry, isNews: boolean, isLive = true): void {
    this.load();
    const stored = this.byKey.get(keyOf(entry));
    if (!stored) {
      this.byKey.set(keyOf(entry), entry);
      this.unsaved.push(entry);
      if (!this.isSaveDue) setImmediate(() => this.save());
      this.isSaveDue = true;
    }
    // Another window may have stored it a moment ago, and it is still news to this one.
    const isFresh = !stored || (isLive && !this.heard.has(stored) && Date.now() - stored.at < 5000);
    this.heard.add(stored ?? entry);
    if (isNews && isFresh) this.received.fire(stored ?? entry);
  }

  private save(): void {
    this.isSaveDue = false;
    if (this.unsaved.length === 0) return;
    try {
      this.journal?.append((tail) => {
        this.takeIn(tail);
        return this.unsaved;
      });
      this.unsaved = [];
      if (this.byKey.size >= COMPACT_AT) this.keepOnly(latest);
    } catch (error) {
      reportFailure(this.network.log, 'Team activity is not being saved')(error);
      this.retrying.schedule();
    }
    this.changed.fire();
  }

  private keepOnly(choose: (entries: ActivityEntry[]) => ActivityEntry[]): void {
    const keep = (tail?: JournalTail<ActivityEntry>): ActivityEntry[] => {
      if (tail) this.takeIn(tail);
      const kept = choose([...this.byKey.values()]);
      this.byKey.clear();
      for (const entry of kept) this.byKey.set(keyOf(entry), entry);
      return kept;
    };
    if (this.journal) this.journal.rewrite(keep);
    else keep();
  }

  private takeIn({ records, restarted }: JournalTail<ActivityEntry>): void {
    const before = restarted ? new Map(this.byKey) : this.byKey;
    if (restarted) {
      this.byKey.clear();
      while (this.journal?.hasOlder) records.unshift(...this.journal.readOlder());
    }
    const stored = new Set(records.map(keyOf));
    if (stored.size > 0) this.unsaved = this.unsaved.filter((entry) => !stored.has(keyOf(entry)));
    for (const entry of restarted ? [...records, ...this.unsaved] : records)
      this.byKey.set(keyOf(entry), before.get(keyOf(entry)) ?? entry);
  }

  private load(): void {
    if (this.isLoaded) return;
    this.isLoaded = true;
    this.refresh();
  }

  private refresh(): void {
    try {
      if (this.journal && this.isLoaded) this.takeIn(this.journal.readNewer());
    } catch (error) {
      reportFailure(this.network.log, 'Team activity cannot be read')(error);
    }
  }

  private open(): void {
    const { folder } = this.network.presence.home;
    this.save();
    this.unsaved = [];
    this.byKey.clear();
    this.isLoaded = false;
    this.journal =
      folder && new Journal(folder.file(FILE), 'activity', { version: 1, schema: Entry }, this.network.log);
    this.watching?.dispose();
    this.watching = folder?.watch(FILE, () => {
      this.refresh();
      this.changed.fire();
    });
    this.changed.fire();
  }
}

function latest(entries: ActivityEntry[]): ActivityEntry[] {
  const kept = new Set([
    ...entries.filter((entry) => !entry.isFromStranger).slice(-KEPT.known),
    ...entries.filter((entry) => entry.isFromStranger).slice(-KEPT.strangers),
  ]);
  return entries.filter((entry) => kept.has(entry));
}
