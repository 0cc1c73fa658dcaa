import path from 'node:path';
import { Owner, type Disposable } from '../base/lifecycle';
import { describeError, errorCode, type Log } from '../base/log';
import { fileStamp, statIfPresent } from './files';
import { keepPatrolAlert, onPatrol } from './patrol';
import { openWatch, sendsEveryEvent } from './system-watch';

const LIMIT_REACHED =
  'The system allows no more file watches, so Mercury notices changes some seconds late. ' +
  'On Linux, raise fs.inotify.max_user_watches and fs.inotify.max_user_instances with sysctl.';
/** Once one watch has been refused, the next few hundred would be too. */
const LIMIT_PAUSE_MS = 1000;
const told = { limit: new WeakSet<Log>(), other: new WeakSet<Log>() };
let limitReachedAt = 0;

/** The events of one folder, for as long as the system gives them. */
export class FolderEvents implements Disposable {
  private watching: Disposable | undefined;
  private isDiskTrusted = false;

  constructor(
    private readonly folder: string,
    private readonly log: Log,
    private readonly onChange: (name: string) => void,
    private readonly recursive = false,
  ) {}

  /** Its owner calls this in every round of the patrol. */
  arm(): void {
    if (!this.watching) this.open();
    if (!this.watching || !this.isDiskTrusted) keepPatrolAlert();
  }

  dispose(): void {
    this.watching?.dispose();
    this.watching = undefined;
  }

  private open(): void {
    if (told.limit.has(this.log) && Date.now() - limitReachedAt < LIMIT_PAUSE_MS) return;
    try {
      this.watching = openWatch(this.folder, this.recursive, {
        onChange: (name) => {
          keepPatrolAlert();
          this.onChange(name);
        },
        onEnd: () => {
          keepPatrolAlert();
          this.watching = undefined;
        },
      });
      this.isDiskTrusted = sendsEveryEvent(this.folder);
    } catch (error) {
      this.report(error);
    }
  }

  private report(error: unknown): void {
    const code = errorCode(error);
    const isLimit = code === 'ENOSPC' || code === 'EMFILE';
    const logs = isLimit ? told.limit : told.other;
    if (isLimit) limitReachedAt = Date.now();
    if (code === 'ENOENT' || logs.has(this.log)) return;
    logs.add(this.log);
    if (isLimit) this.log.problem(LIMIT_REACHED);
    else this.log.info(`Changes in ${this.folder} are noticed some seconds late: ${describeError(error)}`);
  }
}

/** Tells a folder from one that took its place. It can keep the inode, so the birth time counts too. */
export function folderIdentity(folder: string): number | undefined {
  const stat = statIfPresent(folder);
  return stat?.isDirectory() ? stat.ino + stat.birthtimeMs : undefined;
}

/**
 * Reports the name of each entry that changes in a folder, or an empty name when anything may have. A file that is
 * tracked is reported even where the disk sends no events.
 */
export class FolderWatcher extends Owner {
  private readonly events: FolderEvents;
  private readonly stamps = new Map<string, string>();
  private identity: number | undefined;

  constructor(
    private readonly folder: string,
    log: Log,
    private readonly onChange: (name: string) => void,
    recursive = false,
  ) {
    super();
    this.events = this.own(new FolderEvents(folder, log, (name) => this.report(name), recursive));
  }

  start(): void {
    this.arm();
    this.own(onPatrol(() => this.look()));
  }

  track(name: string): void {
    if (!this.stamps.has(name)) this.stamps.set(name, this.stampOf(name));
  }

  private arm(): void {
    const identity = folderIdentity(this.folder);
    if (identity !== this.identity) this.events.dispose();
    this.identity = identity;
    if (identity === undefined) keepPatrolAlert();
    else this.events.arm();
  }

  private look(): void {
    this.arm();
    for (const [name, stamp] of this.stamps) if (this.stampOf(name) !== stamp) this.report(name);
  }

  private report(name: string): void {
    if (this.stamps.has(name)) this.stamps.set(name, this.stampOf(name));
    this.onChange(name);
  }

  private stampOf(name: string): string {
    return fileStamp(path.join(this.folder, name));
  }
}
