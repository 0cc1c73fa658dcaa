import path from 'node:path';
import type { Disposable } from '../base/lifecycle';
import type { Log } from '../base/log';
import { FolderWatcher } from '../platform/folder-watcher';
import { TreeWatcher } from '../platform/tree-watcher';
import type { Repository } from './repository';

/** Reports changed paths where no editor does. Folders that git ignores as it starts are not entered. */
export async function watchWorkTree(
  repository: Repository,
  log: Log,
  onChange: (relative: string) => void,
): Promise<Disposable> {
  const ignored = new Set(
    await repository.git.fields(['ls-files', '-z', '--others', '--ignored', '--exclude-standard', '--directory']),
  );
  const enters = (folder: string): boolean => path.posix.basename(folder) !== '.git' && !ignored.has(`${folder}/`);
  const report = (entry: string): void => {
    const relative = repository.relative(path.join(repository.root, entry));
    const folders = relative?.split('/').map((_, index, parts) => parts.slice(0, index).join('/'));
    if (relative !== undefined && folders?.every(enters)) onChange(relative);
  };
  // There the system watches a whole tree at once, and on Windows a watch on each folder would keep it from being renamed.
  const watcher =
    process.platform === 'win32' || process.platform === 'darwin'
      ? new FolderWatcher(repository.root, log, report, true)
      : new TreeWatcher(repository.root, { enters, onChange: report }, log);
  watcher.start();
  return watcher;
}
