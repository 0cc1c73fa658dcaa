import fs from 'node:fs';
import { join } from 'node:path';
import { Owner } from '../../base/lifecycle';
import { Memo, MemoByObject } from '../../base/memo';
import { digest } from '../../base/text';
import { Differ, type BlobPair } from '../../git/changes/differ';
import { digestOfLines } from '../../git/changes/diffs';
import { Graph } from '../../git/changes/graph';
import { MODES, Objects, type CommitNode } from '../../git/changes/objects';
import { ScratchStore } from '../../git/changes/scratch';
import type { Edits } from '../../git/changes/snapshot';
import { compareTrees, entryAt, isRegular, isSameEntry, unlessFolder, type TreeChange } from '../../git/changes/trees';
import type { Repository } from '../../git/repository';
import { LIMITS, NAME_HASH_LENGTH, type LineFile } from '../../xmpp/team/sheet';

/** What changes are counted from. */
export interface Base {
  /** One commit, the merge bases of a criss-cross, or none before the first commit. */
  readonly commits: readonly string[];
  readonly tree: string;
}

/** A state of all files. */
export interface Version {
  readonly tree: string;
  readonly edits: Edits;
}

/** Enough to tell the same change from another, and too short to give a line away. */
const DIGEST_LENGTH = { hunk: 4, file: 8 };
const REMEMBERED = { trees: 100, files: 20_000 };
const NO_EDITS: Edits = new Map();
let epochs = 0;

/** The radar's questions to git, for all the work trees of a clone. Digests are salted with the group's id. */
export class History extends Owner {
  readonly scratch: ScratchStore;
  readonly objects: Objects;
  readonly graph: Graph;
  /** Changes whenever commits may have arrived, so that what rested on their absence is worked out again. */
  epoch = ++epochs;
  private readonly differ: Differ;
  private readonly merged = new Memo<ReturnType<ScratchStore['merge']>>(REMEMBERED.trees);
  private readonly versions = new Memo<Version>(REMEMBERED.trees);
  private readonly committed = new Memo<readonly TreeChange[]>(REMEMBERED.trees);
  private readonly differences = new MemoByObject<Version, Promise<readonly TreeChange[]>>(REMEMBERED.trees);
  private readonly outlines = new Memo<LineFile>(REMEMBERED.files);
  private readonly details = new WeakMap<LineFile, LineFile>();
  private readonly digests = new Memo<string>(REMEMBERED.files);

  constructor(
    readonly repository: Repository,
    storeFolder: string,
    readonly salt: string,
  ) {
    super();
    this.scratch = this.own(new ScratchStore(repository, storeFolder));
    this.objects = this.own(new Objects(this.scratch));
    this.differ = this.own(new Differ(this.scratch));
    this.graph = new Graph(this.objects);
  }

  get isShallow(): boolean {
    return fs.existsSync(join(this.repository.commonDir, 'shallow'));
  }

  noteFetch(): void {
    this.epoch = ++epochs;
    this.objects.forgetMissing();
    this.differ.forgetFailures();
    this.graph.forget();
  }

  /** Those of `ids` that are here. */
  async held(ids: readonly string[]): Promise<CommitNode[]> {
    const commits = await Promise.all(ids.map((id) => this.objects.commit(id)));
    return [...new Map(commits.flatMap((commit) => (commit ? [[commit.id, commit]] : []))).values()];
  }

  /** Several commits are merged first, as git does. Undefined when one is missing, or git cannot merge on trial. */
  async baseOf(ids: readonly string[]): Promise<Base | undefined> {
    const held = await this.held(ids);
    if (held.length < ids.length || held.length > LIMITS.bases) return undefined;
    const [oldest, ...others] = held.toSorted((a, b) => a.time - b.time || (a.id < b.id ? -1 : 1));
    let merged: Pick<CommitNode, 'id' | 'tree'> = oldest ?? { id: '', tree: this.repository.emptyTree };
    for (const { id } of others) {
      const ours = merged.id;
      const next = await this.merged.get(`${ours} ${id}`, () => this.scratch.merge(ours, id));
      if (!next) return undefined;
      merged = next;
    }
    return { commits: held.map(({ id }) => id), tree: merged.tree };
  }

