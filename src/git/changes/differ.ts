import { randomBytes } from 'node:crypto';
import { uniqueBy } from '../../base/collections';
import type { Disposable } from '../../base/lifecycle';
import { Memo } from '../../base/memo';
import { digest } from '../../base/text';
import { parseChanges } from '../commits';
import { GitError } from '../git';
import { BatchCommand } from './batch';
import { blobPair, parsePatches, type LineChanges } from './diffs';
import { MODES, type Entry } from './objects';
import type { ScratchStore } from './scratch';
import { writeTree, type TreeChange } from './trees';

export interface BlobPair {
  readonly oldBlob: string;
  readonly blob: string;
}

/** As git merges. Without a line of context, git trims the files first and may align them otherwise. */
const ARGUMENTS = [
  ...['-c', 'core.bigFileThreshold=4m', 'diff-tree', '--stdin', '-z', '-r', '--raw', '--no-abbrev'],
  ...['-M', '-l7000', '--no-rename-empty', '--diff-filter=MR'],
  ...['--patch', '--unified=1', '--histogram', '--no-indent-heuristic', '--no-ext-diff', '--no-textconv', '--no-color'],
];
const PAIRS_AT_ONCE = 50;
/** Each pair that git dies of costs a process. */
const MAX_FAILURES = 30;

/** Finds changed lines and renames through one `git diff-tree`, by handing it small trees that hold only the question. */
export class Differ implements Disposable {
  /** git repeats a line that names no object, which marks the end of an answer. */
  private readonly endMark = `~${randomBytes(12).toString('hex')}`;
  private readonly command: BatchCommand;
  private readonly lines = new Memo<LineChanges | 'unreadable'>(20_000);
  private readonly renames = new Memo<Promise<ReadonlyMap<string, string>>>(50);
  private failures = 0;

  constructor(private readonly scratch: ScratchStore) {
    const end = `${this.endMark}\n`;
    this.command = new BatchCommand(
      () => scratch.open(ARGUMENTS),
      (received, seen) => {
        const at = received.indexOf(end, Math.max(0, seen - end.length));
        return at < 0 ? undefined : at + end.length;
      },
    );
  }

  dispose(): void {
    this.command.dispose();
  }

  /** Call when a fetch may have brought the blobs that a partial clone lacked. */
  forgetFailures(): void {
    if (this.failures === 0) return;
    this.failures = 0;
    this.lines.clear();
    this.renames.clear();
  }

  /** Learns what `linesOf` needs for these. */
  async read(pairs: readonly BlobPair[]): Promise<void> {
    const unread = uniqueBy(
      pairs.filter((pair) => pair.oldBlob !== pair.blob && !this.lines.peek(blobPair(pair))),
      blobPair,
    );
    for (let at = 0; at < unread.length; at += PAIRS_AT_ONCE) await this.readSome(unread.slice(at, at + PAIRS_AT_ONCE));
  }

  /** Undefined when a blob could not be read. */
  linesOf(pair: BlobPair): LineChanges | undefined {
    const lines = pair.oldBlob === pair.blob ? [] : this.lines.peek(blobPair(pair));
    return lines === 'unreadable' ? undefined : lines;
  }

  /** Joins the deletions and additions that git takes for renames. */
  async withRenames(changes: readonly TreeChange[]): Promise<readonly TreeChange[]> {
    const gone = changes.flatMap(({ path, before, after }) => (before && !after ? [[path, before] as const] : []));
    const added = changes.flatMap(({ path, before, after }) => (after && !before ? [[path, after] as const] : []));
    if (gone.length === 0 || added.length === 0) return changes;
    const origins = await this.renames.get(digest(JSON.stringify([gone, added])), () => this.findRenames(gone, added));
    const [entries, moved] = [new Map(gone), new Set(origins.values())];
    return changes
      .filter(({ path }) => !moved.has(path))
      .map((change) => {
        const from = origins.get(change.path);
        return from === undefined ? change : { ...change, from, before: entries.get(from) };
      });
  }

  private async findRenames(...sides: [Files, Files]): Promise<Map<string, string>> {
    const output = await this.compare(...sides);
    if (!output) return new Map();
    for (const [pair, lines] of parsePatches(output)) this.lines.set(pair, lines);
    const { files } = parseChanges(output.toString('utf8', 0, Math.max(0, output.indexOf('\0\0'))).split('\0'));
    return new Map(files.flatMap(({ path, from }) => (from === undefined ? [] : [[path, from]])));
  }

  private async readSome(pairs: readonly BlobPair[]): Promise<void> {
    const side = (key: keyof BlobPair): Files =>
      pairs.map((pair, index) => [String(index), { mode: MODES.file, id: pair[key] }]);
    const output = await this.compare(side('oldBlob'), side('blob'));
    if (!output && pairs.length > 1) {
      for (const pair of pairs) await this.readSome([pair]);
      return;
    }
    const found = output && parsePatches(output);
    for (const key of pairs.map(blobPair)) this.lines.set(key, found?.get(key) ?? 'unreadable');
  }

  /** Undefined when git lacks one of the blobs. */
  private async compare(older: Files, newer: Files): Promise<Buffer | undefined> {
    if (this.failures >= MAX_FAILURES) return undefined;
    const trees = await Promise.all([writeTree(this.scratch, older), writeTree(this.scratch, newer)]);
    try {
      const answer = await this.command.ask(`${trees.join(' ')}\n${this.endMark}`);
      return answer.subarray(answer.indexOf('\n') + 1, -this.endMark.length - 1);
    } catch (error) {
      if (!(error instanceof GitError)) throw error;
      this.failures++;
      return undefined;
    }
  }
}

type Files = readonly (readonly [path: string, entry: Entry])[];
