import { wordsOf, type ActivityEntry } from '../team/activity/entry';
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
