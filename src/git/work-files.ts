// The state of files in the work tree, and the two commands that Mercury runs for the user.
import { unique } from '../base/collections';
import { isWithin } from '../base/paths';
import type { Repository } from './repository';

export interface WorkTreeStatus {
  /** Files that differ from HEAD, staged or not. */
  readonly changed: readonly string[];
  /** Neither tracked nor ignored. */
  readonly untracked: readonly string[];
  /** Taken out of the index, whether or not they are still on disk. */
  readonly removed: readonly string[];
}

/** Without this, a name such as `*` or `:/` would select other files. */
export const literal = (path: string): string => (path === '' ? '.' : `:(literal)${path}`);
const FROM_INPUT = ['--pathspec-from-file=-', '--pathspec-file-nul'];
const MAX_PATHS_AS_ARGUMENTS = 100;

/** The clean `filters` are not run, since one may fail or store a copy. A file that needs one may be listed in vain. */
export async function readStatus(repository: Repository, filters: readonly string[]): Promise<WorkTreeStatus> {
  const args = [
    'status',
    '--porcelain=v2',
    '-z',
    '--branch',
    '--no-ahead-behind',
    '--untracked-files=all',
    '--no-renames',
    '--ignore-submodules=all',
  ];
  const settings = filters.flatMap((name): [string, string][] => [
    [`filter.${name}.clean`, ''],
    [`filter.${name}.process`, ''],
    [`filter.${name}.required`, 'false'],
  ]);
  const fields = await repository.git.fields(args, { config: Object.fromEntries(settings) });
  const pathsOf = (pattern: RegExp): string[] => fields.flatMap((field) => pattern.exec(field)?.[1] ?? []);
  // A name with a slash at its end is a repository inside this one.
  return {
    changed: pathsOf(/^(?:1(?: \S+){7}|u(?: \S+){9}) (.+)$/s),
    untracked: pathsOf(/^\? (.*[^/])$/s),
    removed: pathsOf(/^1 D\.(?: \S+){6} (.+)$/s),
  };
}

/** The files whose edits git has been told to overlook, by `--skip-worktree` or `--assume-unchanged`. */
export async function overlookedFiles(repository: Repository): Promise<Set<string>> {
  const listed = `\0${await repository.gitForHistory.text(['ls-files', '-z', '-v'])}`;
  return new Set([...listed.matchAll(/\0[Sa-z] ([^\0]+)/g)].map(([, path = '']) => path));
}

async function listFiles(repository: Repository, options: string[], paths: readonly string[]): Promise<string[]> {
  if (paths.length === 0) return [];
  const fits = paths.length <= MAX_PATHS_AS_ARGUMENTS;
  const files = unique(
    await repository.git.fields(['ls-files', '-z', ...options, '--', ...(fits ? paths.map(literal) : [])]),
  );
  return fits ? files : files.filter((file) => paths.some((path) => isWithin(file, path)));
}

/** Folders stand for the files in them. */
export function trackedFiles(repository: Repository, paths: readonly string[]): Promise<string[]> {
  return listFiles(repository, ['--cached'], paths);
}

/** Where the disk ignores case, each path as git spells it, so that `SRC/App.txt` means `src/app.txt`. */
export async function spellAsTracked(repository: Repository, paths: readonly string[]): Promise<string[]> {
  const [ignoresCase] = await repository.git.lines(['config', '--type=bool', 'core.ignorecase'], { accept: [1] });
  if (ignoresCase !== 'true') return [...paths];
  const files = await trackedFiles(repository, ['']);
  const folded = files.map((file) => file.toLowerCase());
  return paths.map((path) => {
    if (files.some((file) => isWithin(file, path))) return path;
    const match = files[folded.findIndex((file) => isWithin(file, path.toLowerCase()))];
    return match?.split('/').slice(0, path.split('/').length).join('/') ?? path;
  });
}

export function untrackedFiles(repository: Repository, paths: readonly string[]): Promise<string[]> {
  return listFiles(repository, ['--others', '--exclude-standard'], paths);
}

/** Those of `paths` that a `.gitignore` rule matches. The index is not read, so its size does not matter. */
export async function ignoredPaths(repository: Repository, paths: readonly string[]): Promise<Set<string>> {
  if (paths.length === 0) return new Set();
  // With a line for every path there is always output, which simple-git would otherwise wait for.
  const args = ['check-ignore', '--no-index', '--verbose', '--non-matching', '--stdin', '-z'];
  const fields = (
    await repository.git.text(args, { input: paths.map((path) => `./${path}\0`).join(''), accept: [1] })
  ).split('\0');
  return new Set(paths.filter((_, index) => /^[^!]/.test(fields[index * 4 + 2] ?? '')));
}

export async function addFiles(repository: Repository, paths: readonly string[]): Promise<void> {
  await repository.git.text(['add', '--verbose', ...FROM_INPUT], {
    input: paths.map(literal).join('\0'),
    isUsersCommand: true,
  });
}

/** Commits just these files, as they are on disk. Whatever else is staged stays staged. */
export async function commitOnly(repository: Repository, paths: readonly string[], message: string): Promise<void> {
  await repository.git.text(['commit', '--only', `--message=${message}`, ...FROM_INPUT], {
    input: paths.map(literal).join('\0'),
    isUsersCommand: true,
  });
}
