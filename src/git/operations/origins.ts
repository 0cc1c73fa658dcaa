// Which revisions belong to certain branches by evidence. Being reachable from one is not enough: a branch can be
// started on top of another's work.
import { commitsBeyondAll } from '../commits';
import { inTurns } from '../refs/in-turns';
import type { Repository } from '../repository';
import type { Cursor } from './cursor';
import { branchLog, type BranchEntry } from './moves/branch-logs';
import { remoteBranchReader } from './pushes';

const MOST_ENTRIES = 200;

/** Those of `ids` that were committed or merged on a branch that `counts`. It starts no process. */
export async function madeOn(
  { refs }: Repository,
  cursor: Cursor,
  ids: readonly string[],
  counts: (branch: string) => boolean,
): Promise<Set<string>> {
  const open = new Set(ids);
  for (const { id, branch, isOrigin } of cursor.arrivals ?? [])
    if (isOrigin && branch !== undefined && counts(branch)) open.delete(id);
  await inTurns(Object.keys(cursor.branches?.tips ?? {}), (name) => {
    if (open.size === 0) return;
    for (const entry of branchLog(refs, name, MOST_ENTRIES))
      if (open.has(entry.revision) && showsOrigin(entry) && counts(entry.branch)) open.delete(entry.revision);
  });
  return new Set(ids.filter((id) => !open.has(id)));
}

function showsOrigin({ hint, revision, message }: BranchEntry): boolean {
  if (hint.kind === 'rebased') return hint.onto !== revision;
  return hint.kind === 'commit' || hint.kind === 'merge' || message.startsWith('clone: ');
}

/** Those of `ids` that a remote has on a branch that `counts`. */
export async function pushedOn(
  repository: Repository,
  cursor: Cursor,
  ids: readonly string[],
  counts: (branch: string) => boolean,
): Promise<string[]> {
  if (ids.length === 0) return [];
  const locate = await remoteBranchReader(repository);
  const tips = Object.entries(cursor.refs?.refs ?? {}).flatMap(([ref, id]) => {
    const place = locate(ref);
    return place && counts(place.branch) ? [id] : [];
  });
  const [commits, beyond] = await Promise.all([
    repository.resolve(ids.map((id) => `${id}^{commit}`)),
    commitsBeyondAll(repository, ids, tips),
  ]);
  return ids.filter((id) => commits.includes(id) && !beyond.includes(id));
}
