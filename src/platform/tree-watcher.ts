import path from 'node:path';
import { Owner } from '../base/lifecycle';
import type { Log } from '../base/log';
import { fileStamp, listFolder, statIfPresent } from './files';
import { FolderEvents, folderIdentity } from './folder-watcher';
import { onPatrol, type Round } from './patrol';

/** Paths are relative to the root, with forward slashes. */
export interface TreeInterest {
  readonly enters: (folder: string) => boolean;
  readonly onChange: (entry: string) => void;
  /**
   * With this, changes are found where no event comes: those of the files listed, and the coming and going of any
   * entry, which is reported as its folder with a slash at the end.
   */
  readonly tracked?: readonly string[];
}

interface Watched {
  readonly events: FolderEvents;
  readonly identity: number;
  changedAt: number;
}

/** A routine round looks at this many of the folders that changed last, and at as many others in turn. */
const FOLDERS_A_ROUND = 25;

/**
 * Watches a folder and the folders below it that `enters` picks, as they come and go. Node's own recursive mode
 * holds a watch for every file on Linux, and cannot leave out a subtree.
 */
export class TreeWatcher extends Owner {
  private readonly watched = new Map<string, Watched>();
  private readonly stamps = new Map<string, string>();
  /** The folders that changed last. */
  private readonly lively = new Set<string>();
  /** Goes through all folders, a few in each round. */
  private lap = this.watched.keys();

  constructor(
    private readonly root: string,
    private readonly interest: TreeInterest,
    private readonly log: Log,
  ) {
    super();
    this.own({ dispose: () => this.leave('') });
  }

  start(): void {
    this.enter('', false);
    for (const file of this.interest.tracked ?? []) this.stamps.set(file, fileStamp(this.absolute(file)));
    this.own(onPatrol((round) => this.look(round)));
  }

  private look(round: Round): void {
    this.enter('', true);
    for (const { events } of this.watched.values()) events.arm();
    if (!this.interest.tracked) return;
    for (const [file, stamp] of this.stamps) if (fileStamp(this.absolute(file)) !== stamp) this.report(file);
    for (const folder of this.foldersDue(round)) {
      if (!this.restamp(folder)) continue;
      this.enter(folder, true);
      for (const entry of listFolder(this.absolute(folder)))
        if (entry.isDirectory()) this.enterIfWanted(within(folder, entry.name), true);
      this.interest.onChange(`${folder}/`);
    }
  }

  private foldersDue(round: Round): string[] {
    if (round === 'thorough' || this.watched.size <= 2 * FOLDERS_A_ROUND) return [...this.watched.keys()];
    const due = [...this.lively];
    for (let count = 0; count < FOLDERS_A_ROUND; count++) {
      const next = this.lap.next();
      if (next.done) this.lap = this.watched.keys();
      else due.push(next.value);
    }
    return due;
  }

  /** Returns whether an entry of the folder has come or gone since the last call. */
  private restamp(folder: string): boolean {
    const watched = this.watched.get(folder);
    const changedAt = this.changeTimeOf(folder);
    if (!watched || changedAt === watched.changedAt) return false;
    watched.changedAt = changedAt;
    this.noteLively(folder);
    return true;
  }

  private noteLively(folder: string): void {
    const timeOf = (name: string): number => this.watched.get(name)?.changedAt ?? 0;
    this.lively.add(folder);
    if (this.lively.size > FOLDERS_A_ROUND)
      this.lively.delete([...this.lively].reduce((one, other) => (timeOf(other) < timeOf(one) ? other : one)));
  }

  private report(entry: string): void {
    if (this.stamps.has(entry)) this.stamps.set(entry, fileStamp(this.absolute(entry)));
    this.interest.onChange(entry);
  }

  private hear(folder: string, name: string): void {
    if (name && !name.endsWith('.lock')) {
      if (this.interest.tracked) this.restamp(folder);
      this.enterIfWanted(within(folder, name), true);
    }
    this.report(name && within(folder, name));
  }

  private enterIfWanted(folder: string, isNew: boolean): void {
    if (this.interest.enters(folder)) this.enter(folder, isNew);
  }

  private enter(folder: string, isNew: boolean): void {
    const identity = folderIdentity(this.absolute(folder));
    if (identity === this.watched.get(folder)?.identity) return;
    this.leave(folder);
    if (identity === undefined) return;
    const events = new FolderEvents(this.absolute(folder), this.log, (name) => this.hear(folder, name));
    events.arm();
    this.watched.set(folder, { events, identity, changedAt: this.changeTimeOf(folder) });
    if (this.interest.tracked) this.noteLively(folder);
    for (const entry of listFolder(this.absolute(folder))) {
      const inside = within(folder, entry.name);
      if (entry.isDirectory() && this.interest.enters(inside)) this.enter(inside, isNew);
      // It was written before the watch began.
      else if (isNew) this.report(inside);
    }
  }

  private leave(folder: string): void {
    if (!this.watched.has(folder)) return;
    for (const [name, { events }] of this.watched) {
      if (folder && name !== folder && !name.startsWith(`${folder}/`)) continue;
      events.dispose();
      this.watched.delete(name);
    }
  }

  private changeTimeOf(folder: string): number {
    return statIfPresent(this.absolute(folder))?.mtimeMs ?? 0;
  }

  private absolute(entry: string): string {
    return path.join(this.root, entry);
  }
}

function within(folder: string, name: string): string {
  return folder ? `${folder}/${name}` : name;
}
