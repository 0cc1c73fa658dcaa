import { digest } from '../../base/text';
import { mergeBase } from '../../git/changes/ancestry';
import { blobPair, readChanges, readLineChanges, type LineChanges } from '../../git/changes/diffs';
import type { ScratchStore } from '../../git/changes/scratch';
import { commitsBeyond, readCommits, type FileChange } from '../../git/commits';
import type { Repository } from '../../git/repository';
import type { Change } from './verdict';

const STATUSES: Record<string, Change['status'] | undefined> = { A: 'added', D: 'deleted', R: 'renamed' };
const REMEMBERED = { answers: 1000, diffs: 3000 };
const SEARCHED_COMMITS = 200;
/** Enough to tell the same change from another, and too short to give a line away. */
const DIGEST_LENGTH = { hunk: 4, file: 8 };

/** The radar's questions to git. Commits never change, so an answer is kept for as long as it is in use. */
export class History {
  private readonly answers = new Map<string, unknown>();
  private readonly asked = new Set<string>();
  private readonly lines = new Map<string, LineChanges>();

  constructor(
    private readonly repository: Repository,
    private readonly scratch: ScratchStore,
  ) {}

  /** Call when a fetch may have brought commits that were missing. */
  forgetMissing(): void {
    for (const [key, answer] of this.answers) if (answer === undefined) this.answers.delete(key);
  }

  /** Drops the answers that nobody has asked for since the last call, such as those about an earlier snapshot. */
  forgetUnused(): void {
    for (const key of this.answers.keys()) if (!this.asked.has(key)) this.answers.delete(key);
    this.asked.clear();
  }

  mergeBase(one: string, other: string): Promise<string | undefined> {
    return this.remember(`base ${one} ${other}`, () => mergeBase(this.repository, one, other));
  }

  files(from: string, to: string): Promise<FileChange[]> {
    return from === to
      ? Promise.resolve([])
      : this.remember(`files ${from} ${to}`, () => readChanges(this.repository, from, to, this.scratch.options));
  }

  conflicts(ours: string, theirs: string): Promise<Set<string> | undefined> {
    return this.remember(`merge ${ours} ${theirs}`, () => this.scratch.tryMerge(ours, theirs));
  }

  /** The versions of files that the commits after `from`, up to `to`, made. */
  versions(from: string, to: string): Promise<FileChange[]> {
    if (from === to) return Promise.resolve([]);
    return this.remember(`versions ${from} ${to}`, async () => {
      const ids = (await commitsBeyond(this.repository, to, [from])).slice(0, SEARCHED_COMMITS);
      return [...(await readCommits(this.repository, ids)).values()].flatMap(({ files }) => files);
    });
  }

  /** Some of `files(from, to)`, with their line ranges. Digests are salted with the group's id. */
  async changes(from: string, to: string, files: readonly FileChange[], salt: string): Promise<Change[]> {
    if (this.lines.size > REMEMBERED.diffs) this.lines.clear();
    const unread = files.filter(
      (file) => /[MR]/.test(file.status) && file.blob !== file.oldBlob && !this.lines.has(blobPair(file)),
    );
    if (unread.length > 0)
      for (const [pair, lines] of await readLineChanges(this.repository, from, to, unread, this.scratch.options))
        this.lines.set(pair, lines);
    return files.map((file) => {
      const lines = file.blob === file.oldBlob ? [] : this.lines.get(blobPair(file));
      const hunks =
        lines === 'binary'
          ? undefined
          : lines?.map((hunk) => ({ ...hunk, digest: digest(salt + hunk.digest, DIGEST_LENGTH.hunk) }));
      return { ...outline(file, salt), isBinary: lines === 'binary' || undefined, hunks };
    });
  }

  private async remember<T>(key: string, ask: () => Promise<T>): Promise<T> {
    const answer = this.answers.has(key) ? (this.answers.get(key) as T) : await ask();
    this.answers.set(key, answer);
    this.asked.add(key);
    // Teammates go on working while the user does not.
    if (this.asked.size > REMEMBERED.answers) this.forgetUnused();
    return answer;
  }
}

/** A change without its line ranges. */
export function outline({ path, from, status, blob }: FileChange, salt: string): Change {
  return {
    path,
    from,
    status: STATUSES[status] ?? 'modified',
    digest: status === 'D' ? undefined : digest(salt + blob, DIGEST_LENGTH.file),
  };
}
