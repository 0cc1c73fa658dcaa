// What several commands print alike.
import { age } from '../base/text';
import { wordsOf, type ActivityEntry } from '../team/activity/entry';
import { describeSource, DOUBTS, type DistantConflict, type Overlap } from '../team/radar/findings';
import type { TeammateCheckout } from '../team/state/checkouts';
import type { Terminal } from './terminal';

/** An event as `watch` and `activity` print it. `prefix` goes before its text, and not into JSON. */
export function printEvent(
  terminal: Terminal,
  entry: Pick<ActivityEntry, 'from' | 'event' | 'body'>,
  actor: string,
  prefix = '',
): void {
  const { kind, id, project, time, branch, revision, files } = entry.event;
  const { headline, details } = wordsOf(entry, actor);
  const text = [`[${project}] ${headline}`, ...details].join('\n');
  const facts = { time: new Date(time), branch, revision, files: files?.map(({ path }) => path), text };
  terminal.print({ type: 'event', kind, id, from: entry.from, project, ...facts }, prefix + text);
}

/** `column` is where the path begins. */
export function printCheckout(terminal: Terminal, { path, holder, since, note }: TeammateCheckout, column = 10): void {
  terminal.print(
    { type: 'checkout', path, holder, since: new Date(since), note },
    `${'checkout'.padEnd(column)}${path}  ${holder}, ${age(since)}${note ? `: ${note}` : ''}`,
  );
}

/** As `status` and `watch` print it. Their `verdict` has only ever been `conflict` or `same file`. */
export function overlapRecord(overlap: Overlap | DistantConflict): { type: string } & Record<string, unknown> {
  const { path, owner, member, branch, workTree, verdict, doubt } = overlap;
  return {
    type: 'overlap',
    path,
    member,
    branch,
    owner,
    workTree,
    verdict: verdict === 'conflict' ? verdict : 'same file',
    needsFetch: doubt === 'not fetched' || undefined,
    notKnown: doubt && DOUBTS[doubt],
    in: 'line' in overlap ? { branch: overlap.line.branch, workTree: overlap.line.workTree } : undefined,
  };
}

/** A teammate goes by their address alone. */
export function otherSideOf(overlap: Overlap): string {
  return overlap.member ?? describeSource(overlap, String);
}

export function placeOf(overlap: Overlap | DistantConflict): string {
  return 'line' in overlap ? `${overlap.path} in ${describeSource(overlap.line, String)}` : overlap.path;
}
