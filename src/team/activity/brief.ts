// Events for a narrow list: who, when and where are said once for a run, and each row says only what. Pure.
import { posix } from 'node:path';
import { plural } from '../../base/text';
import type { TeamEvent } from '../../xmpp/team/event';
import { describeEvent, shortRevision } from '../events/wording';
import { wordsOf, type ActivityEntry } from './entry';

export type Run = [ActivityEntry, ...ActivityEntry[]];

const FILE_VERBS = new Map([
  ['add', 'Added'],
  ['checkout', 'Checked out'],
  ['undo-checkout', 'Gave up'],
]);
const COMMIT_PREFIXES = new Map([
  ['amend', 'Amended: '],
  ['cherry-pick', 'Picked: '],
]);

/** Neighbours by one person on one branch. A bounce stands alone. */
export function runsOf(entries: readonly ActivityEntry[]): Run[] {
  const runs: Run[] = [];
  for (const entry of entries) {
    const run = runs.at(-1);
    if (run && belongTogether(run[0], entry)) run.push(entry);
    else runs.push([entry]);
  }
  return runs;
}

function belongTogether(a: ActivityEntry, b: ActivityEntry): boolean {
  const isSamePlace = a.event.group === b.event.group && a.event.branch === b.event.branch;
  return a.from === b.from && isSamePlace && !a.bounce && !b.bounce;
}

/** Without its actor and its branch. */
export function briefOf(entry: Pick<ActivityEntry, 'event' | 'body'>, actor: string): string {
  const brief = describeEvent(entry.event) && briefOfKnown(entry.event);
  if (brief) return brief;
  const action = wordsOf(entry, actor).headline.slice(actor.length).replace(/^:? /, '');
  return action.charAt(0).toUpperCase() + action.slice(1);
}

function briefOfKnown(event: TeamEvent): string | undefined {
  const { kind, name, detail = '', revision, files = [], fileCount = files.length, commits = [] } = event;
  const verb = FILE_VERBS.get(kind);
  if (verb) return `${verb} ${fileCount === 1 ? posix.basename(files[0]?.path ?? '') : plural(fileCount, 'file')}`;
  const subject = commits[0]?.subject || shortRevision(revision ?? '');
  const { commitCount = kind === 'commit' ? 1 : 0 } = event;
  switch (kind) {
    case 'commit':
      return commitCount > 1 ? `${commitCount} commits: ${subject}` : (COMMIT_PREFIXES.get(detail) ?? '') + subject;
    case 'push':
      if (detail === 'deleted') return 'Deleted the branch';
      if (detail === 'forced') return 'Force-pushed';
      return detail === 'created' ? 'Pushed the new branch' : `Pushed ${plural(commitCount, 'commit')}`;
    case 'switch':
      return event.branch && (name ? `Switched from ${name}` : 'Switched to it');
    case 'merge':
      return detail === 'pull' ? 'Pulled' : name && `Merged ${name}`;
    case 'rebase':
      return 'Rebased';
    case 'reset':
      return revision && `Reset to ${shortRevision(revision)}`;
    case 'tag':
      return name && `Tagged ${name}`;
    default:
      return undefined;
  }
}
