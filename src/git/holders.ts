import type { Repository } from './repository';

/** The local branches whose history holds a commit. Undefined among them is this work tree's detached HEAD. */
export async function branchesHolding(repository: Repository, commit: string): Promise<(string | undefined)[]> {
  const { git } = repository;
  const branches = await git.lines([
    'for-each-ref',
    '--format=%(refname:lstrip=2)',
    `--contains=${commit}`,
    'refs/heads',
  ]);
  if ((await repository.branch()) !== undefined) return branches;
  const beyondHead = await git.lines(['rev-list', '--max-count=1', commit, '--not', 'HEAD', '--']);
  return beyondHead.length === 0 ? [...branches, undefined] : branches;
}
