import { unique } from '../base/collections';
import { GitError } from './git';
import type { Repository } from './repository';
import { WaitingCommand } from './waiting-command';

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
  /** A partial clone may not have the contents of its files, or even their names. */
  readonly lacks?: 'counts' | 'files';
}

/** Pins what plumbing would otherwise take from the user's configuration. */
export const DIFF_OPTIONS = ['-z', '-r', '-M', '-l1000', '--no-abbrev', '--ignore-submodules=dirty'] as const;
/** Finds only the renames that changed nothing, for which git needs no file's content. */
export const WITHOUT_CONTENTS = '-M100%';
const COMMIT_FORMAT = ['--encoding=UTF-8', '--format=%H %P%x00%an%x00%cn%x00%s'];
const IN_FULL = ['diff-tree', '--root', '--always', '--raw', '--numstat', ...DIFF_OPTIONS];
const DEPTHS: [Commit['lacks'], string[]][] = [
  [undefined, IN_FULL],
  ['counts', ['diff-tree', '--root', '--always', '--raw', ...DIFF_OPTIONS, WITHOUT_CONTENTS]],
  ['files', ['log', '--no-walk=unsorted', '--no-show-signature', '--no-notes', '-z']],
];

/** For `readCommits`. `anyWorkTree` stands for its clone. */
export function waitingCommitReader(anyWorkTree: Repository): WaitingCommand {
  return new WaitingCommand(() => {
    const { gitForHistory, withoutIndex } = anyWorkTree.allWorkTrees()[0] ?? anyWorkTree;
    return gitForHistory.open([...IN_FULL, ...COMMIT_FORMAT, '--stdin'], gitForHistory.folder, withoutIndex);
  });
}

/** One process, however many commits, unless git lacks something. A merge lists no files. What is gone is left out. */
export async function readCommits(
  repository: Repository,
  ids: readonly string[],
  waiting?: WaitingCommand,
): Promise<Map<string, Commit>> {
  const wanted = unique(ids);
  const output = wanted.length > 0 ? await waiting?.run(`${wanted.join('\n')}\n`) : undefined;
  const commits = output ? parseCommits(output) : await readAsFarAsPossible(repository, wanted, DEPTHS);
  return new Map(commits.map((commit) => [commit.id, commit]));
}

async function readAsFarAsPossible(
  repository: Repository,
  ids: readonly string[],
  depths: typeof DEPTHS,
): Promise<Commit[]> {
  const [depth, ...lesser] = depths;
  if (ids.length === 0 || !depth) return [];
  const [lacks, command] = depth;
  try {
    const output = await repository.gitForHistory.text([...command, ...COMMIT_FORMAT, '--stdin'], {
      input: `${ids.join('\n')}\n`,
      env: repository.withoutIndex,
    });
    return parseCommits(output).map((commit) => (lacks ? { ...commit, lacks } : commit));
  } catch (error) {
    if (!(error instanceof GitError)) throw error;
    await repository.requireGit();
    if (ids.length === 1) return readAsFarAsPossible(repository, ids, lesser);
    const half = ids.length >> 1;
    const first = await readAsFarAsPossible(repository, ids.slice(0, half), depths);
    return [...first, ...(await readAsFarAsPossible(repository, ids.slice(half), depths))];
  }
}

/** What the user settled in a commit. Of a merge: the files that both sides had changed, or that neither had so. */
export async function filesSettledIn(repository: Repository, id: string): Promise<string[]> {
  const git = repository.gitForHistory;
  const names = (...args: string[]): Promise<string[]> =>
    git.fields(['diff-tree', '-z', '-r', '--name-only', '--no-commit-id', ...args], { env: repository.withoutIndex });
  const [own, [ours, theirs]] = await Promise.all([names('-c', id), git.lines(['rev-parse', `${id}^@`])]);
  const [base] = ours && theirs ? await git.lines(['merge-base', ours, theirs], { accept: [1] }) : [];
  if (!base || !ours || !theirs) return own;
  const [onOurs, onTheirs] = await Promise.all([names(base, ours), names(base, theirs)]);
  const changed = new Set(onOurs);
  return unique([...own, ...onTheirs.filter((file) => changed.has(file))]);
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
export function commitsBeyond(repository: Repository, tip: string, bases: readonly string[]): Promise<string[]> {
  return commitsBeyondAll(repository, [tip], bases);
}

export function commitsBeyondAll(
  repository: Repository,
  tips: readonly string[],
  bases: readonly string[],
): Promise<string[]> {
  const input = `${[...tips, ...bases.map((base) => `^${base}`)].join('\n')}\n`;
  return repository.gitForHistory.lines(['rev-list', '--ignore-missing', '--stdin'], { input });
}

export async function readSummaries(repository: Repository, ids: readonly string[]): Promise<CommitSummary[]> {
  const commits = await readAsFarAsPossible(repository, ids, DEPTHS.slice(-1));
  return commits.map(({ id, subject, author }) => ({ id, subject, author }));
}
