import fs from 'node:fs';
import { join } from 'node:path';
import { unique } from '../../base/collections';
import { foldersOf, parentOf } from '../../base/paths';
import { fileStamp, lstatIfPresent } from '../../platform/files';
import type { Repository } from '../repository';
import { ignoredPaths, overlookedFiles, readStatus } from '../work-files';
import { Attributes } from './attributes';
import { BlobCache, type WorkFile } from './blob-cache';
import { MODES, type Entry, type Objects } from './objects';
import type { ScratchStore } from './scratch';
import { entryAt, isSameEntry, unlessFolder } from './trees';

const MAX_EDITED_FILES = 5000;
const MAX_REMEMBERED = 20_000;

/** The text of files with unsaved edits, by path. */
export type Buffers = ReadonlyMap<string, Buffer>;

/** What is not committed, by path. A deleted file has no entry. */
export type Edits = ReadonlyMap<string, Entry | undefined>;

export interface Snapshot {
  readonly edits: Edits;
  /** Since when each has been edited. */
  readonly times: ReadonlyMap<string, number>;
  /** When the latest of them was written. */
  readonly writtenAt: number;
  /** Why a file could not be read, by path. */
  readonly failures: ReadonlyMap<string, string>;
  /** There are more edits than are read. */
  readonly isCut: boolean;
}

/**
 * How a work tree, with unsaved edits, differs from its HEAD. After one full look it reads only the paths that it is
 * told of, so a save costs the same in a repository of any size.
 */
export class WorkSnapshot {
  readonly attributes: Attributes;
  /** Paths that may differ from HEAD. */
  private suspects = new Set<string>();
  /** Whether an edit of the path would be work: git neither ignores it nor is told to overlook it. */
  private readonly counts = new Map<string, boolean>();
  private untracked = new Set<string>();
  private removed = new Set<string>();
  private overlooked: { readonly indexStamp: string; readonly paths: ReadonlySet<string> } | undefined;
  private needsFullLook = true;
  private isCut = false;
  private tree: string | undefined;
  private times = new Map<string, number>();
  private readonly foldersSeen = new Map<string, number>();
  private readonly blobs: BlobCache;

  constructor(
    private readonly repository: Repository,
    scratch: ScratchStore,
    private readonly objects: Objects,
  ) {
    this.attributes = new Attributes(repository);
    this.blobs = new BlobCache(repository, scratch, objects, this.attributes);
  }

  /** Returns false when the path is known not to matter. */
  notePath(path: string): boolean {
    if (/(^|\/)\.gitattributes$/.test(path)) {
      this.attributes.forget();
      this.blobs.clear();
    }
    if (path === '' || /(^|\/)\.git(ignore|attributes)$/.test(path) || this.suspects.size > MAX_REMEMBERED)
      this.noteAll();
    else if (this.counts.get(path) === false) return false;
    else this.suspects.add(path);
    return true;
  }

  noteAll(): void {
    this.needsFullLook = true;
  }

  /** `tree` is HEAD's. */
  async take(tree: string, buffers: Buffers): Promise<Snapshot> {
    if (tree !== this.tree || this.counts.size > MAX_REMEMBERED) this.noteAll();
    this.tree = tree;
    if (this.needsFullLook) await this.lookAtAll();
    const noted = unique([...buffers.keys(), ...this.suspects]);
    this.suspects.clear();
    const inHead = new Map<string, Entry | undefined>();
    for (const path of noted) inHead.set(path, await entryAt(this.objects, tree, path));
    const paths = await this.thatCount(inHead);
    const snapshot = await this.read(paths.slice(0, MAX_EDITED_FILES), inHead, buffers);
    for (const path of [...snapshot.edits.keys(), ...snapshot.failures.keys(), ...buffers.keys()])
      this.suspects.add(path);
    this.isCut ||= paths.length > MAX_EDITED_FILES;
    return this.needsFullLook ? this.take(tree, buffers) : { ...snapshot, isCut: this.isCut };
  }

