import fs from 'node:fs';
import * as v from 'valibot';
import { Emitter } from '../base/emitter';
import { Owner } from '../base/lifecycle';
import { describeError } from '../base/log';
import { fileStamp } from '../platform/files';
import { writeAtomically } from './files';
import type { StoreFolder } from './folder';
import { withBriefLock } from './lock';
import { StorageError } from './storage-error';

export interface DocumentFormat<T> {
  readonly name: string;
  readonly version: number;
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
  private stamp: string | undefined;
  private reportedStamp: string | undefined;
  private unreadable: StorageError | undefined;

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

  /** As it is on disk now. For decisions. */
  read(): T {
    const stamp = fileStamp(this.file);
    if (stamp !== this.stamp) {
      this.stamp = stamp;
      this.unreadable = undefined;
      this.cached = stamp ? this.load() : this.format.empty;
    }
    return this.cached;
  }

  /** `change` returns a new value, or its argument to leave the file alone. Throws a StorageError. */
  update(change: (current: T) => T): T {
    const saved = withBriefLock(this.file, () => {
      const current = this.read();
      if (this.unreadable) throw this.unreadable;
      const next = change(current);
      if (next === current) return false;
      writeAtomically(this.file, JSON.stringify({ version: this.format.version, ...next }), {
        flush: !this.format.isExpendable,
      });
      this.cached = next;
      this.stamp = fileStamp(this.file);
      return true;
    });
    const result = this.cached;
    if (saved) this.reportChange();
    return result;
  }

  private reportChange(): void {
    this.read();
    if (this.stamp === this.reportedStamp) return;
    this.reportedStamp = this.stamp;
    this.changed.fire();
  }

  private load(): T {
    try {
      const json: unknown = JSON.parse(fs.readFileSync(this.file, 'utf8'));
      const { version } = v.parse(Versioned, json);
      if (version <= this.format.version) return v.parse(this.format.schema, json);
      this.unreadable = StorageError.newer(this.file, version);
    } catch (error) {
      if (error instanceof SyntaxError || v.isValiError(error)) this.setAside();
      else this.unreadable = new StorageError(`${this.file} cannot be read: ${describeError(error)}`);
    }
    if (this.unreadable) this.folder.log.problem(this.unreadable.message);
    return this.format.empty;
  }

  private setAside(): void {
    const copy = `${this.file}.damaged-${Date.now()}`;
    try {
      fs.renameSync(this.file, copy);
      this.folder.log.problem(`${this.file} was damaged. It is kept as ${copy}, and a new one takes its place.`);
    } catch (error) {
      if (fs.existsSync(this.file)) this.unreadable = StorageError.writing(this.file, error);
    }
  }
}
