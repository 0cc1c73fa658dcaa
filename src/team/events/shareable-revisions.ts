import { ignoreFailure } from '../../base/async';
import { unique } from '../../base/collections';
import { isOrigin, type Operation } from '../../git/operations/operation';
import { madeOn, pushedOn } from '../../git/operations/origins';
import type { Scan } from '../../git/operations/scanner';
import type { SharingRules } from '../group/rules';

/**
 * A shared branch can stand on an excluded one's commit, by a new branch or a reset. So where any branch is excluded, a
 * revision is named only if it was committed, merged or pushed on a shared one.
 */
export async function shareableRevisions(
  { repository, cursor }: Scan,
  operations: readonly Operation[],
  rules: SharingRules,
): Promise<(id: string | undefined) => boolean> {
  if (!rules.excludesBranches) return () => true;
  const isShared = (branch: string): boolean => rules.sharesBranch(branch);
  const idsOf = (some: readonly Operation[]): string[] =>
    unique(
      some.flatMap((one) =>
        one.kind === 'add' || one.kind === 'push' ? [] : [one.revision, one.previous ?? []].flat(),
      ),
    );
  const shareable = await madeOn(repository, cursor, idsOf(operations), isShared);

  for (const operation of operations) if (isOrigin(operation)) shareable.add(operation.revision);
  // The parent of a single commit is not worth a process, which would delay every commit.
  const worthAsking = operations.filter((operation) => operation.kind !== 'commit' || operation.commits.length > 1);
  const open = idsOf(worthAsking).filter((id) => !shareable.has(id));
  for (const id of (await pushedOn(repository, cursor, open, isShared).catch(ignoreFailure)) ?? []) shareable.add(id);
  return (id) => id !== undefined && shareable.has(id);
}
