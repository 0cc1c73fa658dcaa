// Works out from history alone what a move was, where no reflog says.
import type { Repository } from '../../repository';
import type { KnownMove, UnknownMove } from '../operation';

/** What tells a commit that the user has just made from one that was only brought in. */
export interface Novelty {
  readonly since: number;
  /** Whatever these reach was there before. */
  readonly oldTips: readonly string[];
  /** Commits that some log accounts for. */
  readonly accounted: ReadonlySet<string>;
}

interface GraphCommit {
  readonly id: string;
  readonly parents: readonly string[];
  readonly time: number;
  readonly committer: string;
  /** Stays the same through a rebase. */
  readonly authorship: string;
}

const MOST_COMMITS = 1000;

export async function inferMoves(repository: Repository, move: UnknownMove, novelty: Novelty): Promise<KnownMove[]> {
  const { time, branch, isGuess, orOn, revision, previous } = move;
  const before = previous ? [previous] : [];
  const [email, line, gone, novel] = await Promise.all([
    repository.userEmail(),
    walk(repository, revision, previous ? before : novelty.oldTips, '--first-parent'),
    previous ? walk(repository, previous, [revision]) : [],
    walk(repository, revision, [...before, ...novelty.oldTips], '--first-parent'),
  ]);
  const isOwn = ({ id, parents, committer, time: madeAt, authorship }: GraphCommit): boolean =>
    parents.length < 2 &&
    committer.toLowerCase() === email?.toLowerCase() &&
    madeAt > novelty.since - 1000 &&
    !novelty.accounted.has(id) &&
    novel.some((commit) => commit.id === id) &&
    (isAmend(id) || !gone.some((commit) => commit.authorship === authorship));
  const isAmend = (id: string): boolean =>
    gone.length === 1 && id === line[0]?.id && line[0].parents.join() === gone[0]?.parents.join();

  const moves: KnownMove[] = [];
  const where = { branch, isGuess, orOn };
  let reached = previous;
  /** Whatever lies between the user's own commits. */
  const reach = (target: string | undefined, at: number): void => {
    if (!target || !reached || target === reached) return;
    const step = { ...where, time: at, revision: target, previous: reached };
    const isReplayed = line.some(({ authorship }) => gone.some((commit) => commit.authorship === authorship));
    if (gone.length > 0 && moves.length === 0) moves.push({ kind: isReplayed ? 'rebase' : 'reset', ...step });
    else moves.push({ kind: 'merge', source: undefined, isPull: false, isInferred: true, ...step });
    reached = target;
  };
  for (const { id, parents, time: madeAt } of line.filter(isOwn)) {
    const way = isAmend(id) ? 'amend' : 'commit';
    if (way === 'commit') reach(parents[0], madeAt);
    const from = way === 'amend' ? previous : parents[0];
    moves.push({ kind: 'commit', way, ids: [id], ...where, time: madeAt, revision: id, previous: from });
    reached = id;
  }
  reach(revision, time);
  return moves;
}

/** The commits that `tip` has and none of `bases` has, oldest first. */
async function walk(
  repository: Repository,
  tip: string,
  bases: readonly string[],
  ...options: string[]
): Promise<GraphCommit[]> {
  const format = '--format=%x00%H%x00%P%x00%ct%x00%ce%x00%at %ae %s';
  const lines = await repository.gitForHistory.lines(
    ['rev-list', '--ignore-missing', '--reverse', `--max-count=${MOST_COMMITS}`, ...options, format, '--stdin'],
    { input: `${[tip, ...bases.map((base) => `^${base}`)].join('\n')}\n` },
  );
  return lines
    .filter((line) => line.startsWith('\0'))
    .map((line) => {
      const [, id = '', parents = '', seconds, committer = '', authorship = ''] = line.split('\0');
      return { id, parents: parents.split(' ').filter(Boolean), time: Number(seconds) * 1000, committer, authorship };
    });
}
