import type { Repository } from '../repository';
import type { HeadMove } from './operation';

type Unexplained = Extract<HeadMove, { kind: 'unknown' }>;

/**
 * Works out from history alone what a move of HEAD was, where no reflog says. A commit counts as the user's work
 * when they committed it at or after `since`.
 */
export async function inferMoves(
  repository: Repository,
  move: Unexplained,
  since: number,
  isAfterSwitch = false,
): Promise<HeadMove[]> {
  const { time, branch, revision, previous } = move;
  const range = previous ? `${previous}...${revision}` : revision;
  const [email, lines] = await Promise.all([
    repository.userEmail(),
    repository.gitForHistory.lines([
      'rev-list',
      '--ignore-missing',
      '--topo-order',
      '--reverse',
      '--left-right',
      '--format=%m|%H|%P|%ct|%ce',
      range,
      '--',
    ]),
  ]);
  const commits = lines
    .filter((line) => /^[<>]\|/.test(line))
    .map((line) => {
      const [side, id = '', parents = '', seconds, committer] = line.split('|');
      const madeAt = Number(seconds) * 1000;
      return { id, parents, madeAt, isGone: side === '<', isOwn: committer === email && madeAt > since - 1000 };
    });
  const gone = commits.filter(({ isGone }) => isGone);
  const fresh = commits.filter(({ isGone }) => !isGone);
  const own = fresh.filter(({ isOwn, parents }) => isOwn && !parents.includes(' '));
  if (isAfterSwitch || (gone.length === 0 && own.length === fresh.length)) {
    return own.map(({ id, parents, madeAt }) => ({
      kind: 'commit',
      way: 'commit',
      ids: [id],
      time: madeAt,
      branch,
      revision: id,
      previous: parents || undefined,
    }));
  }
  const place = { time, branch, revision, previous };
  if (gone.length === 0) return [{ kind: 'merge', source: undefined, isPull: false, ...place }];
  if (gone.length === 1 && fresh.length === 1 && own[0]?.parents === gone[0]?.parents)
    return [{ kind: 'commit', way: 'amend', ids: [revision], ...place }];
  return [{ kind: own.length > 0 ? 'rebase' : 'reset', ...place }];
}
