// The system's own file events, less the habits of Windows.
import fs from 'node:fs';
import path from 'node:path';
import type { Disposable } from '../base/lifecycle';
import { patrolNow } from './patrol';

export interface WatchListener {
  /** The name is empty when the system has lost count, and anything may have changed. */
  readonly onChange: (name: string) => void;
  /** No more events will come. */
  readonly onEnd: () => void;
}

interface SharedWatch extends Disposable {
  readonly listeners: Set<WatchListener>;
}

const sharedByRoot = new Map<string, SharedWatch>();
let isLookDue = false;

/** Throws when the folder cannot be watched. */
export function openWatch(folder: string, recursive: boolean, listener: WatchListener): Disposable {
  return process.platform === 'win32' ? shareWatch(folder, recursive, listener) : watch(folder, recursive, listener);
}

function watch(folder: string, recursive: boolean, { onChange, onEnd }: WatchListener): Disposable {
  const end = (): void => {
    watcher.close();
    onEnd();
  };
  // Windows reports a watched folder that is deleted by its whole path, and goes on doing so without end.
  const watcher = fs.watch(folder, { persistent: false, recursive }, (_, name) => {
    if (name?.startsWith('\\\\?\\') || (name && path.isAbsolute(name))) end();
    else onChange(name ?? '');
  });
  watcher.on('error', end);
  return { dispose: () => watcher.close() };
}

/** Windows will not rename a folder while one inside it is watched, so a repository has one watch, at its top. */
function shareWatch(folder: string, recursive: boolean, listener: WatchListener): Disposable {
  const root = topOf(folder);
  const prefix = root === folder ? '' : path.relative(root, folder) + path.sep;
  const shared = sharedByRoot.get(root) ?? openShared(root);
  const own: WatchListener = {
    onEnd: listener.onEnd,
    onChange(name) {
      const inside = name.startsWith(prefix) ? name.slice(prefix.length) : '';
      if (inside && (recursive || !inside.includes(path.sep))) listener.onChange(inside);
    },
  };
  shared.listeners.add(own);
  return {
    dispose() {
      if (shared.listeners.delete(own) && shared.listeners.size === 0) shared.dispose();
    },
  };
}

/** The folder that holds `.git`, or a bare repository's own. Outside both, `folder` itself. */
function topOf(folder: string): string {
  for (let above = folder; above !== path.dirname(above); above = path.dirname(above)) {
    if (path.basename(above) === '.git') return path.dirname(above);
    if (
      ['HEAD', 'objects'].every((name) => fs.existsSync(path.join(above, name))) &&
      !above.includes(`${path.sep}.git${path.sep}`)
    )
      return above;
  }
  return folder;
}

function openShared(root: string): SharedWatch {
  const listeners = new Set<WatchListener>();
  const dispose = (): void => {
    watching.dispose();
    listeners.clear();
    sharedByRoot.delete(root);
  };
  const watching = watch(root, true, {
    onChange(name) {
      if (name) for (const listener of [...listeners]) listener.onChange(name);
      else lookSoon();
    },
    onEnd() {
      const orphans = [...listeners];
      dispose();
      for (const listener of orphans) listener.onEnd();
    },
  });
  const shared = { listeners, dispose };
  sharedByRoot.set(root, shared);
  return shared;
}

/** A build overflows the system's buffer many times over. The stamps then say what, if anything, was missed. */
function lookSoon(): void {
  if (isLookDue) return;
  isLookDue = true;
  setTimeout(() => {
    isLookDue = false;
    patrolNow();
  }, 500).unref();
}