  /** Whether all of `base` lies under `top`. */
  async isUnder(base: Base, top: Base): Promise<boolean> {
    return base.tree === top.tree || (await this.graph.diverge(base.commits, top.commits)).ahead.length === 0;
  }

  versionOf({ tree }: { readonly tree: string }): Version {
    return this.versions.get(tree, () => ({ tree, edits: NO_EDITS }));
  }

  /** By path, with renames. */
  changes(base: { readonly tree: string }, version: Version): Promise<readonly TreeChange[]> {
    return this.differences.get(version, `${this.epoch} ${base.tree}`, async () => {
      const key = `${base.tree} ${version.tree}`;
      const committed = this.committed.peek(key) ?? (await compareTrees(this.objects, base.tree, version.tree));
      this.committed.set(key, committed);
      const changes = committed.filter(({ path }) => !version.edits.has(path));
      for (const [path, after] of version.edits) {
        const before = unlessFolder(await entryAt(this.objects, base.tree, path));
        if (!isSameEntry(before, after)) changes.push({ path, before, after });
      }
      return this.differ.withRenames(changes.sort((a, b) => (a.path < b.path ? -1 : 1)));
    });
  }

  /** A change without its line ranges. */
  outline({ path, from, before, after }: TreeChange): LineFile {
    return this.outlines.get(
      `${before?.id ?? ''} ${after?.id ?? ''} ${after?.mode ?? ''} ${from ?? ''}\0${path}`,
      () => ({
        path,
        from,
        status: !after ? 'deleted' : !before ? 'added' : from === undefined ? 'modified' : 'renamed',
        digest: after && this.digestOf(after.id),
        was: before && this.digestOf(before.id),
        mode: after?.mode === MODES.file ? undefined : after?.mode,
      }),
    );
  }

  /** With line ranges, for the files that have any and can be read. */
  async detail(changes: readonly TreeChange[]): Promise<LineFile[]> {
    const files = changes.map((change) => ({ outline: this.outline(change), pair: blobsOf(change) }));
    await this.differ.read(files.flatMap(({ outline, pair }) => (pair && !this.details.has(outline) ? [pair] : [])));
    return files.map(({ outline, pair }) => {
      const known = this.details.get(outline);
      const lines = pair && this.differ.linesOf(pair);
      if (known ?? !lines) return known ?? outline;
      const file =
        lines === 'binary'
          ? { ...outline, isBinary: true }
          : { ...outline, hunks: lines.map((hunk) => ({ ...hunk, digest: this.saltHunk(hunk.digest) })) };
      this.details.set(outline, file);
      return file;
    });
  }

  digestOf(blob: string): string {
    return this.digests.get(blob, () => digest(this.salt + blob, DIGEST_LENGTH.file));
  }

  /** Undefined where the tree has no file. */
  async digestAt({ tree }: { readonly tree: string }, path: string): Promise<string | undefined> {
    const entry = unlessFolder(await entryAt(this.objects, tree, path));
    return entry && this.digestOf(entry.id);
  }

  get digestOfNothing(): string {
    return this.digestOf(this.scratch.idOf('blob', Buffer.alloc(0)));
  }

  /** The digest of a range that adds these lines. */
  digestOfLines(lines: readonly string[]): string {
    return this.saltHunk(digestOfLines(lines));
  }

  hashOfName(path: string): string {
    return this.digestOf(`/${path}`).slice(0, NAME_HASH_LENGTH);
  }

  private saltHunk(hunkDigest: string): string {
    return digest(this.salt + hunkDigest, DIGEST_LENGTH.hunk);
  }
}

function blobsOf({ before, after }: TreeChange): BlobPair | undefined {
  return before && after && isRegular(before.mode) && isRegular(after.mode)
    ? { oldBlob: before.id, blob: after.id }
    : undefined;
}

export function namesOf({ path, from }: { readonly path: string; readonly from?: string }): string[] {
  return from === undefined ? [path] : [path, from];
}
