import type { Disposable } from '../../base/lifecycle';
import { Memo } from '../../base/memo';
import { GitError } from '../git';
import { BatchCommand } from './batch';
import type { ScratchStore } from './scratch';

export interface CommitNode {
  readonly id: string;
  readonly tree: string;
  readonly parents: readonly string[];
  readonly time: number;
  /** The committer's. */
  readonly email: string;
}

/** What a tree holds under a name. */
export interface Entry {
  /** In octal, such as 100644. */
  readonly mode: string;
  readonly id: string;
}

export type Tree = ReadonlyMap<string, Entry>;

export const MODES = { folder: '40000', file: '100644', executable: '100755', link: '120000', submodule: '160000' };

const HEADER = /^([0-9a-f]+) (\w+) (\d+)$/;
const REMEMBERED = { commits: 50_000, trees: 2000 };

/** Reads objects through one `git cat-file`. They never change, so they are remembered. */
export class Objects implements Disposable {
  private readonly command: BatchCommand;
  private readonly commits = new Memo<Promise<CommitNode | undefined>>(REMEMBERED.commits);
  private readonly trees = new Memo<Promise<Tree>>(REMEMBERED.trees);
  private readonly missing = new Set<string>();
  private hasLacked = false;

  constructor(scratch: ScratchStore) {
    this.command = new BatchCommand(() => scratch.open(['cat-file', '--batch']), lengthOfObject);
  }

  dispose(): void {
    this.command.dispose();
  }

  /** Call when a fetch may have brought commits that were missing. */
  forgetMissing(): void {
    this.missing.clear();
    if (this.hasLacked) this.trees.clear();
    this.hasLacked = false;
  }

  /** By its id, or the start of it. Undefined when it is not here. */
  async commit(id: string): Promise<CommitNode | undefined> {
    if (this.missing.has(id)) return undefined;
    const commit = await (this.commits.peek(id) ?? this.lookUp(id));
    if (commit) this.commits.set(id, Promise.resolve(commit));
    else if (this.missing.add(id).size > REMEMBERED.commits) this.missing.clear();
    return commit;
  }

  /** The commit that a ref names now. */
  async lookUp(name: string): Promise<CommitNode | undefined> {
    const object = await this.read(`${name}^{commit}`);
    if (!object) return undefined;
    const header = object.content.toString('utf8', 0, object.content.indexOf('\n\n') + 1 || undefined);
    const [, email = '', seconds] = /^committer .*<(.*)> (\d+)/m.exec(header) ?? [];
    const commit = {
      id: object.id,
      tree: /^tree (\w+)/.exec(header)?.[1] ?? '',
      parents: [...header.matchAll(/^parent (\w+)/gm)].map(([, parent = '']) => parent),
      time: Number(seconds ?? 0) * 1000,
      email,
    };
    this.commits.set(commit.id, Promise.resolve(commit));
    return commit;
  }

  tree(id: string): Promise<Tree> {
    return this.trees.get(id, async () => {
      try {
        return parseTree(await this.content(id), id.length / 2);
      } catch (error) {
        this.hasLacked = true;
        throw error;
      }
    });
  }

  async content(id: string): Promise<Buffer> {
    const object = await this.read(id);
    if (!object) throw new GitError(`The object ${id} is not in this clone.`);
    return object.content;
  }

  private async read(name: string): Promise<{ id: string; content: Buffer } | undefined> {
    const answer = await this.command.ask(name);
    const end = answer.indexOf('\n');
    const [, id] = HEADER.exec(answer.toString('latin1', 0, end)) ?? [];
    return id === undefined ? undefined : { id, content: answer.subarray(end + 1, -1) };
  }
}

function lengthOfObject(received: Buffer): number | undefined {
  const end = received.indexOf('\n');
  if (end < 0) return undefined;
  const size = HEADER.exec(received.toString('latin1', 0, end))?.[3];
  const length = end + 1 + (size === undefined ? 0 : Number(size) + 1);
  return length <= received.length ? length : undefined;
}

function parseTree(content: Buffer, idBytes: number): Tree {
  const entries = new Map<string, Entry>();
  for (let at = 0; at < content.length;) {
    const [space, end] = [content.indexOf(0x20, at), content.indexOf(0, at)];
    if (space < 0 || end < 0) break;
    entries.set(content.toString('utf8', space + 1, end), {
      // Some old tools pad the mode of a folder.
      mode: content.toString('latin1', content[at] === 0x30 ? at + 1 : at, space),
      id: content.toString('hex', end + 1, end + 1 + idBytes),
    });
    at = end + 1 + idBytes;
  }
  return entries;
}
