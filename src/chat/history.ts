import { setImmediate as nextTurn } from 'node:timers/promises';
import { Debouncer } from '../base/async';
import { Emitter } from '../base/emitter';
import { Owner, type Disposable } from '../base/lifecycle';
import { reportFailure } from '../base/log';
import { fileNameFor } from '../store/files';
import type { StoreFolder } from '../store/folder';
import { Journal, type JournalTail } from '../store/journal';
import { BusyError } from '../store/storage-error';
import { EntrySchema, ownEntry, type Entry, ME } from './entry';
import { Timeline, UNIQUE_ID_LENGTH, type ChatMessage } from './timeline';

const FORMAT = { version: 1, schema: EntrySchema };
/** How much of a chat stays in memory while nobody looks further back. */
const RESIDENT = { least: 200, most: 3000 };
/** Allows for clocks that differ, and for entries that were stored out of order. */
const CLOCK_MARGIN_MS = 5 * 60_000;

export interface Arrival {
  readonly entry: Entry;
  /** It came from an archive or from offline storage, so its twin may lie far back. */
  readonly isLate: boolean;
  /** Gets the stored entry, and whether it is this one rather than an earlier copy. */
  readonly then?: (stored: Entry, isNew: boolean) => void;
}

type Outcome = [arrival: Arrival, stored: Entry];

/** Each list keeps its own order. */
function mergeByTime(older: readonly Entry[], stored: readonly Entry[]): Entry[] {
  const rest = [...older];
  const merged = stored.flatMap((entry) => {
    const later = rest.findIndex(({ time }) => time > entry.time);
    return [...rest.splice(0, later < 0 ? rest.length : later), entry];
  });
  return [...merged, ...rest];
}

/** One chat's stored history. It is read from its end, and only as far as someone needs. */
export class History extends Owner {
  private readonly changed = new Emitter();
  readonly onDidChange = this.changed.event;
  /** While above zero, what has been loaded stays loaded. */
  viewers = 0;

  private readonly name: string;
  private readonly journal: Journal<Entry>;
  private loaded: Timeline | undefined;
  private watching: Disposable | undefined;
  private writes = 0;
  private arrivals: Arrival[] = [];
  /** Backlog that came after the live messages which follow it. */
  private readonly overtaken: Entry[] = [];
  private readonly reportLoss = (error: unknown): void =>
    reportFailure(this.folder.log, 'Chat history is not being saved')(error);
  /** Shown, but not on disk, because writing failed. */
  private unsaved: Entry[] = [];
  /** Of the entries whose ids are too short to tell them apart. */
  private readonly storedHere = new WeakSet<Entry>();
  private readonly retrying = this.own(new Debouncer(() => this.flush(), 30_000));
  private readonly rereading = this.own(new Debouncer(() => this.refresh(), 500, 500));
  private readonly trimming = this.own(new Debouncer(() => this.trim(), 1000, 30_000));

  constructor(
    private readonly folder: StoreFolder,
    private readonly chatKey: string,
  ) {
    super();
    this.name = `chat-${fileNameFor(chatKey)}.jsonl`;
    this.journal = this.openJournal();

    this.own({ dispose: () => void this.flush() });
  }

  get timeline(): Timeline {
    if (!this.loaded) this.refresh();
    return (this.loaded ??= new Timeline());
  }

  get hasOlder(): boolean {
    return this.timeline.size > 0 && this.journal.hasOlder;
  }

  get hasUnsaved(): boolean {
    return this.unsaved.length > 0 || this.arrivals.length > 0;
  }

  /** A write is waiting for the file, or has failed. */
  get isBehind(): boolean {
    return this.writes > 0 || this.unsaved.length > 0;
  }

  get lockName(): string {
    return this.folder.file(`${this.name}.send`);
  }

