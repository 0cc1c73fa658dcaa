import type { Disposable } from '../base/lifecycle';
import type { Log } from '../base/log';
import type { Repository } from './repository';
import { TreeWatcher } from './tree-watcher';

/** Reports changed paths where no editor does. Folders that git ignores as it starts are not entered. */
export async function watchWorkTree(
  repository: Repository,
  log: Log,
  onChange: (path: string) => void,
): Promise<Disposable> {
  const ignored = new Set(
    await repository.git.fields(['ls-files', '-z', '--others', '--ignored', '--exclude-standard', '--directory']),
  );
  const isGits = (entry: string): boolean => /(^|\/)\.git$/.test(entry);
  const watcher = new TreeWatcher(
    repository.root,
    (folder) => !isGits(folder) && !ignored.has(`${folder}/`),
    (entry) => isGits(entry) || onChange(entry),
    log,
  );
  watcher.start();
  return watcher;
}
