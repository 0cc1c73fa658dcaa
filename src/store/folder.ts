import path from 'node:path';
import { Emitter } from '../base/emitter';
import { Owner, type Disposable } from '../base/lifecycle';
import { describeError, type Log } from '../base/log';
import { FolderWatcher } from '../platform/folder-watcher';
import { makeFolder } from './files';

/** A folder of stored files that other windows and the command line also write. One watcher serves them all. */
export class StoreFolder extends Owner {
  private readonly changed = new Emitter<string>();
  readonly onDidChangeFile = this.changed.event;
  private readonly watcher: FolderWatcher;

  constructor(
    readonly path: string,
    readonly log: Log,
  ) {
    super();
    const report = (name: string): void => {
      if (!/\.(lock|break|tmp)$/.test(name)) this.changed.fire(name);
    };
    this.watcher = this.own(new FolderWatcher(path, log, report));
  }

  start(): void {
    try {
      makeFolder(this.path);
    } catch (error) {
      this.log.problem(describeError(error));
    }
    this.watcher.start();
  }

  file(name: string): string {
    return path.join(this.path, name);
  }

  /** From this call on, a change of the file is noticed even on a disk that sends no events. */
  watch(name: string, listener: () => void): Disposable {
    this.watcher.track(name);
    return this.onDidChangeFile((changed) => {
      if (changed === name || changed === '') listener();
    });
  }
}
