import type { Repository } from './repository';

/** What one commit changed in the paths that `isShown` lets through, as a patch with no message. */
export async function patchOf(
  { git }: Repository,
  revision: string,
  isShown: (path: string) => boolean,
): Promise<Buffer | undefined> {
  // A rename would name its other path, and a filter of the user's could print anything.
  const diff = ['diff-tree', '-r', '--root', '--no-commit-id', '--no-renames', '--no-ext-diff', '--no-textconv'];
  const listChanged = (pathspecs: readonly string[]): Promise<string[]> =>
    git.fields([...diff, '--name-only', '-z', revision, '--', ...pathspecs]);
  const exclusions = (await listChanged([]))
    .filter((path) => !isShown(path))
    .map((path) => `:(exclude,literal)${path}`);
  // A name that is not UTF-8 does not survive the way back to git, and would not be excluded.
  const shown = await listChanged(exclusions);
  if (shown.length === 0 || !shown.every(isShown)) return undefined;
  return git.bytes([...diff, '--patch', revision, '--', ...exclusions]);
}
