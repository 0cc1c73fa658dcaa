import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import type { Disposable } from '../../base/lifecycle';
import { listFolder, statIfPresent } from '../../platform/files';
import { thisProcess, isLocal, hasEnded } from '../../platform/processes';
import { makeFolder } from '../../store/files';
import { GitError, type RunOptions } from '../git';
import type { Repository } from '../repository';

const PREFIX = 'scratch-';
/** For a store whose process cannot be asked. */
const ABANDONED_MS = 24 * 3_600_000;
const REMOVAL = { recursive: true, force: true, maxRetries: 2 };

/**
 * An object store beside the repository's own, where unsaved work can become commits and be merged on trial.
 * It reads the repository's objects, and adds nothing to them, to the index or to the refs.
 */
export class ScratchStore implements Disposable {
  private folder: string | undefined;

  constructor(
    private readonly repository: Repository,
    private readonly parent: string,
  ) {}

  /** Makes git see the store. */
  get options(): RunOptions {
    this.folder ??= this.create();
    return { env: { GIT_OBJECT_DIRECTORY: this.folder, ...this.repository.withoutIndex } };
  }

  /** Empties it. It can be used again. */
  dispose(): void {
    if (this.folder) fs.rm(this.folder, REMOVAL, () => undefined);
    this.folder = undefined;
  }

  /** With the line-end and filter rules of each path, as `git add` would store them. */
  async addFiles(paths: readonly string[]): Promise<string[]> {
    if (paths.length === 0) return [];
    return this.repository.git.lines(['-c', 'core.safecrlf=false', 'hash-object', '-w', '--stdin-paths'], {
      ...this.options,
      input: paths.map((file) => `${quote(file)}\n`).join(''),
    });
  }

  /** Without a `file`, no rule applies. */
  async addContent(file: string | undefined, content: Buffer): Promise<string> {
    const source = path.join(this.options.env?.GIT_OBJECT_DIRECTORY ?? '', 'content');
    await fs.promises.writeFile(source, content);
    return (
      await this.repository.git.text(
        [
          '-c',
          'core.safecrlf=false',
          'hash-object',
          '-w',
          file === undefined ? '--no-filters' : `--path=${file}`,
          '--',
          source,
        ],
        this.options,
      )
    ).trim();
  }

  /** A commit on top of `parent`, in which each path has the given blob or is gone. Only their folders are read. */
  async commit(parent: string | undefined, blobs: ReadonlyMap<string, string | undefined>): Promise<string> {
    const ref = 'refs/mercury/scratch';
    const changes = [...blobs]
      .sort(([, a], [, b]) => Number(!!a) - Number(!!b))
      .map(([file, blob]) => (blob ? `M 100644 ${blob} ${quote(file)}` : `D ${quote(file)}`));
    // The last reset leaves the ref without a value, so it is never written.
    const script = [
      `commit ${ref}`,
      'mark :1',
      'committer Mercury <> 0 +0000',
      'data 0',
      ...(parent ? [`from ${parent}`] : []),
      ...changes,
      '',
      'get-mark :1',
      `reset ${ref}`,
      '',
      '',
    ];
    return (
      await this.repository.git.text(
        ['-c', 'fastimport.unpackLimit=0', '-c', 'core.fsync=none', 'fast-import', '--quiet'],
        { ...this.options, input: script.join('\n') },
      )
    ).trim();
  }

  /** The paths that a merge would leave in conflict. Undefined when git is older than 2.38 and cannot tell. */
  async tryMerge(ours: string, theirs: string): Promise<Set<string> | undefined> {
    try {
      const [, ...paths] = await this.repository.git.fields(
        ['merge-tree', '--write-tree', '--name-only', '--no-messages', '-z', ours, theirs],
        { ...this.options, accept: [1] },
      );
      return new Set(paths);
    } catch (error) {
      if (error instanceof GitError) return undefined;
      throw error;
    }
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

function quote(file: string): string {
  return `"${file.replace(/["\\]/g, '\\$&').replace(/\n/g, '\\n').replace(/\r/g, '\\r')}"`;
}
