// Branches and their logs, always as git lists them, since refs may live in a reftable.
import type { Repository } from '../repository';

export interface Branch {
  /** Such as main, or origin/main. */
  readonly name: string;
  readonly tip: string;
  /** For a remote-tracking branch, its name on the remote. */
  readonly nameOnRemote?: string;
  /** The `name` of the remote-tracking branch that it follows. */
  readonly upstream?: string;
}

export interface Branches {
  readonly local: readonly Branch[];
  readonly remote: readonly Branch[];
  /** The main branch of each remote, origin's first. Where no remote has one, the local one. */
  readonly mains: readonly Branch[];
}

export interface LogEntry {
  /** The branch, or HEAD. */
  readonly ref: string;
  readonly revision: string;
  readonly message: string;
}

const USUAL_MAINS = ['main', 'master', 'trunk'];

export async function readBranches(repository: Repository): Promise<Branches> {
  const format = '--format=%(refname) %(objectname) %(symref) %(upstream)';
  const lines = await repository.gitForHistory.lines(['for-each-ref', format, 'refs/heads', 'refs/remotes']);
  const local: Branch[] = [];
  const remote: Branch[] = [];
  const defaults = new Map<string, string>();
  const shorten = (ref: string): string => ref.replace(/^refs\/(heads|remotes)\//, '');
  for (const [ref = '', tip = '', target, upstream] of lines.map((line) => line.split(' '))) {
    const name = shorten(ref);
    if (target) defaults.set(name, shorten(target));
    else if (ref.startsWith('refs/remotes/'))
      remote.push({ name, tip, nameOnRemote: name.slice(name.indexOf('/') + 1) });
    else local.push({ name, tip, upstream: upstream?.startsWith('refs/remotes/') ? shorten(upstream) : undefined });
  }
  const firstOf = (list: readonly Branch[], names: readonly (string | undefined)[]): Branch[] =>
    names.flatMap((name) => list.find((branch) => branch.name === name) ?? []).slice(0, 1);
  const remotes = new Set(['origin', 'upstream', ...remote.map(({ name }) => name.split('/')[0] ?? '')]);
  const mains = [...remotes].flatMap((name) =>
    firstOf(remote, [defaults.get(`${name}/HEAD`), ...USUAL_MAINS.map((main) => `${name}/${main}`)]),
  );
  return { local, remote, mains: mains.length > 0 ? mains : firstOf(local, USUAL_MAINS) };
}

/** Newest first, for each ref. `refs` are whole names, or `--branches`. */
export async function readLogs(repository: Repository, refs: readonly string[]): Promise<LogEntry[]> {
  const args = ['log', '--walk-reflogs', '--no-show-signature', '-z', '--format=%gD %H %gs', ...refs, '--'];
  // A ref may have gone meanwhile, or have no commit yet.
  const fields = await repository.gitForHistory.fields(args, { accept: [128] });
  return fields.flatMap((field) => {
    const [, ref, revision, message = ''] = /^(?:refs\/heads\/)?(\S+)@\{[^}]*\} (\w+) (.*)$/s.exec(field) ?? [];
    return ref && revision ? [{ ref, revision, message }] : [];
  });
}
