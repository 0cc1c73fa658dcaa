import path from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { SerialTask } from '../base/async';
import { Owner } from '../base/lifecycle';
import { logFailure, type Log } from '../base/log';
import { parentOf } from '../base/paths';
import { listFolder, lstatIfPresent } from '../platform/files';
import { keepPatrolAlert, onPatrol, type Round } from '../platform/patrol';
import type { Repository } from './repository';

/** How long one round may look. It is generous only while edits are being missed, and someone is making them. */
const BUDGET_MS = { routine: 0.6, thorough: 50, eager: 400 };
const EAGER_FOR_MS = 3 * 60_000;
const SLICE_MS = 5;
/** The files that were edited last are looked at in every round. */
const RECENT_FILES = 20;

/**
 * Finds edits in a work tree that no event told of, by their change times. It goes through the folders that git tracks,
 * a few files each round, and starts git only after it has found something.
 */
export class EditSweep extends Owner {
  /** By folder, the latest change time that the last visit saw in it. Times come from the disk's own clock. */
  private readonly newest = new Map<string, number>();
  /** The change time of what has been told of since its folder's last visit. */
  private readonly told = new Map<string, number>();
  private readonly recent = new Map<string, number>();
  private readonly startedAt = Date.now();
  private readonly sweeping: SerialTask;
  private lap: Iterator<void> | undefined;
  private round: Round = 'routine';
  private foundAt: number | undefined;
  /** When the latest edits were found that no event has told of since. A round can be just ahead of an event. */
  private readonly missed = new Map<string, number>();
  private areFoldersDue = true;
  private isResting = false;

  /** `onChange` gets an empty path when files have come or gone. */
  constructor(
    private readonly repository: Repository,
    log: Log,
    private readonly onChange: (file: string) => void,
  ) {
    super();
    this.sweeping = new SerialTask(() => this.sweep(), logFailure(log, 'The work tree was not searched for edits'));
  }

  start(): void {
    this.sweeping.trigger();
    this.own(
      onPatrol((round) => {
        if (round === 'thorough') this.round = round;
        this.sweeping.trigger();
      }),
    );
  }

  /** An event told of this file, so the sweep need not. */
  noteHeard(file: string): void {
    keepPatrolAlert();
    const folder = parentOf(file);
    this.missed.delete(file);
    this.missed.delete(folder);
    if (!this.newest.has(folder)) return;
    this.told.set(folder, this.changeTimeOf(folder));
    this.noteTold(file, this.changeTimeOf(file));
  }

  /** For folders that hold only new files. */
  include(files: readonly string[]): void {
    for (const folder of files.map(parentOf)) if (!this.newest.has(folder)) this.newest.set(folder, Date.now());
  }

  private async sweep(): Promise<void> {
    if (this.areFoldersDue) await this.listFolders();
    const { round } = this;
    this.round = 'routine';
    const isEager = [...this.missed.values()].some((time) => round === 'thorough' || Date.now() - time < EAGER_FOR_MS);
    if (isEager) keepPatrolAlert();
    for (const [file, time] of [...this.recent]) if (this.changeTimeOf(file) !== time) this.found(file);
    // A repository that is too large for one round costs the whole budget each time.
    this.isResting = !this.isResting && this.lap !== undefined && round === 'routine' && !isEager;
    if (this.isResting) return;
    const deadline = performance.now() + BUDGET_MS[isEager ? 'eager' : round];
    const lap = this.lap ?? this.visitAll();
    this.lap = lap;
    for (let pauseAt = performance.now() + SLICE_MS; performance.now() < deadline && !this.isDisposed();) {
      if (lap.next().done) {
        this.lap = undefined;
        return;
      }
      if (performance.now() < pauseAt) continue;
      await nextTurn();
      pauseAt = performance.now() + SLICE_MS;
    }
  }

  private async listFolders(): Promise<void> {
    this.areFoldersDue = false;
    const { gitForHistory: git, withoutIndex } = this.repository;
    const args = ['ls-tree', '-r', '-d', '-z', '--name-only', 'HEAD'];
    const since = this.foundAt ?? this.startedAt;
    // Before the first commit there is no HEAD.
    for (const folder of ['', ...(await git.fields(args, { accept: [128], env: withoutIndex }))])
      if (!this.newest.has(folder)) this.newest.set(folder, since);
  }

  private *visitAll(): Generator<void> {
    for (const [folder, seen] of this.newest) {
      let newest = 0;
      const files = listFolder(this.repository.absolute(folder)).filter((entry) => !entry.isDirectory());
      for (const entry of [folder, ...files.map(({ name }) => path.posix.join(folder, name))]) {
        const time = this.changeTimeOf(entry);
        if (time > seen && time !== this.told.get(entry)) this.found(entry === folder ? '' : entry, entry);
        this.told.delete(entry);
        newest = Math.max(newest, time);
        yield;
      }
      this.newest.set(folder, newest);
    }
  }

  private found(file: string, entry = file): void {
    keepPatrolAlert();
    this.foundAt = Date.now();
    if (this.missed.size >= RECENT_FILES) this.missed.clear();
    this.missed.set(entry, this.foundAt);
    if (file === '') this.areFoldersDue = true;
    else this.noteTold(file, this.changeTimeOf(file));
    this.onChange(file);
  }

  private noteTold(file: string, time: number): void {
    if (time === 0) this.told.delete(file);
    else this.told.set(file, time);
    this.recent.delete(file);
    this.recent.set(file, time);
    const [oldest = ''] = this.recent.keys();
    if (this.recent.size > RECENT_FILES) this.recent.delete(oldest);
  }

  /** 0 for what is gone. */
  private changeTimeOf(entry: string): number {
    return lstatIfPresent(this.repository.absolute(entry))?.ctimeMs ?? 0;
  }
}