  /** Takes in what other windows have stored. */
  refresh(): void {
    try {
      const wasLoaded = this.loaded !== undefined;
      // Not before, since every listed chat has a History and few are ever read.
      this.watching ??= this.own(
        this.folder.watch(this.name, () => {
          if (this.loaded) this.refresh();
        }),
      );
      if (this.takeIn(this.journal.readNewer()) && wasLoaded) this.changed.fire();
    } catch (error) {
      if (error instanceof BusyError) this.rereading.schedule();
      else reportFailure(this.folder.log, 'A chat history cannot be read')(error);
    }
  }

  /** Loads older entries until `isEnough`, or until there are none. */
  loadUntil(isEnough: (timeline: Timeline) => boolean): void {
    const { timeline } = this;
    while (this.journal.hasOlder && !isEnough(timeline)) timeline.prepend(this.journal.readOlder());
  }

  /** Whether the user wrote something here under this id, at about that time. */
  holdsOwn(id: string, time: number): boolean {
    this.loadUntil(({ oldestTime }) => oldestTime < time - CLOCK_MARGIN_MS);
    return this.timeline.withId(id).some(({ author }) => author === ME);
  }

  /** For a message that may lie very far back. Other work gets its turns meanwhile. */
  async loadBackTo(key: string): Promise<void> {
    let found = this.timeline.messages;
    while (this.journal.hasOlder && !found.some((entry) => entry.key === key)) {
      await nextTurn();
      found = this.timeline.prepend(this.journal.readOlder());
    }
  }

  /** Stored at the end of this turn, with whatever else arrives in it. */
  receive(arrival: Arrival): void {
    const { entry } = arrival;
    const latest = entry.isOld ? this.timeline.messages.at(-1) : undefined;
    if (latest && !latest.isOld && latest.time > entry.time) {
      if (this.overtaken.push(entry) === 1)
        setImmediate(() => void this.addOlder(this.overtaken.splice(0)).catch(this.reportLoss));
      return;
    }
    if (this.arrivals.push(arrival) === 1) setImmediate(() => void this.flush());
  }

  /** For what is written here. It shows at once, even while it waits for the file. */
  add(entries: Entry | readonly Entry[]): void {
    const own = [entries].flat().map((entry) => ({ entry, isLate: false }));
    const others = this.arrivals;
    this.arrivals = others.concat(own);
    void this.flush();
    if (this.arrivals.length > 0) {
      this.arrivals = others;
      this.admit(own);
    }
    this.changed.fire();
  }

  /** Puts history from the archive in its place by time. It rewrites the file, so it is for a page at a time. */
  async addOlder(entries: readonly Entry[]): Promise<void> {
    const unknown = (): Entry[] => {
      this.loadUntil(() => false);
      const { timeline } = this;
      return timeline.clearing ? [] : entries.filter((entry) => !timeline.twinOf(entry, () => true));
    };
    await this.flush();
    if (unknown().length === 0) return;
    await this.journal.rewrite(
      (tail) => {
        this.takeIn(tail);
        return mergeByTime(unknown(), this.openJournal().readAll());
      },
      () => this.reload(),
    );
    this.loadUntil(() => false);
    this.changed.fire();
  }

  async clear(): Promise<void> {
    await this.flush();
    const cleared = this.timeline.messages.slice(-RESIDENT.least).flatMap(({ archiveId }) => archiveId ?? []);
    await this.journal.rewrite(
      () => [ownEntry({ cleared })],
      () => {
        this.unsaved = [];
        this.reload();
      },
    );
    this.changed.fire();
  }

  /** The messages that `matches`, newest first. It reads a copy, so the chat's own memory does not grow. */
  async *search(matches: (message: ChatMessage) => boolean): AsyncGenerator<ChatMessage[]> {
    const [journal, timeline] = [this.openJournal(), new Timeline()];
    for (let block = journal.readNewer().records; block.length > 0 || journal.hasOlder; block = journal.readOlder()) {
      yield timeline
        .prepend(block)
        .map((entry) => timeline.resolve(entry))
        .filter(matches)
        .reverse();
      await nextTurn();
    }
  }

