// Turns a sheet, or plain work, into items, at a pace that leaves room for chat.
import { sameJson, sum } from '../../../base/collections';
import type { Disposable } from '../../../base/lifecycle';
import { joinRecords, packPages, PAGE_CHARACTERS, type Records, type SheetPage } from '../../../xmpp/team/sheet-parts';
import type { TeamState } from '../../../xmpp/team/state';
import { today } from '../shared-work';
import { sizeOf, type PlainWork } from './plain-work';

/** A fifth of what Prosody lets a client send by default, and two thirds of ejabberd's allowance. */
const BYTES_PER_MS = 2;
/** Beyond this the pages are written anew, so that the next edits are small again. */
const SMALL_HEAD_CHARACTERS = 2500;

abstract class Paced implements Disposable {
  /** By slot, in the order of publishing. */
  items: ReadonlyMap<string, TeamState> = new Map();
  private quietUntil = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly onChange: () => void) {}

  /** Nothing that was waiting goes out. */
  dispose(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
  }

  /** Replaces what was waiting. `write` sets the items, and returns their cost in bytes. */
  protected whenQuiet(write: () => number, notBefore = 0): void {
    this.dispose();
    const run = (): void => {
      this.timer = undefined;
      this.quietUntil = Date.now() + write() / BYTES_PER_MS;
      this.onChange();
    };
    const wait = Math.max(this.quietUntil, notBefore) - Date.now();
    if (wait > 0) this.timer = setTimeout(run, wait);
    else run();
  }
}

export class SheetItems extends Paced {
  private paged: { readonly records: Records; readonly pages: readonly SheetPage[] } = {
    records: new Map(),
    pages: [],
  };
  private pagesQuietUntil = 0;
  private last: string | undefined;

  /** Returns false, and changes nothing, when the records do not fit. */
  set(slot: string, records: Records, device: string | undefined): boolean {
    const gone = [...this.paged.records.keys()].filter((key) => !records.has(key)).map((key) => [key, 'null'] as const);
    const amendments = joinRecords([
      ...[...records].filter(([key, json]) => this.paged.records.get(key) !== json),
      ...gone,
    ]);
    const markOf = (pages: readonly SheetPage[], head: string): string =>
      JSON.stringify([slot, device, today(), pages.map(({ id }) => id), head]);
    if (markOf(this.paged.pages, amendments) === this.last) {
      this.dispose();
      return true;
    }
    const isSmall = sum([...records], ([key, json]) => key.length + json.length) < SMALL_HEAD_CHARACTERS;
    const room = Date.now() < this.pagesQuietUntil ? PAGE_CHARACTERS : SMALL_HEAD_CHARACTERS;
    const amends = !isSmall && amendments.length <= room;
    const pages = amends ? this.paged.pages : isSmall ? [] : packPages(records);
    if (!pages) return false;
    const head = amends ? amendments : joinRecords(isSmall ? records : []);
    const write = (): number => {
      if (!amends) {
        this.paged = { records: isSmall ? new Map() : records, pages };
        this.pagesQuietUntil = Date.now() + sum(pages, ({ data }) => data.length) / BYTES_PER_MS;
      }
      this.last = markOf(pages, head);
      this.items = new Map<string, TeamState>([
        ...pages.map((page, index) => [`${slot}-${index}`, page] as const),
        [slot, { kind: 'lines', time: Date.now(), device, pages: pages.map(({ id }) => id), records: head }],
      ]);
      return head.length;
    };
    this.whenQuiet(write, amends || isSmall ? 0 : this.pagesQuietUntil);
    return true;
  }
}

export class WorkItems extends Paced {
  private written: ReadonlyMap<string, PlainWork> = new Map();

  /** Work that brings no time of its own is stamped as it changes. */
  set(works: ReadonlyMap<string, PlainWork & { readonly time?: number }>): void {
    const changed = [...works].filter(([slot, work]) => !sameJson(work, this.written.get(slot)));
    if (changed.length === 0 && works.size === this.written.size) return this.dispose();
    this.whenQuiet(() => {
      const items = new Map([...this.items].filter(([slot]) => works.has(slot)));
      for (const [slot, work] of changed)
        items.set(slot, { kind: 'work', work: { ...work, time: work.time ?? Date.now() } });
      this.items = items;
      this.written = works;
      return sum(changed, ([, { files }]) => sizeOf(files));
    });
  }
}
