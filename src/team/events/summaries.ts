import { groupBy, sum, uniqueBy } from '../../base/collections';
import type { TeamEvent } from '../../xmpp/team/event';

/** Merges the events of each kind and branch into one. Additions still precede commits, and commits their pushes. */
export function summarize(events: readonly TeamEvent[]): TeamEvent[] {
  const runs = [
    ...groupBy(events, ({ kind, branch = '' }) => (kind === 'switch' ? kind : `${kind} ${branch}`)).values(),
  ];
  const placeOf = (run: [TeamEvent, ...TeamEvent[]]): number => {
    const [first] = run;
    if (first.kind === 'add') return -1;
    return events.indexOf(first.kind === 'commit' ? first : (run.at(-1) ?? first));
  };
  return runs.sort((a, b) => placeOf(a) - placeOf(b)).map(merge);
}

function merge(run: [TeamEvent, ...TeamEvent[]]): TeamEvent {
  const [first] = run;
  const last = run.at(-1) ?? first;
  if (run.length === 1) return first;
  const files = uniqueBy(
    run.flatMap((event) => event.files ?? []),
    ({ path }) => path,
  );
  const total = (key: 'commitCount' | 'insertions' | 'deletions'): number | undefined =>
    run.some((event) => event[key] === undefined) ? undefined : sum(run, (event) => event[key] ?? 0);
  const details = run.map(({ detail }) => detail);
  const pushDetail =
    last.detail === 'deleted' ? last.detail : (details.find((detail) => detail === 'forced') ?? first.detail);
  return {
    ...last,
    repeats: run.length,
    previous: last.kind === 'tag' ? undefined : first.previous,
    name: last.kind === 'switch' ? first.name : last.name,
    detail:
      last.kind === 'push' ? pushDetail : details.every((detail) => detail === last.detail) ? last.detail : undefined,
    commits: last.commits && run.toReversed().flatMap((event) => event.commits ?? []),
    commitCount: total('commitCount'),
    files: last.files && files,
    fileCount: last.files && files.length,
    insertions: total('insertions'),
    deletions: total('deletions'),
  };
}