  private async flush(): Promise<void> {
    if (!this.hasUnsaved) return;
    let outcomes: Outcome[] = [];
    const admitArrivals = (): void => {
      outcomes = outcomes.concat(this.admit(this.arrivals));
      this.arrivals = [];
    };
    this.writes++;
    try {
      await this.journal.append(
        (tail) => {
          this.takeIn(tail);
          admitArrivals();
          return this.unsaved;
        },
        () => (this.unsaved = []),
      );
    } catch (error) {
      this.reportLoss(error);
      this.retrying.schedule();
      admitArrivals();
    }
    this.writes--;
    for (const [{ entry, then }, stored] of outcomes) then?.(stored, stored === entry);
    // The next page of a backlog looks for its twins in the same stretch, and would read it all again.
    if (outcomes.some(([{ isLate }]) => isLate)) this.trimming.schedule();
    else if (!this.trimming.isPending) this.trim();
    this.changed.fire();
  }

  private trim(): void {
    if (this.viewers > 0 || this.unsaved.length > 0 || this.timeline.size <= RESIDENT.most) return;
    this.reload();
    this.refresh();
  }

  private admit(arrivals: readonly Arrival[]): Outcome[] {
    const { timeline } = this;
    return arrivals.flatMap((arrival): Outcome[] => {
      const { entry, isLate } = arrival;
      // Two messages that this window heard live are two, however alike they are.
      const findTwin = (): Entry | undefined =>
        timeline.twinOf(entry, (other) => isLate || !this.storedHere.has(other));
      if (isLate && !findTwin())
        this.loadUntil(({ oldestTime }) => oldestTime < entry.time - CLOCK_MARGIN_MS || findTwin() !== undefined);
      const twin = findTwin();
      if (twin) return [[arrival, twin]];
      const { clearing } = timeline;
      if (
        isLate &&
        clearing &&
        (entry.isOld ? entry.time <= clearing.time : clearing.cleared?.includes(entry.archiveId ?? ''))
      )
        return [];
      if (entry.target !== undefined && entry.body !== undefined) this.placeCorrection(entry, entry.target);
      timeline.append(entry);
      if ((entry.id?.length ?? 0) < UNIQUE_ID_LENGTH) this.storedHere.add(entry);
      this.unsaved.push(entry);
      return [[arrival, entry]];
    });
  }

  /** A correction of a message that is not here, or not its sender's, is a message of its own. */
  private placeCorrection(entry: Entry, target: string): void {
    this.loadUntil((timeline) => timeline.size >= RESIDENT.most || timeline.find(target) !== undefined);
    const original = this.timeline.find(target);
    if (original?.author !== entry.author)
      Object.assign(entry, { target: undefined, id: original ? entry.id : target });
  }

  private takeIn({ records, restarted }: JournalTail<Entry>): boolean {
    if (restarted || !this.loaded) this.loaded = new Timeline();
    const timeline = this.loaded;
    // Another window may have stored a message while this one could not.
    const waiting = new Set(this.unsaved.flatMap(({ archiveId }) => archiveId ?? []));
    const twins = new Set(records.flatMap(({ archiveId }) => (archiveId && waiting.has(archiveId) ? [archiveId] : [])));
    const hasTwin = ({ archiveId = '' }: Entry): boolean => twins.has(archiveId);
    this.unsaved = this.unsaved.filter((entry) => !hasTwin(entry));
    const fresh = restarted ? [...records, ...this.unsaved] : records.filter((entry) => !hasTwin(entry));
    for (const entry of fresh) timeline.append(entry);
    if (restarted) this.loadUntil(({ size }) => size >= RESIDENT.least);
    return restarted || records.length > 0;
  }

  private reload(): void {
    this.journal.forget();
    this.loaded = undefined;
  }

  private openJournal(): Journal<Entry> {
    return new Journal(this.folder.file(this.name), this.chatKey, FORMAT, this.folder.log);
  }
}
