// The device's private keys and sessions: one file, which every process of the device reads and writes under a lock.
import fs from 'node:fs';
import * as v from 'valibot';
import type { Log } from '../../base/log';
import { makeDevice, spendSessions, type Device } from '../../crypto/device';
import { box, bytesOf, textOf, unbox } from '../../crypto/symmetric';
import { exactStat, readIfPresent } from '../../platform/files';
import { writeAtomically } from '../../store/files';
import { withBriefLock } from '../../store/lock';
import { inTurn } from '../../store/patience';
import { BusyError, StorageError } from '../../store/storage-error';

/** A ratchet gives a message's key only once, so it is kept for the other windows and for a second read. */
export interface KeptKey {
  /** Of the message and its sender. */
  readonly digest: string;
  readonly secret: string;
  readonly identity: string;
  readonly at: number;
  /** The key of something that stands on the server. It stays until another takes its slot. */
  readonly slot?: string;
}

export interface StateKeys {
  /** The one in use first. */
  readonly ring: readonly string[];
  /** The devices that have been given it. */
  readonly holders: readonly string[];
  /** Digests of the sessions that it went out in, and of the item. Absent until the server has that. */
  readonly sessions?: string;
  readonly item?: string;
}

export interface VaultState {
  readonly device: Device;
  kept: KeptKey[];
  readonly stateKeys: Record<string, StateKeys>;
}

const VERSION = 1;
const STAMP_LENGTH = 64;
const Stored = v.object({ version: v.number(), sealed: v.optional(v.string()), state: v.optional(v.unknown()) });

/** Each write makes a new file, and no copy can have both its number and its time of birth. */
function identityOf(file: string): string {
  const stat = exactStat(file);
  return stat ? `${stat.ino} ${stat.birthtimeMs || stat.ctimeMs}` : '';
}

/** In place, since emptying a file first makes ext4 write it out at once, and a message waits for this. */
function writeStamp(file: string, identity: string): void {
  const descriptor = fs.openSync(file, fs.constants.O_WRONLY | fs.constants.O_CREAT, 0o600);
  try {
    fs.writeSync(descriptor, identity.padEnd(STAMP_LENGTH));
  } finally {
    fs.closeSync(descriptor);
  }
}

export class Vault {
  private last: { readonly text: string; readonly json: string; readonly state: VaultState } | undefined;

  /** Without a `key`, the file's permissions are its only protection. */
  constructor(
    readonly file: string,
    private readonly key: Buffer | undefined,
    private readonly log: Log,
  ) {}

  /** As it is now, to be looked at and not changed. */
  async read(): Promise<VaultState> {
    const state = await inTurn(this.file, () => {
      const isCurrent = this.last !== undefined && this.readText() === this.last.text && !this.isCopy();
      return isCurrent ? this.last?.state : undefined;
    });
    return state ?? this.update((current) => current);
  }

  /** What `change` does to the state is on disk before its result is known. It may be called more than once. */
  update<T>(change: (state: VaultState) => T): Promise<T> {
    return inTurn(this.file, () =>
      withBriefLock(this.file, () => {
        const { json, state } = this.load();
        const text = this.last?.text;
        // Until it is stored, a changed state must not pass for the file's.
        this.last = undefined;
        const isCopy = this.isCopy();
        if (isCopy) for (const name of Object.keys(state.device.links)) spendSessions(state.device, name);
        const result = change(state);
        const next = JSON.stringify(state);
        this.last = { json: next, state, text: text && next === json && !isCopy ? text : this.write(next) };
        return result;
      }),
    );
  }

  /** The state as last stored, in a copy that is never stored. For reading messages while the disk takes nothing. */
  scratchCopy(): VaultState | undefined {
    const text = this.readText();
    return text === undefined ? undefined : (JSON.parse(this.open(text)) as VaultState);
  }

  /** A backup's file comes back with another stamp. Its ratchets may since have gone on, so they must not send. */
  private isCopy(): boolean {
    try {
      return readIfPresent(`${this.file}.stamp`)?.trimEnd() !== identityOf(this.file);
    } catch (error) {
      throw StorageError.reading(this.file, error);
    }
  }

  private load(): { json: string; state: VaultState } {
    const text = this.readText();
    if (this.last && text === this.last.text) return this.last;
    this.last = undefined;
    try {
      if (text !== undefined) {
        const json = this.open(text);
        this.last = { text, json, state: JSON.parse(json) as VaultState };
        return this.last;
      }
    } catch (error) {
      if (error instanceof StorageError) throw error;
      this.setAside();
    }
    return { json: '', state: { device: makeDevice(), kept: [], stateKeys: {} } };
  }

  private readText(): string | undefined {
    try {
      return readIfPresent(this.file);
    } catch (error) {
      throw StorageError.reading(this.file, error);
    }
  }

  private open(text: string): string {
    const { version, sealed = '', state } = v.parse(Stored, JSON.parse(text));
    if (version > VERSION) throw StorageError.newer(this.file, version);
    return this.key ? unbox(this.key, bytesOf(sealed)).toString() : JSON.stringify(state);
  }

  private write(json: string): string {
    const content = this.key ? `"sealed":"${textOf(box(this.key, Buffer.from(json)))}"` : `"state":${json}`;
    const text = `{"version":${VERSION},${content}}`;
    writeAtomically(this.file, text);
    try {
      writeStamp(`${this.file}.stamp`, identityOf(this.file));
    } catch {
      // The step is stored, and must not be repeated. A stale stamp costs only new sessions.
    }
    return text;
  }

  private setAside(): void {
    const copy = `${this.file}.damaged-${Date.now()}`;
    try {
      fs.renameSync(this.file, copy);
    } catch (error) {
      throw new BusyError(StorageError.writing(this.file, error).message);
    }
    this.log.problem(`${this.file} was damaged. It is kept as ${copy}, and this machine becomes a new device.`);
  }
}
