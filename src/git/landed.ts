// What the main branch has gained, as far as this clone has fetched. A merge on a forge raises no event, and shows only here.
import { readBranches } from './changes/branches';
import type { Repository } from './repository';

export interface MainCommit {
  readonly id: string;
  readonly subject: string;
  readonly author: string;
  /** The user wrote it. */
  readonly isOwn: boolean;
  readonly time: number;
  /** Against its first parent, so a merge lists all that it brought. */
  readonly files: readonly string[];
}

export interface MainHistory {
  /** Such as origin/main. */
  readonly name: string;
  /** Such as main. */
  readonly branch: string;
  readonly tip: string;
  /** Newest first. */
  readonly commits: readonly MainCommit[];
  readonly isCut: boolean;
}

const MAX_COMMITS = 500;
/** The empty field before each commit cannot be a file's name. */
const FORMAT = '--format=%x00%H %ct <%ae> %an%x00%s';

/** Undefined where there is no main branch. */
export async function readMainHistory(repository: Repository, since: number): Promise<MainHistory | undefined> {
  const [main] = (await readBranches(repository)).mains;
  if (!main) return undefined;
  const git = repository.gitForHistory;
  const limits = [`--since=@${Math.floor(since / 1000)} +0000`, `--max-count=${MAX_COMMITS + 1}`];
  const lines = await git.lines(['rev-list', '--first-parent', '--parents', ...limits, main.tip]);
  const [ownEmail] = await git.lines(['config', 'user.email'], { accept: [1] });
  const input = lines.slice(0, MAX_COMMITS).map((line) => `${line.split(' ', 2).join(' ')}\n`);
  const options = ['--stdin', '--root', '--always', '-z', '-r', '--name-only', '--no-renames', '--encoding=UTF-8'];
  const output = await git.text(['diff-tree', ...options, FORMAT], {
    input: input.join(''),
    env: repository.withoutIndex,
  });
  return {
    name: main.name,
    branch: main.nameOnRemote ?? main.name,
    tip: main.tip,
    commits: parseCommits(output, ownEmail),
    isCut: lines.length > MAX_COMMITS,
  };
}

function parseCommits(output: string, ownEmail: string | undefined): MainCommit[] {
  const records = output.matchAll(/\0([0-9a-f]+) (\d+) <([^\0>]*)> ([^\0]*)\0([^\0]*)\0\n?((?:[^\0]+\0)*)/g);
  return [...records].map(([, id = '', seconds, email, author = '', subject = '', names = '']) => ({
    id,
    subject,
    author,
    isOwn: email === ownEmail,
    time: Number(seconds) * 1000,
    files: names.split('\0').filter(Boolean),
  }));
}
