import type { ChildProcessWithoutNullStreams } from 'node:child_process';
import { createHash, randomBytes, type Hash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { deflate, deflateSync } from 'node:zlib';
import type { Disposable } from '../../base/lifecycle';
import { errorCode } from '../../base/log';
import { listFolder, statIfPresent } from '../../platform/files';
import { hasEnded, isLocal, thisProcess } from '../../platform/processes';
import { makeFolder } from '../../store/files';
import { GitError, type RunOptions } from '../git';
import type { Repository } from '../repository';

const PREFIX = 'scratch-';
/** For a store whose process cannot be asked. */
const ABANDONED_MS = 24 * 3_600_000;
const REMOVAL = { recursive: true, force: true, maxRetries: 2 };
const BLOCK_BYTES = 4096;
const SMALL_BYTES = 32 * 1024;
const FAST = { level: 1 };
const deflateAside = promisify(deflate);
/** Lighter than `fs.promises.writeFile`, which makes a handle object for each file. */
const writeFileAside = promisify(fs.writeFile);
const NOBODY = 'Mercury <> 4000000000 +0000';

type ObjectType = 'blob' | 'tree' | 'commit';

/**
 * An object store beside the repository's own, where unsaved work becomes objects that git can compare.
 * It reads the repository's objects, and adds nothing to them, to the index or to the refs.
 */
export class ScratchStore implements Disposable {
  /** About what it takes on disk. */
  bytes = 0;
  private folder: string | undefined;
  private isRemoved = false;
  private readonly folders = new Set<string>();
  private readonly written = new Map<string, Promise<void>>();

  /** `repository` is any work tree of the clone. */
  constructor(
    private readonly repository: Repository,
    private readonly parent: string,
  ) {}

  /** Makes git see the store. */
  get options(): RunOptions {
    return { env: { GIT_OBJECT_DIRECTORY: this.path, ...this.repository.withoutIndex } };
  }

  private get path(): string {
    if (this.isRemoved) throw new GitError('The scratch store has been removed.');
    return (this.folder ??= this.create());
  }

  dispose(): void {
    this.isRemoved = true;
    if (this.folder) fs.rm(this.folder, REMOVAL, () => undefined);
  }

  /** Starts git in the git directory, since Windows cannot remove a work tree that a process stands in. */
  open(args: readonly string[]): ChildProcessWithoutNullStreams {
    const { git, commonDir } = this.repository;
    return git.open(args, commonDir, { ...this.options.env, GIT_DIR: commonDir });
  }

  /** Fed an object's content, it gives the object's id. */
  startHash(type: ObjectType, size: number): Hash {
    return createHash(this.repository.emptyTree.length === 40 ? 'sha1' : 'sha256').update(`${type} ${size}\0`);
  }

  idOf(type: ObjectType, content: Buffer): string {
    return this.startHash(type, content.length).update(content).digest('hex');
  }

  /** Stores a loose object, with no git process. */
  async write(type: ObjectType, content: Buffer): Promise<string> {
    const id = this.idOf(type, content);
    const writing = this.written.get(id) ?? this.writeFile(id, type, content);
    this.written.set(id, writing);
    await writing;
    return id;
  }

  /** As `git add` would store it at `file` in that work tree, with its line-end rules and filters. */
  async writeConverted(workTree: Repository, file: string, content: Buffer): Promise<string> {
    const source = path.join(this.path, 'content');
    await fs.promises.writeFile(source, content);
    this.bytes += content.length + BLOCK_BYTES;
    const options = { ...this.options, config: { 'core.safecrlf': 'false' } };
    return (await workTree.git.text(['hash-object', '-w', `--path=${file}`, '--', source], options)).trim();
  }

  /** A merge commit, with any conflict markers. Undefined when git is older than 2.38 and cannot tell. */
  async merge(ours: string, theirs: string): Promise<{ id: string; tree: string } | undefined> {
    try {
      const args = ['merge-tree', '--write-tree', '--name-only', '--no-messages', ours, theirs];
      const [tree] = await this.repository.gitForHistory.lines(args, { ...this.options, accept: [1] });
      if (!tree) return undefined;
      const text = `tree ${tree}\nparent ${ours}\nparent ${theirs}\nauthor ${NOBODY}\ncommitter ${NOBODY}\n\n`;
      return { id: await this.write('commit', Buffer.from(text)), tree };
    } catch (error) {
      if (error instanceof GitError) return undefined;
      throw error;
    }
  }

  private async writeFile(id: string, type: ObjectType, content: Buffer): Promise<void> {
    const folder = path.join(this.path, id.slice(0, 2));
    const object = Buffer.concat([Buffer.from(`${type} ${content.length}\0`), content]);
    // Handing a small object to another thread costs more than packing it.
    const packed = object.length < SMALL_BYTES ? deflateSync(object, FAST) : await deflateAside(object, FAST);
    if (!this.folders.has(folder)) await fs.promises.mkdir(folder, { recursive: true });
    this.folders.add(folder);
    this.bytes += packed.length + BLOCK_BYTES;
    // git may have stored the same object, which it makes read-only.
    await writeFileAside(path.join(folder, id.slice(2)), packed, { flag: 'wx' }).catch((error: unknown) => {
      if (errorCode(error) !== 'EEXIST') throw error;
    });
  }

  private create(): string {
    for (const { name } of listFolder(this.parent)) {
      const other = path.join(this.parent, name);
      if (name.startsWith(PREFIX) && isLeftOver(other)) fs.rm(other, REMOVAL, () => undefined);
    }
    const folder = path.join(this.parent, `${PREFIX}${randomBytes(3).toString('hex')}+${thisProcess}`);
    for (const name of ['info', 'pack']) makeFolder(path.join(folder, name));
    fs.writeFileSync(
      path.join(folder, 'info', 'alternates'),
      `${path.join(this.repository.commonDir, 'objects').split(path.sep).join('/')}\n`,
    );
    return folder;
  }
}

function isLeftOver(folder: string): boolean {
  const holder = folder.slice(folder.lastIndexOf('+') + 1);
  return isLocal(holder) ? hasEnded(holder) : Date.now() - (statIfPresent(folder)?.mtimeMs ?? 0) > ABANDONED_MS;
}
