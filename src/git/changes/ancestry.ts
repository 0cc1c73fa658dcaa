// Where HEAD stands towards the history that has been pushed.
import path from 'node:path';
import { readReflog } from '../operations/reflog';
import type { Repository } from '../repository';

export interface PushedBranch {
  /** Such as origin/main. */
  readonly name: string;
  readonly tip: string;
}

/** The newest commit under `head` that a remote has. With no remote history at all, `head` itself. */
export async function pushedBase(repository: Repository, head: string): Promise<string> {
  const lines = await repository.git.lines(['rev-list', '--boundary', '--max-count=5000', head, '--not', '--remotes']);
  const edge = lines.filter((line) => line.startsWith('-')).map((line) => line.slice(1));
  const [newest] =
    edge.length > 1 ? await repository.git.lines(['merge-base', '--independent', ...edge.slice(0, 50)]) : edge;
  return newest ?? head;
}

/** Undefined when a commit is missing here, or the two share no history. */
export async function mergeBase(repository: Repository, one: string, other: string): Promise<string | undefined> {
  return one === other
    ? one
    : (await repository.git.lines(['merge-base', '--end-of-options', one, other], { accept: [1, 128] }))[0];
}

/** What the current branch is likely to be merged with: the branch that it follows, and the remote's main branch. */
export async function mergeTargets(repository: Repository): Promise<{ upstream?: PushedBranch; main?: PushedBranch }> {
  const followed = await repository.upstream();
  const remote = followed?.ref.startsWith('refs/remotes/')
    ? followed.ref.slice(0, -followed.branch.length - 1)
    : 'refs/remotes/origin';
  const mains = ['HEAD', 'main', 'master'].map((name) => `${remote}/${name}`);
  const lines = await repository.git.lines([
    'for-each-ref',
    '--format=%(refname) %(objectname) %(symref)',
    ...mains,
    ...(followed ? [followed.ref] : []),
  ]);
  const find = (ref: string | undefined): PushedBranch | undefined => {
    const [name, tip, target] = lines.map((line) => line.split(' ')).find(([listed]) => listed === ref) ?? [];
    return name && tip ? { name: (target || name).replace(/^refs\/(remotes|heads)\//, ''), tip } : undefined;
  };
  const branch = await repository.branch();
  const isKept = (target: PushedBranch | undefined): boolean =>
    !!target && !(branch && wasRewritten(repository, branch, target.tip));
  return { upstream: [find(followed?.ref)].find(isKept), main: mains.map(find).find(Boolean) };
}

/** Whether the user has amended or rebased away from `tip`. They will replace it, not merge it. */
function wasRewritten(repository: Repository, branch: string, tip: string): boolean {
  const log = readReflog(path.join(repository.commonDir, 'logs', 'refs', 'heads', branch)) ?? [];
  const at = log.findLastIndex(({ revision }) => revision === tip);
  return at >= 0 && log.slice(at + 1).some(({ message }) => /^(commit \(amend\)|rebase)/.test(message));
}
