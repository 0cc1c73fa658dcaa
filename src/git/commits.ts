import { unique } from '../base/collections';
import type { Repository } from './repository';

export interface FileChange {
  readonly path: string;
  /** git's letter: A, M, D, R or T. */
  readonly status: string;
  readonly from?: string;
  readonly oldBlob: string;
  readonly blob: string;
  readonly insertions: number;
  readonly deletions: number;
}

export interface CommitSummary {
  readonly id: string;
  readonly subject: string;
  /** Only when someone other than the committer wrote it. */
  readonly author?: string;
}

export interface Commit extends CommitSummary {
  readonly parents: readonly string[];
  readonly files: readonly FileChange[];
}

/** Pins what plumbing would otherwise take from the user's configuration. */
export const DIFF_OPTIONS = ['-z', '-r', '-M', '-l1000', '--no-abbrev', '--ignore-submodules=dirty'] as const;
const COMMIT_FORMAT = ['--encoding=UTF-8', '--format=%H %P%x00%an%x00%cn%x00%s'];

/** One process, however many commits. A merge lists no files. */
export async function readCommits(repository: Repository, ids: readonly string[]): Promise<Map<string, Commit>> {
  if (ids.length === 0) return new Map();
  const args = ['diff-tree', '--stdin', '--root', '--always', '--raw', '--numstat', ...DIFF_OPTIONS, ...COMMIT_FORMAT];
  const output = await repository.gitForHistory.text(args, {
    input: `${unique(ids).join('\n')}\n`,
    env: repository.withoutIndex,
  });
  return new Map(parseCommits(output).map((commit) => [commit.id, commit]));
}

export function parseCommits(output: string): Commit[] {
  const fields = output.split('\0');
  const commits: Commit[] = [];
  for (let at = 0; at + 3 < fields.length;) {
    const [ids = '', author, committer, subject = ''] = fields.slice(at, at + 4);
    const [id = '', ...parents] = ids.trim().split(' ');
    const { files, next } = parseChanges(fields, at + 4);
    commits.push({ id, parents, subject, author: author === committer ? undefined : author, files });
    at = next;
  }
  return commits;
}

/** Reads the `--raw` records that start at `at`, and the `--numstat` records behind them. */
export function parseChanges(fields: readonly string[], at = 0): { files: FileChange[]; next: number } {
  const files: FileChange[] = [];
  for (;;) {
    const raw = /^\n?:\d+ \d+ ([0-9a-f]+) ([0-9a-f]+) ([A-Z])\d*$/.exec(fields[at] ?? '');
    if (!raw) break;
    const [, oldBlob = '', blob = '', status = ''] = raw;
    const from = status === 'R' || status === 'C' ? fields[++at] : undefined;
    files.push({ path: fields[at + 1] ?? '', status, from, oldBlob, blob, insertions: 0, deletions: 0 });
    at += 2;
  }
  for (const [index, file] of files.entries()) {
    const counts = /^(\d+|-)\t(\d+|-)\t/.exec(fields[at] ?? '');
    if (!counts) break;
    files[index] = { ...file, insertions: Number(counts[1]) || 0, deletions: Number(counts[2]) || 0 };
    at += file.from === undefined ? 1 : 3;
  }
  return { files, next: at };
}

/** The commits that `tip` has and none of `bases` has, newest first. */
export async function commitsBeyond(repository: Repository, tip: string, bases: readonly string[]): Promise<string[]> {
  const input = `${[tip, ...bases.map((base) => `^${base}`)].join('\n')}\n`;
  return repository.gitForHistory.lines(['rev-list', '--ignore-missing', '--stdin'], { input });
}

export async function readSummaries(repository: Repository, ids: readonly string[]): Promise<CommitSummary[]> {
  if (ids.length === 0) return [];
  const output = await repository.gitForHistory.text(
    ['diff-tree', '--stdin', '--always', '-s', '-z', ...COMMIT_FORMAT],
    {
      input: `${ids.join('\n')}\n`,
      env: repository.withoutIndex,
    },
  );
  return parseCommits(output).map(({ id, subject, author }) => ({ id, subject, author }));
}
