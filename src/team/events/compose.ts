// From what git did to the events that tell of it.
import { randomUUID } from 'node:crypto';
import { sum, uniqueBy } from '../../base/collections';
import { singleLine } from '../../base/text';
import { readCommits, type CommitSummary } from '../../git/commits';
import type { Operation } from '../../git/operations/operation';
import type { Repository } from '../../git/repository';
import type { TeamEvent } from '../../xmpp/team/event';
import type { Group } from '../group/group';
import { SharingRules } from '../group/rules';

export type EventFacts = Omit<TeamEvent, 'id' | 'project' | 'group' | 'time'> & { readonly time?: number };

const LISTED_COMMITS = 5;
const LISTED_FILES = 30;
const LISTED_PATH_CHARACTERS = 2000;

export function newEvent(group: Group, facts: EventFacts): TeamEvent {
  return {
    ...facts,
    id: randomUUID(),
    project: group.project,
    group: group.id,
    time: facts.time ?? Date.now(),
    fileCount: facts.files?.length,
  };
}

/** With every file still listed, so that a summary can count them. */
export async function composeEvents(
  operations: readonly Operation[],
  group: Group,
  repository: Repository,
): Promise<TeamEvent[]> {
  if (operations.length === 0) return [];
  const rules = SharingRules.of(group);
  const localBranches = rules.listsBranches ? await repository.localBranches() : [];
  const remotes = operations.some((operation) => operation.kind === 'merge' && operation.source?.includes('/'))
    ? await repository.gitForHistory.lines(['remote'])
    : [];
  const pushed =
    group.ignore.flat().length === 0
      ? []
      : operations.flatMap((operation) => (operation.kind === 'push' ? operation.latestCommits : []));
  // A commit of only ignored paths was not announced, so its push does not name it either.
  const unnamed = [
    ...(
      await readCommits(
        repository,
        pushed.map(({ id }) => id),
      )
    ).values(),
  ].filter(({ files }) => files.length > 0 && rules.visibleFiles(files).length === 0);
  const named = (operation: Operation): Operation =>
    operation.kind === 'push'
      ? {
          ...operation,
          latestCommits: operation.latestCommits.filter(({ id }) => !unnamed.some((commit) => commit.id === id)),
        }
      : operation;
  return operations
    .map(named)
    .flatMap((operation) => rules.restrict(newEvent(group, factsOf(operation, rules, remotes)), localBranches) ?? []);
}

/** Keeps an event small, however much was done. The counts still tell the whole. */
export function shorten(event: TeamEvent): TeamEvent {
  let characters = 0;
  const files = event.files?.slice(0, LISTED_FILES).filter(({ path, from = '' }, index) => {
    characters += path.length + from.length;
    return characters <= LISTED_PATH_CHARACTERS || index === 0;
  });
  return { ...event, files, commits: event.commits?.slice(0, LISTED_COMMITS) };
}

function factsOf(operation: Operation, rules: SharingRules, remotes: readonly string[]): EventFacts {
  const { kind, time, branch } = operation;
  if (operation.kind === 'add') return { kind, time, branch, files: operation.paths.map((path) => ({ path })) };
  const move = { kind, time, branch, revision: operation.revision, previous: operation.previous };
  switch (operation.kind) {
    case 'commit': {
      const files = operation.commits.flatMap((commit) => commit.files);
      const shared = files.filter(({ path }) => rules.sharesPath(path));
      return {
        ...move,
        detail: operation.way === 'commit' ? undefined : operation.way,
        commits: operation.commits.map(summaryOf).reverse(),
        commitCount: operation.commits.length,
        files: uniqueBy(files, ({ path }) => path).map(({ path, status, from }) => ({ path, status, from })),
        insertions: sum(shared, (file) => file.insertions),
        deletions: sum(shared, (file) => file.deletions),
      };
    }
    case 'switch':
      return { ...move, name: operation.from };
    case 'merge':
      return {
        ...move,
        detail: operation.isPull ? 'pull' : undefined,
        name: operation.source && branchIn(operation.source, remotes),
      };
    case 'tag':
      return { ...move, name: operation.name };
    case 'push':
      return {
        ...move,
        name: operation.remote,
        detail: operation.way === 'update' ? undefined : operation.way,
        commits: operation.latestCommits.map(summaryOf),
        commitCount: operation.commitCount,
      };
    default:
      return move;
  }
}

function summaryOf({ id, subject, author }: CommitSummary): CommitSummary {
  return { id, subject: singleLine(subject), author: author && singleLine(author, 80) };
}

/** The bare name of the branch in what was merged, such as `origin/topic~2`, which is what the rules know. */
function branchIn(source: string, remotes: readonly string[]): string | undefined {
  const name = source.replace(/^(refs\/)?(heads|remotes)\//, '').replace(/(~|\^|@\{).*/, '');
  const remote = remotes.find((candidate) => name.startsWith(`${candidate}/`));
  return /^(FETCH_HEAD|-|)$/.test(name) ? undefined : name.slice(remote ? remote.length + 1 : 0);
}
