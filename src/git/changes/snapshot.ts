import fs from 'node:fs';
import { sameJson, unique } from '../../base/collections';
import type { Repository } from '../repository';
import { ignoredPaths, readStatus, storedWithCrlf } from '../work-files';
import { BlobCache, type WorkFile } from './blob-cache';
import type { ScratchStore } from './scratch';

const MAX_CHANGED_FILES = 1000;

const MAX_REMEMBERED = 20_000;

/** The text of files with unsaved edits, by path. */
export type Buffers = ReadonlyMap<string, Buffer>;

/**
 * The work tree, with unsaved edits, as a scratch commit. After one full look it reads only the paths that it is
 * told of, so a save costs the same in a repository of any size.
 */
export class WorkSnapshot {
  /** Paths that may differ from HEAD. */
  private suspects = new Set<string>();
  private needsFullLook = true;
  private head: string | undefined;
  private readonly blobsInHead = new Map<string, string | undefined>();
  private readonly keepsCrlf = new Set<string>();
  private readonly ignored = new Map<string, boolean>();
  private readonly foldersSeen = new Map<string, number>();
  private readonly blobs: BlobCache;
  private last: { readonly content: unknown; readonly commit: string } | undefined;

  constructor(
    private readonly repository: Repository,
    private readonly scratch: ScratchStore,
  ) {
    this.blobs = new BlobCache(repository, scratch);
  }

  /** Returns false when the path is known not to matter. */
  notePath(path: string): boolean {
    if (path === '' || /(^|\/)\.git(ignore|attributes)$/.test(path) || this.suspects.size > MAX_REMEMBERED)
      this.noteAll();
    else if (this.ignored.get(path)) return false;
    else this.suspects.add(path);
    return true;
  }

  noteAll(): void {
    this.needsFullLook = true;
  }

  /** Call when the scratch store has been emptied. */
  forgetObjects(): void {
    this.blobs.clear();
    this.last = undefined;
  }

  /** Leaves out the paths that a .gitignore rule matches. */
  async withoutIgnored(paths: readonly string[]): Promise<string[]> {
    const unknown = paths.filter((path) => !this.ignored.has(path));
    // git refuses the whole question when one path is out of its reach.
    const reachable = new Set(unknown.filter((path) => this.isReachable(path)));
    const matched = await ignoredPaths(this.repository, [...reachable]);
    for (const path of unknown) this.ignored.set(path, matched.has(path) || !reachable.has(path));
    return paths.filter((path) => !this.ignored.get(path));
  }

  /** Undefined while there is neither a commit nor a file. */
  async take(head: string | undefined, buffers: Buffers): Promise<string | undefined> {
    if (head !== this.head || this.ignored.size > MAX_REMEMBERED) this.noteAll();
    this.head = head;
    if (this.needsFullLook) await this.lookAtAll();
    const noted = unique([...buffers.keys(), ...this.suspects]);
    this.suspects.clear();
    const paths = (await this.withoutIgnored(noted)).slice(0, MAX_CHANGED_FILES);
    const unknown = paths.filter((path) => !this.blobsInHead.has(path));
    const [inHead, withCrlf] = head
      ? await Promise.all([
          this.repository.resolve(unknown.map((path) => `${head}:${path}`)),
          storedWithCrlf(this.repository, head, unknown),
        ])
      : [[], []];
    unknown.forEach((path, index) => this.blobsInHead.set(path, inHead[index]));
    for (const path of withCrlf) this.keepsCrlf.add(path);
    const blobs = await this.hash(paths, buffers);
    const changes = new Map([...blobs].filter(([path, blob]) => blob !== this.blobsInHead.get(path)));
    for (const path of [...changes.keys(), ...buffers.keys()]) this.suspects.add(path);
    if (this.needsFullLook) return this.take(head, buffers);
    if (changes.size === 0) return head;
    const content = [head, [...changes].sort()];
    if (!this.last || !sameJson(content, this.last.content))
      this.last = { content, commit: await this.scratch.commit(head, changes) };
    return this.last.commit;
  }

  private async lookAtAll(): Promise<void> {
    this.needsFullLook = false;
    this.suspects.clear();
    this.blobsInHead.clear();
    this.keepsCrlf.clear();
    this.ignored.clear();
    const { changed, untracked } = await readStatus(this.repository);
    this.suspects = new Set([...changed, ...untracked].slice(0, MAX_CHANGED_FILES).concat([...this.suspects]));
  }

  /** What lies beyond a link, or in a repository of its own, is not this repository's. */
  private isReachable(path: string): boolean {
    for (let end = path.indexOf('/'); end > 0; end = path.indexOf('/', end + 1)) {
      const folder = path.slice(0, end);
      if (this.stat(folder)?.isSymbolicLink() || this.stat(`${folder}/.git`)) return false;
    }
    return true;
  }

  /** A file that is gone has no blob. Links and folders are left out. */
  private async hash(paths: readonly string[], buffers: Buffers): Promise<Map<string, string | undefined>> {
    const gone: [string, undefined][] = [];
    const files: WorkFile[] = [];
    for (const path of paths) {
      const stat = this.stat(path);
      const source = buffers.get(path) ?? stat;
      if (!source) gone.push([path, undefined]);
      else if (stat && !stat.isFile()) this.noteNewFolder(path, stat);
      else files.push({ path, source, keepsCrlf: this.keepsCrlf.has(path) });
    }
    return new Map<string, string | undefined>([...gone, ...(await this.blobs.store(files))]);
  }

  /** A folder that is moved in comes as one change. Its files are found by a full look. */
  private noteNewFolder(path: string, stat: fs.Stats): void {
    if (stat.isDirectory() && this.foldersSeen.get(path) !== stat.ino) this.noteAll();
    this.foldersSeen.set(path, stat.ino);
  }

  private stat(path: string): fs.Stats | undefined {
    try {
      return fs.lstatSync(this.repository.absolute(path), { throwIfNoEntry: false });
    } catch {
      return undefined;
    }
  }
}