  private async lookAtAll(): Promise<void> {
    this.needsFullLook = false;
    this.suspects.clear();
    this.counts.clear();
    if (this.attributes.review()) this.blobs.clear();
    const { changed, untracked, removed } = await readStatus(this.repository, await this.attributes.filters());
    if (!this.overlooked) await this.readOverlooked();
    const listed = unique([...changed, ...untracked]);
    const kept = listed.slice(0, MAX_EDITED_FILES);
    this.isCut = kept.length < listed.length;
    this.untracked = new Set(untracked);
    this.removed = new Set(removed);
    for (const path of kept) this.counts.set(path, true);
    this.suspects = new Set([...kept, ...this.suspects]);
  }

  private async thatCount(inHead: ReadonlyMap<string, Entry | undefined>): Promise<string[]> {
    const unknown = [...inHead.keys()].filter((path) => !this.counts.has(path));
    // A rule of .gitignore says nothing of a tracked file. git refuses the whole question when one path is out of its reach.
    const fresh = new Set(unknown.filter((path) => !inHead.get(path) && this.isReachable(path)));
    const ignored = await ignoredPaths(this.repository, [...fresh]);
    for (const path of unknown) {
      const counts = inHead.get(path)
        ? !(await this.readOverlooked()).has(path)
        : fresh.has(path) && !ignored.has(path);
      this.counts.set(path, counts);
    }
    return [...inHead.keys()].filter((path) => this.counts.get(path));
  }

  private async readOverlooked(): Promise<ReadonlySet<string>> {
    const indexStamp = fileStamp(join(this.repository.gitDir, 'index'));
    if (this.overlooked?.indexStamp !== indexStamp)
      this.overlooked = { indexStamp, paths: await overlookedFiles(this.repository) };
    return this.overlooked.paths;
  }

  private async read(
    paths: readonly string[],
    inHead: ReadonlyMap<string, Entry | undefined>,
    buffers: Buffers,
  ): Promise<Omit<Snapshot, 'isCut'>> {
    const found = new Map<string, Entry | undefined>();
    const files: WorkFile[] = [];
    const written = new Map<string, number>();
    for (const path of paths) {
      const [entry, stat] = [inHead.get(path), this.stat(path)];
      if (entry?.mode === MODES.submodule) continue;
      if (stat?.isDirectory() ?? entry?.mode === MODES.folder) this.noteFolder(path, stat?.ino ?? 0);
      const isDropped = this.removed.has(path) && !this.untracked.has(path);
      const source = buffers.get(path) ?? (stat?.isFile() || stat?.isSymbolicLink() ? stat : undefined);
      if (!source || isDropped) found.set(path, undefined);
      else files.push({ path, source, inHead: unlessFolder(entry) });
      // A deletion leaves its time on the folder.
      const time = buffers.has(path) ? undefined : (stat ?? this.stat(parentOf(path)))?.mtimeMs;
      written.set(path, Math.floor(Math.min(Date.now(), time ?? Infinity)));
    }
    const failures = new Map<string, string>();
    for (const [path, { entry, failure }] of await this.blobs.store(files))
      if (failure === undefined) found.set(path, entry);
      else failures.set(path, failure);
    const edits = new Map([...found].filter(([path, entry]) => !isSameEntry(entry, unlessFolder(inHead.get(path)))));
    const timeOf = (path: string): number => written.get(path) ?? 0;
    this.times = new Map([...edits.keys()].map((path) => [path, this.times.get(path) ?? timeOf(path)]));
    return { edits, failures, times: this.times, writtenAt: Math.max(0, ...[...edits.keys()].map(timeOf)) };
  }

  /** What lies beyond a link, or in a repository of its own, is not this repository's. */
  private isReachable(path: string): boolean {
    return !foldersOf(path).some(
      (folder) => this.stat(folder)?.isSymbolicLink() === true || this.stat(`${folder}/.git`),
    );
  }

  /** A folder that is moved in or out comes as one change. Its files are found by a full look. */
  private noteFolder(path: string, identity: number): void {
    if (this.foldersSeen.get(path) !== identity) this.noteAll();
    this.foldersSeen.set(path, identity);
  }

  private stat(path: string): fs.Stats | undefined {
    return lstatIfPresent(this.repository.absolute(path));
  }
}
