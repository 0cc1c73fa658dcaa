// Which files the user has put under version control, as opposed to those that git brought in for them.
import { ignoreFailure } from '../../base/async';
import { unique } from '../../base/collections';
import { DIFF_OPTIONS, parseChanges, WITHOUT_CONTENTS, type FileChange } from '../commits';
import type { Repository } from '../repository';

const MAX_LOOKUPS = 20_000;
const MAX_TIPS = 50;
const MAX_SINGLE_TIPS = 10;

/** Files that the index has and HEAD has not, renamed ones included. */
export async function readStaged(repository: Repository, head: string | undefined): Promise<FileChange[]> {
  const compare = (...options: string[]): Promise<string> =>
    repository.gitForHistory.text([
      'diff-index',
      '--cached',
      '--raw',
      '--diff-filter=AR',
      ...DIFF_OPTIONS,
      ...options,
      head ?? repository.emptyTree,
      '--',
    ]);
  // A partial clone may lack the old content of a file.
  const output = await compare().catch(() => compare(WITHOUT_CONTENTS));
  return parseChanges(output.split('\0')).files;
}

export interface Tips {
  /** Commits to look in besides the tips of branches. */
  readonly also: readonly string[];
  /** For files of a commit: tips that hold that commit, or were made after it, prove nothing. */
  readonly before?: { readonly commit: string; readonly time: number; readonly later: ReadonlySet<string> };
}

/**
 * Leaves out the files that already stand, with the same content, at the tip of another line of history. They came
 * by a squash, a soft reset, a restore, or a pull that has yet to move HEAD.
 */
export async function withoutKnownFiles(
  repository: Repository,
  files: readonly FileChange[],
  { also, before }: Tips,
): Promise<FileChange[]> {
  if (files.length === 0) return [];
  const filter = before ? [`--no-contains=${before.commit}`] : [];
  const format = '--format=%(objectname) %(committerdate:unix)';
  const listed = await repository.gitForHistory.lines([
    'for-each-ref',
    '--sort=-committerdate',
    `--count=${MAX_TIPS}`,
    format,
    ...filter,
    'refs/heads',
    'refs/remotes',
  ]);
  const branchTips = listed.flatMap((line) => {
    const [id = '', seconds] = line.split(' ');
    return before && (Number(seconds) * 1000 > before.time || before.later.has(id)) ? [] : [id];
  });
  const tips = unique([...also, ...branchTips]).slice(0, Math.max(2, MAX_LOOKUPS / files.length));
  const notAt = async (some: readonly string[], among: readonly FileChange[]): Promise<FileChange[]> => {
    const blobs = await repository.resolve(among.flatMap(({ path }) => some.map((tip) => `${tip}:${path}`)));
    return among.filter(
      ({ blob }, index) => !blobs.slice(index * some.length, (index + 1) * some.length).includes(blob),
    );
  };
  const unknown = await notAt(tips, files).catch(ignoreFailure);
  if (unknown) return unknown;
  // git gives up at the first file that a partial clone lacks. Nothing can have come from there.
  let left = [...files];
  for (const tip of tips.slice(0, MAX_SINGLE_TIPS)) left = await notAt([tip], left).catch(() => left);
  return left;
}
