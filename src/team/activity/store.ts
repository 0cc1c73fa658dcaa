import { Debouncer } from '../../base/async';
import { Emitter } from '../../base/emitter';
import { Owner, type Disposable } from '../../base/lifecycle';
import { reportFailure, type Log } from '../../base/log';
import { AccountHome } from '../../presence/account-home';
import { Journal, type JournalTail } from '../../store/journal';
import { BusyError } from '../../store/storage-error';
import { keyOf, ActivityEntrySchema, type ActivityEntry } from './entry';

const FILE = 'activity.jsonl';
/** Counted apart, so that strangers cannot push out the team's events. */
const KEPT = { known: 2000, strangers: 200 };
const COMPACT_AT = 3000;

/** The events of the account in use, each kept once, whichever window heard it. Without a folder they stay in memory. */
export class ActivityStore extends Owner {
  private readonly changed = new Emitter();
  readonly onDidChange = this.changed.event;
  private readonly byKey = new Map<string, ActivityEntry>();
  private unsaved: ActivityEntry[] = [];
  private journal: Journal<ActivityEntry> | undefined;
  private watching: Disposable | undefined;
  private isLoaded = false;
  private isSaveDue = false;
  private writes = 0;
  private readonly retrying = this.own(new Debouncer(() => this.save(), 30_000));
  private readonly rereading = this.own(new Debouncer(() => this.noteChange(), 500, 500));

  constructor(
    private readonly home: AccountHome,
    private readonly log: Log,
  ) {
    super();
    this.own(home.onDidChange(() => this.open()));
    this.own({ dispose: () => void this.save() });
    this.open();
  }

  get hasUnsaved(): boolean {
    return this.unsaved.length > 0;
  }

  /** A write is waiting for the file, or has failed. */
  get isBehind(): boolean {
    return this.hasUnsaved && (this.writes > 0 || this.retrying.isPending);
  }

  /** Oldest first. */
  get all(): ActivityEntry[] {
    this.load();
    return [...this.byKey.values()];
  }

  /** Saved at the end of this turn. Returns the earlier copy, if there is one. */
  add(entry: ActivityEntry): ActivityEntry | undefined {
    this.load();
    const stored = this.byKey.get(keyOf(entry));
    if (stored) return stored;
    this.byKey.set(keyOf(entry), entry);
    this.unsaved.push(entry);
    if (!this.isSaveDue) setImmediate(() => void this.save());
    this.isSaveDue = true;
    return undefined;
  }

  async remove(isRemoved: (entry: ActivityEntry) => boolean): Promise<void> {
    await this.save();
    await this.keepOnly((entries) => entries.filter((entry) => !isRemoved(entry)));
    this.changed.fire();
  }

  private async save(): Promise<void> {
    this.isSaveDue = false;
    if (this.unsaved.length === 0) return;
    // The account may change while the file is busy, and these events belong to the one that is in use now.
    const { journal, unsaved } = this;
    this.writes++;
    try {
      if (!journal) this.unsaved = [];
      await journal?.append(
        (tail) => {
          if (journal !== this.journal) return unsaved;
          this.takeIn(tail);
          return this.unsaved;
        },
        () => {
          if (journal === this.journal) this.unsaved = [];
        },
      );
      if (this.byKey.size >= COMPACT_AT) await this.keepOnly(latest);
    } catch (error) {
      reportFailure(this.log, 'Team activity is not being saved')(error);
      this.retrying.schedule();
    }
    this.writes--;
    this.changed.fire();
  }

  private async keepOnly(choose: (entries: ActivityEntry[]) => ActivityEntry[]): Promise<void> {
    const { journal } = this;
    const keep = (tail?: JournalTail<ActivityEntry>): ActivityEntry[] => {
      if (journal !== this.journal) throw new Error('another account is in use now');
      if (tail) this.takeIn(tail);
      const kept = choose([...this.byKey.values()]);
      this.byKey.clear();
      for (const entry of kept) this.byKey.set(keyOf(entry), entry);
      return kept;
    };
    if (journal) await journal.rewrite(keep, () => (this.unsaved = []));
    else keep();
  }

  private takeIn({ records: latest, restarted }: JournalTail<ActivityEntry>): void {
    const records = restarted && this.journal?.hasOlder ? this.journal.readAll() : latest;
    const before = restarted ? new Map(this.byKey) : this.byKey;
    if (restarted) this.byKey.clear();
    const stored = new Set(records.map(keyOf));
    if (stored.size > 0) this.unsaved = this.unsaved.filter((entry) => !stored.has(keyOf(entry)));
    for (const entry of restarted ? [...records, ...this.unsaved] : records)
      this.byKey.set(keyOf(entry), before.get(keyOf(entry)) ?? entry);
  }

  private noteChange(): void {
    this.refresh();
    this.changed.fire();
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
      if (error instanceof BusyError) this.rereading.schedule();
      else reportFailure(this.log, 'Team activity cannot be read')(error);
    }
  }

  private open(): void {
    const { folder } = this.home;
    void this.save();
    this.unsaved = [];
    this.byKey.clear();
    this.isLoaded = false;
    this.journal =
      folder && new Journal(folder.file(FILE), 'activity', { version: 1, schema: ActivityEntrySchema }, this.log);
    this.watching?.dispose();
    this.watching = folder?.watch(FILE, () => this.noteChange());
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
