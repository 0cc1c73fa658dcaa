import path from 'node:path';
import { Emitter } from '../base/emitter';
import { Owner, type Disposable } from '../base/lifecycle';
import { describeError, type Log } from '../base/log';
import { watchFolder } from '../platform/folder-watcher';
import { makeFolder } from './files';

/** A folder of stored files that other windows and the command line also write. One watcher serves them all. */
export class StoreFolder extends Owner {
  private readonly changed = new Emitter<string>();
  readonly onDidChangeFile = this.changed.event;

  constructor(
    readonly path: string,
    readonly log: Log,
  ) {
    super();
  }

  start(): void {
    try {
      makeFolder(this.path);
    } catch (error) {
      return this.log.problem(describeError(error));
    }
    const watcher = watchFolder(this.path, this.log, (name) => {
      if (!/\.(lock|break|tmp)$/.test(name)) this.changed.fire(name);
    });
    if (watcher) this.own(watcher);
  }

  file(name: string): string {
    return path.join(this.path, name);
  }

  watch(name: string, listener: () => void): Disposable {
    return this.onDidChangeFile((changed) => {
      if (changed === name || changed === '') listener();
    });
  }
}
