import { Debouncer } from '../base/async';
import { Owner } from '../base/lifecycle';
import type { Log } from '../base/log';
import { onPatrol } from '../platform/patrol';
import { TreeWatcher } from '../platform/tree-watcher';
import type { Repository } from './repository';

const FOLDERS = /^worktrees(\/[^/]+)?$/;
const ENTRIES = /^(worktrees(\/[^/]+(\/(gitdir|commondir|locked|HEAD))?)?)?$/;

/** Tells when a work tree may have come, gone or moved. It runs no git, and holds no work tree's own folder open. */
export class WorkTreeListWatcher extends Owner {
  constructor(
    private readonly repository: Repository,
    private readonly log: Log,
    private readonly onChange: () => void,
  ) {
    super();
  }

  start(): void {
    const settling = this.own(new Debouncer(this.onChange, 50, 500));
    const interest = {
      enters: (folder: string) => FOLDERS.test(folder),
      onChange: (entry: string) => {
        if (ENTRIES.test(entry)) settling.schedule();
      },
    };
    this.own(new TreeWatcher(this.repository.commonDir, interest, this.log)).start();
    // A folder that is deleted by hand changes nothing in the git directory.
    this.own(onPatrol(this.onChange));
  }
}
