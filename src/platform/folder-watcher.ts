import fs from 'node:fs';
import type { Disposable } from '../base/lifecycle';
import { describeError, errorCode, type Log } from '../base/log';

/**
 * Reports the name of each entry that changes in `folder`, or an empty name when the system has lost count and
 * anything may have. Undefined when the folder cannot be watched.
 */
export function watchFolder(
  folder: string,
  log: Log,
  onChange: (name: string) => void,
  recursive = false,
): Disposable | undefined {
  try {
    const watcher = fs.watch(folder, { persistent: false, recursive }, (_, name) => onChange(name ?? ''));
    watcher.on('error', () => watcher.close());
    return { dispose: () => watcher.close() };
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') log.problem(`Changes in ${folder} will go unnoticed: ${describeError(error)}`);
    return undefined;
  }
}
