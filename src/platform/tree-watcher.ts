import path from 'node:path';
import type { Disposable } from '../base/lifecycle';
import type { Log } from '../base/log';
import { listFolder, statIfPresent } from './files';
import { watchFolder } from './folder-watcher';

/**
 * Watches a folder and the folders below it that `enters` picks, as they come and go. Node's own recursive mode
 * holds a watch for every file on Linux, and cannot leave out a subtree.
 */
export class TreeWatcher implements Disposable {
  private readonly watched = new Map<string, Disposable & { readonly inode: number }>();

  /** Both callbacks get paths relative to `root`, with forward slashes. */
  constructor(
    private readonly root: string,
    private readonly enters: (folder: string) => boolean,
    private readonly onChange: (entry: string) => void,
    private readonly log: Log,
  ) {}

  start(): void {
    this.enter('', false);
  }

  dispose(): void {
    this.leave('');
  }

  private enter(folder: string, isNew: boolean): void {
    const absolute = path.join(this.root, folder);
    const stat = statIfPresent(absolute);
    // A folder that was removed and made again can keep its inode, so its birth time counts too.
    const inode = stat?.isDirectory() ? stat.ino + stat.birthtimeMs : undefined;
    if (inode === this.watched.get(folder)?.inode) return;
    this.leave(folder);
    const within = (name: string): string => (folder ? `${folder}/${name}` : name);
    const watcher =
      inode !== undefined &&
      watchFolder(absolute, this.log, (name) => {
        if (name && !name.endsWith('.lock') && this.enters(within(name))) this.enter(within(name), true);
        this.onChange(name && within(name));
      });
    if (!watcher) return;
    this.watched.set(folder, { ...watcher, inode });
    for (const entry of listFolder(absolute)) {
      if (entry.isDirectory() && this.enters(within(entry.name))) this.enter(within(entry.name), isNew);
      // It was written before the watch began.
      else if (isNew) this.onChange(within(entry.name));
    }
  }

  private leave(folder: string): void {
    if (!this.watched.has(folder)) return;
    for (const [name, watcher] of this.watched) {
      if (folder && name !== folder && !name.startsWith(`${folder}/`)) continue;
      watcher.dispose();
      this.watched.delete(name);
    }
  }
}
