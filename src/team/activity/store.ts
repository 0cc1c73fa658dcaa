import { Debouncer } from '../../base/async';
import { Emitter } from '../../base/emitter';
import { Owner, type Disposable } from '../../base/lifecycle';
import { reportFailure, type Log } from '../../base/log';
import { AccountHome } from '../../presence/account-home';
import { Journal, type JournalTail } from '../../store/journal';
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
  private readonly retrying = this.own(new Debouncer(() => this.save(), 30_000));

  constructor(
    private readonly home: AccountHome,
    private readonly log: Log,
  ) {
    super();
    this.own(home.onDidChange(() => this.open()));
    this.own({ dispose: () => this.save() });
    this.open();
  }

  get hasUnsaved(): boolean {
    return this.unsaved.length > 0;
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
    if (!this.isSaveDue) setImmediate(() => this.save());
    this.isSaveDue = true;
    return undefined;
  }

  remove(isRemoved: (entry: ActivityEntry) => boolean): void {
    this.save();
    this.keepOnly((entries) => entries.filter((entry) => !isRemoved(entry)));
    this.changed.fire();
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
      reportFailure(this.log, 'Team activity is not being saved')(error);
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
      reportFailure(this.log, 'Team activity cannot be read')(error);
    }
  }

  private open(): void {
    const { folder } = this.home;
    this.save();
    this.unsaved = [];
    this.byKey.clear();
    this.isLoaded = false;
    this.journal =
      folder && new Journal(folder.file(FILE), 'activity', { version: 1, schema: ActivityEntrySchema }, this.log);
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
