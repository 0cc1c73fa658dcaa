import fs from 'node:fs';
import * as v from 'valibot';
import { Emitter } from '../base/emitter';
import { Owner } from '../base/lifecycle';
import { exactStamp, fileStamp } from '../platform/files';
import { writeAtomically } from './files';
import type { StoreFolder } from './folder';
import { withBriefLock } from './lock';
import { inTurn, tryNow } from './patience';
import { BusyError, StorageError } from './storage-error';

export interface DocumentFormat<T> {
  readonly name: string;
  readonly version: number;
  /** For a format whose later version only some values need, so that an older release can open the others. */
  readonly versionOf?: (value: T) => number;
  readonly schema: v.GenericSchema<unknown, T>;
  readonly empty: T;
  /** Little is lost with it in a power cut, so writing it does not wait for the disk. */
  readonly isExpendable?: boolean;
}

const Versioned = v.object({ version: v.number() });

/** A small JSON file that is replaced whole. Every update starts from what is on disk, under a lock. */
export class Document<T extends object> extends Owner {
  private readonly changed = new Emitter();
  /** Fires for this process's updates and for those of others. */
  readonly onDidChange = this.changed.event;
  private readonly file: string;
  private cached: T;
  /** Of the file that `cached` came from. Undefined until a read has worked. */
  private stamp: string | undefined;
  private reportedStamp: string | undefined;
  /** Why the file must not be written. */
  private refusal: StorageError | undefined;
  private readFault: 'none' | 'retrying' | 'lasting' = 'none';

  constructor(
    private readonly folder: StoreFolder,
    private readonly format: DocumentFormat<T>,
  ) {
    super();
    this.file = folder.file(format.name);
    this.cached = format.empty;
    this.own(folder.watch(format.name, () => this.reportChange()));
  }

  /** As last seen, without touching the disk again. For views. */
  get value(): T {
    return this.stamp === undefined ? this.read() : this.cached;
  }

  /** As it is on disk now. While it cannot be read it is as last seen, and a change follows when it can. */
  read(): T {
    try {
      this.load();
    } catch {
      if (this.readFault === 'none') void this.readAgain();
    }
    return this.cached;
  }

  /** For a decision that must not rest on an old value. Rejects with a StorageError. */
  current(): Promise<T> {
    return inTurn(this.file, () => this.load());
  }

  /**
   * `change` returns a new value, or its argument to leave the file alone. It may be called more than once. Unless the
   * file is busy, it is written before this returns. Rejects with a StorageError.
   */
  async update(change: (current: T) => T): Promise<T> {
    const isSaved = await inTurn(this.file, () => this.write(change));
    if (isSaved) this.reportChange();
    return this.cached;
  }

  /** Returns false, having changed nothing, where `update` would have to wait. Throws a StorageError. */
  tryUpdate(change: (current: T) => T): boolean {
    const done = tryNow(this.file, () => this.write(change));
    if (done?.value) this.reportChange();
    return done !== undefined;
  }

  private write(change: (current: T) => T): boolean {
    return withBriefLock(this.file, () => {
      const current = this.load();
      if (this.refusal) throw this.refusal;
      const next = change(current);
      if (next === current) return false;
      const text = JSON.stringify({ version: this.format.versionOf?.(next) ?? this.format.version, ...next });
      writeAtomically(this.file, text, { flush: !this.format.isExpendable });
      this.cached = next;
      this.stamp = fileStamp(this.file);
      return true;
    });
  }

  private reportChange(): void {
    this.read();
    if (this.stamp === this.reportedStamp) return;
    this.reportedStamp = this.stamp;
    this.changed.fire();
  }

  private async readAgain(): Promise<void> {
    this.readFault = 'retrying';
    // After the caller's turn, since it may be in the middle of building itself.
    await Promise.resolve();
    try {
      await this.current();
      if (!this.isDisposed()) this.reportChange();
    } catch (error) {
      this.readFault = 'lasting';
      this.folder.log.problem(StorageError.reading(this.file, error).message);
    }
  }

  private load(): T {
    try {
      const stamp = exactStamp(this.file);
      if (stamp !== this.stamp) {
        const text = stamp ? fs.readFileSync(this.file, 'utf8') : undefined;
        this.refusal = undefined;
        this.cached = text === undefined ? this.format.empty : this.parse(text);
        this.stamp = stamp;
      }
    } catch (error) {
      throw StorageError.reading(this.file, error);
    }
    if (this.readFault === 'lasting') queueMicrotask(() => this.reportChange());
    this.readFault = 'none';
    return this.cached;
  }

  private parse(text: string): T {
    try {
      const json: unknown = JSON.parse(text);
      const { version } = v.parse(Versioned, json);
      if (version <= this.format.version) return v.parse(this.format.schema, json);
      this.refusal = StorageError.newer(this.file, version);
    } catch {
      this.setAside();
    }
    if (this.refusal) this.folder.log.problem(this.refusal.message);
    return this.format.empty;
  }

  private setAside(): void {
    const copy = `${this.file}.damaged-${Date.now()}`;
    try {
      fs.renameSync(this.file, copy);
      this.folder.log.problem(`${this.file} was damaged. It is kept as ${copy}, and a new one takes its place.`);
    } catch (error) {
      const failure = StorageError.writing(this.file, error);
      if (failure instanceof BusyError) throw failure;
      if (fs.existsSync(this.file)) this.refusal = failure;
    }
  }
}
