import { Emitter } from '../base/emitter';
import { Owner } from '../base/lifecycle';
import type { Log } from '../base/log';
import { TreeWatcher } from '../platform/tree-watcher';
import type { Repository } from './repository';

export type RepositoryPart = 'head' | 'index' | 'refs';

const OWN_FOLDERS = /^(logs|reftable)$/;
const SHARED_FOLDERS = /^(refs(\/(heads|remotes|tags)(\/.*)?)?|reftable)$/;
const OWN_FILES: [RegExp, RepositoryPart][] = [
  [/^(HEAD|logs\/HEAD|rebase-merge|rebase-apply|sequencer|BISECT_START|reftable\/tables\.list|)$/, 'head'],
  [/^(index|)$/, 'index'],
  [/^FETCH_HEAD$/, 'refs'],
];
const SHARED_FILES: [RegExp, RepositoryPart][] = [
  [/^(refs\/heads\/.*|reftable\/tables\.list)$/, 'head'],
  [/^(refs\/(remotes|tags).*|packed-refs|FETCH_HEAD|reftable\/tables\.list|)$/, 'refs'],
];

/** Tells when git has written, whoever ran it. No hook is installed and nothing is polled. */
export class RepositoryWatcher extends Owner {
  private readonly changed = new Emitter<RepositoryPart>();
  readonly onDidChange = this.changed.event;

  constructor(
    private readonly repository: Repository,
    private readonly log: Log,
  ) {
    super();
  }

  start(): void {
    this.watch(this.repository.gitDir, OWN_FOLDERS, OWN_FILES);
    this.watch(this.repository.commonDir, SHARED_FOLDERS, SHARED_FILES);
  }

  private watch(root: string, folders: RegExp, files: [RegExp, RepositoryPart][]): void {
    const report = (entry: string): void => {
      // The end of HEAD's lock is the end of its move. Other locks say nothing yet.
      const name = entry === 'HEAD.lock' ? 'HEAD' : entry;
      if (name.endsWith('.lock')) return;
      for (const [pattern, part] of files) if (pattern.test(name)) this.changed.fire(part);
    };
    this.own(new TreeWatcher(root, (folder) => folders.test(folder), report, this.log)).start();
  }
}
