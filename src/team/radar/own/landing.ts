import { Memo } from '../../../base/memo';
import type { CommitNode } from '../../../git/changes/objects';
import { entryAt, unlessFolder, type TreeChange } from '../../../git/changes/trees';
import type { LineFile } from '../../../xmpp/team/sheet';
import { originOf } from '../compare/verdict';
import { namesOf, type Base, type History } from '../history';
import { collide } from '../line-ranges';

const SEARCHED_COMMITS = 1000;

/** Tells whether changes have reached main in another shape: squashed, rebased or picked. */
export class Landing {
  private readonly answers = new Memo<Promise<boolean>>(5000);
  private readonly touched = new Memo<Promise<ReadonlySet<string>>>(50);

  constructor(
    private readonly history: History,
    private readonly main: CommitNode,
  ) {}

  /** A cheap first test, which needs no line ranges. */
  private async mayHold(fork: Base, files: readonly { readonly path: string }[]): Promise<boolean> {
    if (files.length === 0) return false;
    const touched = await this.touchedSince(fork);
    return files.every(({ path }) => touched.has(path));
  }

  private touchedSince(fork: Base): Promise<ReadonlySet<string>> {
    const { history, main } = this;
    return this.touched.get(
      fork.tree,
      async () => new Set((await history.changes(fork, history.versionOf(main))).flatMap(namesOf)),
    );
  }

  /** Whether each of the changes, counted from `fork`, is part of some commit that main has gained since. */
  async holds(fork: Base, files: readonly LineFile[]): Promise<boolean> {
    if (!(await this.mayHold(fork, files))) return false;
    for (const file of files) {
      const key = `${fork.tree} ${file.digest ?? file.status} ${file.hunks?.length ?? ''} ${file.path}`;
      if (!(await this.answers.get(key, () => this.search(fork, file)))) return false;
    }
    return true;
  }

  /** The same for changes that are here. Their lines are read only where that can matter. */
  async holdsChanges(fork: Base, changes: readonly TreeChange[]): Promise<boolean> {
    return (await this.mayHold(fork, changes)) && this.holds(fork, await this.history.detail(changes));
  }

  /**
   * Edits may have been committed and merged while their author's Mercury was not running. Unless that holds for all of
   * them, only the very same version of a file counts, since one small change is easily made twice.
   */
  async landedEdits(fork: Base, edits: readonly LineFile[]): Promise<string[]> {
    if (edits.length === 0) return [];
    const touched = await this.touchedSince(fork);
    const candidates = edits.filter(({ path }) => touched.has(path));
    if (candidates.length === edits.length && (await this.holds(fork, edits))) return edits.map(({ path }) => path);
    const landed: string[] = [];
    for (const file of candidates) if (await this.holds(fork, [{ ...file, hunks: undefined }])) landed.push(file.path);
    return landed;
  }

  private async search(fork: Base, file: LineFile): Promise<boolean> {
    const { history, main } = this;
    const { path, hunks = [] } = file;
    if (file.status === 'deleted') return (await history.digestAt(main, path)) === undefined;
    if (file.from !== undefined && (await history.digestAt(main, file.from)) !== undefined) return false;
    const before = unlessFolder(await entryAt(history.objects, fork.tree, originOf(file) ?? path));
    const seen = new Set([before?.id]);
    for (const commit of (await history.graph.diverge([main.id], fork.commits)).ahead.slice(0, SEARCHED_COMMITS)) {
      const after = unlessFolder(await entryAt(history.objects, commit.tree, path));
      if (after && history.digestOf(after.id) === file.digest) return true;
      if (!after || seen.has(after.id) || hunks.length === 0) continue;
      seen.add(after.id);
      // Main may have changed other lines of the file first.
      const [{ hunks: inMain = [] } = {}] = await history.detail([{ path, before, after }]);
      if (hunks.every((hunk) => inMain.some((other) => other.start === hunk.start && !collide(other, hunk))))
        return true;
    }
    return false;
  }
}
