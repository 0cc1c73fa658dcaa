// Tells the user's pushes from what fetching and pruning do to the same refs.
import { commitsBeyond, readSummaries } from '../commits';
import { REMOTES } from '../refs/ref-store';
import type { Repository } from '../repository';
import type { Mishaps } from './mishaps';
import type { Operation } from './operation';
import type { RefChanges, TrackingUpdate } from './ref-scan';

interface RemoteBranch {
  readonly remote: string;
  readonly branch: string;
}

const LISTED_COMMITS = 5;

/** Splits a remote-tracking ref. The name of a remote may hold a slash. */
export async function remoteBranchReader(repository: Repository): Promise<(ref: string) => RemoteBranch | undefined> {
  const remotes = (await repository.gitForHistory.lines(['remote'])).sort((a, b) => b.length - a.length);
  return (ref) => {
    const remote = remotes.find((name) => ref.startsWith(`${REMOTES}${name}/`));
    return remote ? { remote, branch: ref.slice(REMOTES.length + remote.length + 1) } : undefined;
  };
}

export async function readPushes(repository: Repository, changes: RefChanges, mishaps: Mishaps): Promise<Operation[]> {
  const { before, updates, deleted } = changes;
  if (deleted.length === 0 && updates.every(({ by }) => by === 'fetch')) return [];
  const locate = await remoteBranchReader(repository);
  const operations: Operation[] = [];
  const tips = new Map(Object.entries(before.refs).filter(([name]) => name.startsWith(REMOTES)));
  for (const update of updates) {
    const place = locate(update.ref);
    await mishaps.attempt('A push', async () => {
      if (!place || !(await isPush(repository, update, changes))) return;
      const sameRemote = [...tips].flatMap(([ref, id]) => (locate(ref)?.remote === place.remote ? [id] : []));
      operations.push(await describePush(repository, update, place, sameRemote));
    });
    tips.set(update.ref, update.revision);
  }
  const isDeletedByPush = await deletionJudge(repository, changes);
  for (const ref of deleted) {
    const place = locate(ref);
    if (!place || !isDeletedByPush(ref, place)) continue;
    const nothing = { commitCount: 0, latestCommits: [] };
    operations.push({
      kind: 'push',
      way: 'deleted',
      ...place,
      time: Date.now(),
      previous: before.refs[ref],
      ...nothing,
    });
  }
  return operations;
}

/** With no log, it is a push when it brings the remote a local branch's tip that the user committed. */
async function isPush(repository: Repository, { by, revision }: TrackingUpdate, changes: RefChanges): Promise<boolean> {
  if (by !== 'unlogged') return by === 'push';
  const isRenamed = changes.deleted.some((ref) => changes.before.refs[ref] === revision);
  const isLocal = [...changes.branches.values()].includes(revision);
  if (!isLocal || isRenamed || (changes.fetchedAt !== undefined && changes.fetchRecord.includes(revision)))
    return false;
  return repository.isCommittedByUser(revision);
}

/** No way of deleting a remote-tracking ref leaves a note, so each is known only by its side effects. */
async function deletionJudge(
  repository: Repository,
  { before, cursor, deleted, branches, fetchedAt }: RefChanges,
): Promise<(ref: string, place: RemoteBranch) => boolean> {
  const { traces } = before;
  // A fetch may prune. `git branch -dr` and `git remote` write the configuration anew, even when it stays the same.
  if (deleted.length === 0 || fetchedAt !== undefined || !traces || traces.config !== cursor.traces?.config)
    return () => false;
  const how = repository.refs.howDeleted(traces.store, deleted.length);
  if (how === 'in one go') return () => false;
  if (how === 'singly before 2.44' && (await isOlderGit(repository))) return () => true;
  // That leaves `git remote prune`, which is far likelier for a branch that the user never worked on.
  return (ref, { branch }) => traces.pushed.includes(ref) || branches.has(branch);
}

async function isOlderGit(repository: Repository): Promise<boolean> {
  const minor = /^git version 2\.(\d+)/.exec(await repository.gitForHistory.text(['version']))?.[1];
  return Number(minor) < 44;
}

async function describePush(
  repository: Repository,
  { previous, revision, time, order }: TrackingUpdate,
  place: RemoteBranch,
  tips: string[],
): Promise<Operation> {
  const [fresh, dropped] = await Promise.all([
    commitsBeyond(repository, revision, previous ? [previous] : tips),
    previous ? commitsBeyond(repository, previous, [revision]) : [],
  ]);
  const way = !previous ? 'created' : dropped.length > 0 ? 'forced' : 'update';
  const latestCommits = await readSummaries(repository, fresh.slice(0, LISTED_COMMITS));
  return { kind: 'push', way, ...place, time, order, previous, revision, commitCount: fresh.length, latestCommits };
}
