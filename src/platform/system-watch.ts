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

/** The numbers by which Linux names the file systems that only this machine writes to. */
const LOCAL_DISKS = Object.values({
  ext4: 0xef53,
  xfs: 0x58465342,
  btrfs: 0x9123683e,
  f2fs: 0xf2f52010,
  zfs: 0x2fc12fc1,
  tmpfs: 0x01021994,
  overlay: 0x794c7630,
});

const sharedByRoot = new Map<string, SharedWatch>();
let isLookDue = false;

/** Throws when the folder cannot be watched. */
export function openWatch(folder: string, recursive: boolean, listener: WatchListener): Disposable {
  return process.platform === 'win32' ? shareWatch(folder, recursive, listener) : watch(folder, recursive, listener);
}

/** False where that is not known. Windows and macOS do not tell Node a local disk from a share. */
export function sendsEveryEvent(folder: string): boolean {
  try {
    return process.platform === 'linux' && LOCAL_DISKS.includes(fs.statfsSync(folder).type);
  } catch {
    return false;
  }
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
