import fs from 'node:fs';
import path from 'node:path';
import { unique } from '../../base/collections';
import { errorCode } from '../../base/log';
import { fileStamp, readIfPresent } from '../../platform/files';
import { HEADS, isRevision, type RefStore, type RefWrite } from './ref-store';
import { take, type PlacedEntry } from './reflog';
import { ReftableFile, type Section, type TableRecord } from './reftable-file';

const OPEN_ATTEMPTS = 5;

export const tableListOf = (gitDir: string): string => path.join(gitDir, 'reftable', 'tables.list');

/** git's `reftable` format: a stack of tables for the clone, and one more for each linked work tree's own refs. */
export class ReftableStore implements RefStore {
  readonly headLocks: readonly string[];

  constructor(
    private readonly gitDir: string,
    private readonly commonDir: string,
  ) {
    this.headLocks = unique([gitDir, commonDir]).map((folder) => `${tableListOf(folder)}.lock`);
  }

  read(name: string): string | undefined {
    return this.withStack(name, (stack) => stack.ref(name)?.value);
  }

  branches(): Map<string, string> {
    const records = this.withStack(HEADS, (stack) => [...stack.startingWith('refs', HEADS)]);
    return new Map(
      records.flatMap(({ key, ref }) =>
        isRevision(ref?.value) ? [[key.toString('utf8', HEADS.length), ref.value] as const] : [],
      ),
    );
  }

  *log(name: string): Generator<PlacedEntry> {
    const stack = this.stackOf(name);
    try {
      for (const { entry } of stack.startingWith('logs', `${name}\0`)) if (entry) yield entry;
    } finally {
      stack.close();
    }
  }

  headStamp(): string {
    return fileStamp(tableListOf(this.gitDir));
  }

  /** A ref has no time of its own here. It lies between the times of what was written before it and after it. */
  lastWrite(name: string): RefWrite | undefined {
    return this.withStack(name, (stack) => {
      const order = stack.ref(name)?.updateIndex;
      if (order === undefined) return undefined;
      let earliest = stack.tables.findLast((table) => table.lastUpdateIndex <= order)?.writtenAt ?? 0;
      let latest = stack.tables.find((table) => table.lastUpdateIndex >= order)?.writtenAt ?? Date.now();
      for (const { entry } of stack.startingWith('logs', 'HEAD\0')) {
        if (!entry) continue;
        if (entry.offset < order) {
          earliest = Math.max(earliest, entry.time);
          break;
        }
        latest = Math.min(latest, entry.time + 999);
      }
      return { order, earliest: Math.min(earliest, latest), latest };
    });
  }

  orderOfCreation(name: string): number | undefined {
    const first = [...take(this.log(name), 500)].at(-1);
    return first && !first.previous ? first.offset : undefined;
  }

  orderOfEntry(entry: PlacedEntry): number {
    return entry.offset;
  }

  deletionMark(): string {
    return this.withStack(HEADS, ({ tables }) => String(tables.at(-1)?.lastUpdateIndex ?? 0));
  }

  howDeleted(mark: string, count: number): ReturnType<RefStore['howDeleted']> {
    return Number(this.deletionMark()) - Number(mark) < count ? 'in one go' : 'unknown';
  }

  private stackOf(name: string): Stack {
    const list = tableListOf(name.startsWith('refs/') ? this.commonDir : this.gitDir);
    for (let attempt = 1; ; attempt++) {
      try {
        return new Stack(list);
      } catch (error) {
        // git has merged some tables since their list was read.
        if (errorCode(error) !== 'ENOENT' || attempt === OPEN_ATTEMPTS) throw error;
      }
    }
  }

  private withStack<T>(name: string, use: (stack: Stack) => T): T {
    const stack = this.stackOf(name);
    try {
      return use(stack);
    } finally {
      stack.close();
    }
  }
}

class Stack {
  /** Oldest first. */
  readonly tables: ReftableFile[] = [];
  private readonly descriptors: number[] = [];

  constructor(list: string) {
    try {
      for (const name of readIfPresent(list)?.match(/.+/g) ?? []) {
        const descriptor = fs.openSync(path.join(path.dirname(list), name), 'r');
        this.descriptors.push(descriptor);
        this.tables.push(new ReftableFile(descriptor));
      }
    } catch (error) {
      this.close();
      throw error;
    }
  }

  ref(name: string): TableRecord['ref'] {
    const [first] = this.startingWith('refs', name);
    return first?.key.toString() === name ? first.ref : undefined;
  }

  /** In the order of their keys. Of records with one key, the newest table's counts. */
  *startingWith(section: Section, prefix: string): Generator<TableRecord> {
    const nextOf = (records: Iterator<TableRecord, undefined>): TableRecord | undefined => records.next().value;
    const readers = this.tables
      .map((table) => table.startingWith(section, Buffer.from(prefix)))
      .map((records) => ({ records, current: nextOf(records) }));
    for (;;) {
      let least: TableRecord | undefined;
      for (const { current } of readers)
        if (current && (!least || current.key.compare(least.key) <= 0)) least = current;
      if (!least) return;
      yield least;
      for (const reader of readers) if (reader.current?.key.equals(least.key)) reader.current = nextOf(reader.records);
    }
  }

  close(): void {
    for (const descriptor of this.descriptors) fs.closeSync(descriptor);
  }
}
