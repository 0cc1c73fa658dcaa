import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import * as v from 'valibot';
import type { Log } from '../base/log';
import { readRange, exactStat } from '../platform/files';
import { noteAppended } from './appended';
import { appendWhole, writeAtomically } from './files';
import { withBriefLock } from './lock';
import { inTurn } from './patience';
import { StorageError } from './storage-error';

export interface JournalFormat<T> {
  readonly version: number;
  readonly schema: v.GenericSchema<unknown, T>;
}

/** What is new at the end of a journal. After `restarted`, what was read before no longer stands. */
export interface JournalTail<T> {
  readonly records: T[];
  readonly restarted: boolean;
}

const Header = v.object({ version: v.number(), subject: v.string(), generation: v.string() });
type Header = v.InferOutput<typeof Header>;

const NEWLINE = 0x0a;
const BLOCK_BYTES = 32 * 1024;
const HEADER_BYTES = 4096;

/**
 * A file of JSON lines that grows at its end and is read from its end, so that its size does not matter.
 * A torn or damaged line costs that line alone.
 */
export class Journal<T> {
  /** The bytes from `start` to `end` have been handed out. */
  private start = 0;
  private end = 0;
  private size = 0;
  private identity: string | undefined;
  private header: Header | undefined;

  constructor(
    private readonly file: string,
    private readonly subject: string,
    private readonly format: JournalFormat<T>,
    private readonly log: Log,
  ) {}

  /** What the journal in `file` is about, as given when it was made. */
  static subjectOf(file: string): string | undefined {
    return readHeader(file)?.subject;
  }

  get hasOlder(): boolean {
    return this.start > 0 && !this.isNewerFormat;
  }

  private get isNewerFormat(): boolean {
    return (this.header?.version ?? 0) > this.format.version;
  }

  /** Makes the next `readNewer` start afresh. */
  forget(): void {
    this.identity = undefined;
  }

  /** Records that were appended since the last call. The first call gives the last block. */
  readNewer(): JournalTail<T> {
    return this.allOrNothing(() => this.takeNewer());
  }

  /** The block before what has been read, oldest first. */
  readOlder(): T[] {
    return this.allOrNothing(() => this.takeOlder());
  }

  readAll(): T[] {
    this.forget();
    return this.allOrNothing(() => {
      const blocks = [this.takeNewer().records];
      while (this.hasOlder) blocks.push(this.takeOlder());
      return blocks.reverse().flat();
    });
  }

  /** A read that fails leaves the place as it was, so that the next one skips nothing. */
  private allOrNothing<R>(read: () => R): R {
    const { start, end, size, identity, header } = this;
    try {
      return read();
    } catch (error) {
      Object.assign(this, { start, end, size, identity, header });
      throw StorageError.reading(this.file, error);
    }
  }

  private takeNewer(): JournalTail<T> {
    const stat = exactStat(this.file);
    const size = stat?.size ?? 0;
    const identity = stat ? `${stat.ino}` : '';
    if (identity === this.identity && size === this.size) return { records: [], restarted: false };
    const header = stat && readHeader(this.file);
    const restarted = identity !== this.identity || size < this.size || header?.generation !== this.header?.generation;
    this.identity = identity;
    this.header = header;
    this.size = size;
    if (this.isNewerFormat) {
      this.log.problem(StorageError.newer(this.file, header?.version ?? 0).message);
      return { records: [], restarted };
    }
    if (restarted) {
      this.end = this.lineStartBefore(size);
      this.start = this.end;
      return { records: this.takeOlder(), restarted };
    }
    const bytes = readRange(this.file, this.end, size);
    const complete = bytes.subarray(0, bytes.lastIndexOf(NEWLINE) + 1);
    this.end += complete.length;
    return { records: this.parse(complete), restarted };
  }

  private takeOlder(): T[] {
    if (!this.hasOlder) return [];
    const end = this.start;
    this.start = this.lineStartBefore(Math.max(0, end - BLOCK_BYTES));
    const bytes = readRange(this.file, this.start, end);
    return this.parse(this.start === 0 && this.header ? bytes.subarray(bytes.indexOf(NEWLINE) + 1) : bytes);
  }

  /**
   * Under the lock, shows `choose` what others have appended, and appends what it returns. While the file is busy that
   * is repeated, and `onWritten` comes in the same turn as the last time. Rejects with a StorageError.
   */
  append(choose: (tail: JournalTail<T>) => readonly T[], onWritten?: () => void): Promise<void> {
    return this.locked(() => {
      const records = choose(this.readNewer());
      this.refuseNewerFormat();
      if (records.length > 0) this.extend(records);
      onWritten?.();
    });
  }

  /** Like `append`, but what `keep` returns replaces the whole journal. */
  rewrite(keep: (tail: JournalTail<T>) => readonly T[], onWritten?: () => void): Promise<void> {
    return this.locked(() => {
      const records = keep(this.readNewer());
      this.refuseNewerFormat();
      this.write(records);
      onWritten?.();
    });
  }

  private locked(step: () => void): Promise<void> {
    return inTurn(this.file, () => withBriefLock(this.file, step));
  }

  private extend(records: readonly T[]): void {
    if (this.size === 0) return this.write(records);
    // A line that a dying writer left unfinished must not swallow the next one.
    const text = (this.end < this.size ? '\n' : '') + toLines(records);
    appendWhole(this.file, this.size, text);
    noteAppended(this.file);
    this.size += Buffer.byteLength(text);
    this.end = this.size;
  }

  private refuseNewerFormat(): void {
    if (this.isNewerFormat) throw StorageError.newer(this.file, this.header?.version ?? 0);
  }

  private write(records: readonly T[]): void {
    const header = { version: this.format.version, subject: this.subject, generation: randomUUID() };
    writeAtomically(this.file, toLines([header, ...records]));
    const { ino, size } = fs.statSync(this.file);
    this.header = header;
    this.identity = `${ino}`;
    this.start = 0;
    this.size = size;
    this.end = size;
  }

  private lineStartBefore(offset: number): number {
    for (let end = offset; end > 0; end -= HEADER_BYTES) {
      const start = Math.max(0, end - HEADER_BYTES);
      const newline = readRange(this.file, start, end).lastIndexOf(NEWLINE);
      if (newline >= 0) return start + newline + 1;
    }
    return 0;
  }

  private parse(bytes: Buffer): T[] {
    const lines = bytes.toString('utf8').split('\n').filter(Boolean);
    const records = lines.map((line) => parseLine(this.format.schema, line)).filter((record) => record !== undefined);
    if (records.length < lines.length)
      this.log.problem(`A damaged entry in ${this.file} was skipped. The rest is intact.`);
    return records;
  }
}

function toLines(records: readonly unknown[]): string {
  return records.map((record) => `${JSON.stringify(record)}\n`).join('');
}

function parseLine<T>(schema: v.GenericSchema<unknown, T>, line: string): T | undefined {
  try {
    return v.parse(schema, JSON.parse(line));
  } catch {
    return undefined;
  }
}

function readHeader(file: string): Header | undefined {
  return parseLine(Header, readRange(file, 0, HEADER_BYTES).toString('utf8').split('\n', 1)[0] ?? '');
}
