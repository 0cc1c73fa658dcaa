// An event in words, for the body that is sent and for the views that show it.
import { listSome, plural } from '../../base/text';
import type { TeamEvent } from '../../xmpp/team/event';

export interface EventWords {
  /** Follows the name of the actor. */
  readonly action: string;
  readonly details: readonly string[];
}

const NAMED_FILES = 5;
const LATE_MS = 5 * 60_000;
const COMMIT_VERBS: Record<string, string | undefined> = {
  amend: 'amended',
  revert: 'committed the revert',
  'cherry-pick': 'cherry-picked',
};

export function shortRevision(revision: string): string {
  return revision.slice(0, 7);
}

export function writeBody(event: TeamEvent, actor: string, now = Date.now()): string {
  const words = describeEvent(event);
  const when =
    now - event.time > LATE_MS ? [`At ${new Date(event.time).toISOString().slice(0, 16).replace('T', ' ')} UTC`] : [];
  const headline = words ? `${actor} ${words.action}` : `${actor}: ${event.note ?? event.kind}`;
  return [`[${event.project}] ${headline}`, ...(words?.details ?? []), ...when].join('\n');
}

/** Undefined for a kind that Mercury does not know, or an event that lacks its facts. It is then shown by its body. */
export function describeEvent(event: TeamEvent): EventWords | undefined {
  const { kind, branch, name, repeats = 1 } = event;
  if (kind === 'share')
    return {
      action: 'shared this project with you',
      details: [event.url ? `Clone it from ${event.url}` : undefined].filter((line) => line !== undefined),
    };
  if (kind === 'push') return describePush(event);
  if (kind === 'add') return describeFiles(event, 'added', onBranch(branch));
  if (kind === 'checkout') return describeFiles(event, 'checked out', event.note ? `: ${event.note}` : '');
  if (kind === 'undo-checkout') return describeFiles(event, 'undid the checkout of', '');
  // A revision is left out where it may be an excluded branch's.
  const revision = event.revision && shortRevision(event.revision);
  if (kind === 'commit') return revision ? describeCommit(event, revision) : undefined;
  const target = branch ?? 'a detached HEAD';
  const was = event.previous ? ` (was ${shortRevision(event.previous)})` : '';
  const now = revision ? `, now at ${revision}` : '';
  const action = new Map([
    ['switch', `switched${name ? ` from ${name}` : ''} to ${branch ?? revision ?? target}`],
    ['merge', `${event.detail === 'pull' ? 'pulled' : `merged${name ? ` ${name}` : ''}`} into ${target}${now}`],
    ['rebase', `rebased ${target}${now}${was}`],
    ['reset', `reset ${target}${revision ? ` to ${revision}` : ''}${was}`],
    ['tag', revision && `tagged ${revision} as ${name ?? 'a release'}`],
  ]).get(kind);
  if (!revision && !branch) return undefined;
  return action === undefined
    ? undefined
    : { action: action + (repeats > 1 ? `, the last of ${repeats}` : ''), details: [] };
}

function onBranch(branch: string | undefined): string {
  return branch ? ` on ${branch}` : '';
}

function fileList({ files = [], fileCount }: TeamEvent): string {
  return listSome(
    files.map(({ path }) => path),
    NAMED_FILES,
    fileCount ?? files.length,
  );
}

function subjects({ commits = [], commitCount = commits.length }: TeamEvent): string[] {
  const rest = commitCount - commits.length;
  const lines = commits.map(
    ({ id, subject, author }) => `${shortRevision(id)} ${subject}${author ? ` (${author})` : ''}`,
  );
  return rest > 0 && lines.length > 0 ? [...lines, `and ${plural(rest, 'more', 'more')}`] : lines;
}

function describeFiles(event: TeamEvent, verb: string, ending: string): EventWords | undefined {
  const count = event.fileCount ?? event.files?.length ?? 0;
  if (!event.files?.length) return undefined;
  return count === 1
    ? { action: `${verb} ${fileList(event)}${ending}`, details: [] }
    : { action: `${verb} ${plural(count, 'file')}${ending}`, details: [fileList(event)] };
}

function describeCommit(event: TeamEvent, revision: string): EventWords | undefined {
  const { commits: [commit] = [], commitCount = 1, insertions, deletions = 0, detail = '' } = event;
  if (!commit) return undefined;
  const counts = insertions === undefined ? '' : ` (+${insertions} -${deletions})`;
  const files = event.files?.length ? [fileList(event) + counts] : [];
  if (commitCount > 1)
    return {
      action: `${detail === 'cherry-pick' ? 'cherry-picked' : 'made'} ${plural(commitCount, 'commit')}${onBranch(event.branch)}`,
      details: [...subjects(event), ...files],
    };
  const verb = (Object.hasOwn(COMMIT_VERBS, detail) ? COMMIT_VERBS[detail] : undefined) ?? 'committed';
  return {
    action: `${verb} ${revision}${onBranch(event.branch)}: ${commit.subject}`,
    details: [...files, ...(commit.author ? [`Written by ${commit.author}`] : [])],
  };
}

function describePush(event: TeamEvent): EventWords | undefined {
  const { branch, name, revision, previous, detail, commitCount = 0 } = event;
  if (!branch) return undefined;
  const target = name ? `${name}/${branch}` : branch;
  if (detail === 'deleted')
    return {
      action: `deleted the branch ${target}${previous ? ` (was ${shortRevision(previous)})` : ''}`,
      details: [],
    };
  if (!revision) return undefined;
  const commits = plural(commitCount, 'commit');
  const forced = `force-pushed ${target}${previous ? ` from ${shortRevision(previous)}` : ''} to ${shortRevision(revision)}`;
  const action =
    detail === 'forced'
      ? forced
      : detail === 'created'
        ? `pushed the new branch ${target} with ${commits}`
        : `pushed ${commits} to ${target}`;
  return { action, details: subjects(event) };
}
