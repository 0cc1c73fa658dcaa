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
  [/^(refs\/(remotes|tags).*|packed-refs|config|FETCH_HEAD|reftable\/tables\.list|)$/, 'refs'],
];

/** Looked at where no event comes. A change of a loose ref shows in the time of its folder. */
const OWN_TRACKED = [
  'HEAD',
  'HEAD.lock',
  'logs/HEAD',
  'index',
  'FETCH_HEAD',
  'rebase-merge',
  'rebase-apply',
  'sequencer',
  'BISECT_START',
  'reftable/tables.list',
];
const SHARED_TRACKED = ['packed-refs', 'config', 'FETCH_HEAD', 'reftable/tables.list'];

/** Tells when git has written, whoever ran it. It installs no hook, and runs no git. */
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
    this.watch(this.repository.gitDir, OWN_FOLDERS, OWN_FILES, OWN_TRACKED);
    this.watch(this.repository.commonDir, SHARED_FOLDERS, SHARED_FILES, SHARED_TRACKED);
  }

  private watch(root: string, folders: RegExp, files: [RegExp, RepositoryPart][], tracked: string[]): void {
    const onChange = (entry: string): void => {
      // The end of HEAD's lock is the end of its move. Other locks say nothing yet.
      const name = entry === 'HEAD.lock' ? 'HEAD' : entry;
      if (name.endsWith('.lock')) return;
      for (const [pattern, part] of files) if (pattern.test(name)) this.changed.fire(part);
    };
    this.own(new TreeWatcher(root, { enters: (folder) => folders.test(folder), onChange, tracked }, this.log)).start();
  }
}
