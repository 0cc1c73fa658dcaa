// From what git did to the events that tell of it.
import { randomUUID } from 'node:crypto';
import { sum, uniqueBy } from '../../base/collections';
import { singleLine } from '../../base/text';
import { readCommits, type CommitSummary } from '../../git/commits';
import type { Operation } from '../../git/operations/operation';
import type { Scan } from '../../git/operations/scanner';
import type { Repository } from '../../git/repository';
import type { TeamEvent } from '../../xmpp/team/event';
import type { Group } from '../group/group';
import { SharingRules } from '../group/rules';
import { shareableRevisions } from './shareable-revisions';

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
export async function composeEvents(scan: Scan, group: Group): Promise<TeamEvent[]> {
  const { repository, cursor } = scan;
  const rules = SharingRules.of(group);
  const operations = scan.operations.filter((operation) => hasEvidence(operation, rules));
  if (operations.length === 0) return [];
  const localBranches = Object.keys(cursor.branches?.tips ?? {});
  const remotes = operations.some((operation) => operation.kind === 'merge' && operation.source?.includes('/'))
    ? await repository.gitForHistory.lines(['remote'])
    : [];
  const mayName = await shareableRevisions(scan, operations, rules);
  const events: TeamEvent[] = [];
  for (const operation of operations) {
    const facts = factsOf(await withoutIgnoredCommits(operation, repository, rules), rules, remotes);
    // A push has made its revisions public, and a commit or a merge makes its own the branch's.
    const isPush = operation.kind === 'push';
    const revision = isPush || mayName(facts.revision) ? facts.revision : undefined;
    const previous = isPush || mayName(facts.previous) ? facts.previous : undefined;
    const isAboutRevision = operation.kind === 'tag' || operation.kind === 'commit';
    const event = rules.restrict(newEvent(group, { ...facts, revision, previous }), localBranches);
    if (event && (revision || !isAboutRevision)) events.push(event);
  }
  return events;
}

/** Where the group keeps anything back, an operation is told only when it is certain that it holds none of that. */
function hasEvidence(operation: Operation, rules: SharingRules): boolean {
  const { kind, branch, orOn = [], isGuess } = operation;
  if (!rules.sharesKind(kind) || (isGuess && (rules.excludesBranches || rules.ignoresPaths))) return false;
  if (kind === 'commit' && rules.ignoresPaths && operation.commits.some(({ lacks }) => lacks === 'files')) return false;
  return [branch, ...orOn].every((name) => rules.sharesBranch(name));
}

/** A commit of only ignored paths was not announced, so its push does not name it either. */
async function withoutIgnoredCommits(
  operation: Operation,
  repository: Repository,
  rules: SharingRules,
): Promise<Operation> {
  if (operation.kind !== 'push' || !rules.ignoresPaths) return operation;
  const commits = await readCommits(
    repository,
    operation.latestCommits.map(({ id }) => id),
  );
  const isNamed = ({ id }: CommitSummary): boolean => {
    const commit = commits.get(id);
    if (!commit || commit.lacks === 'files') return false;
    return commit.files.length === 0 || rules.visibleFiles(commit.files).length > 0;
  };
  return { ...operation, latestCommits: operation.latestCommits.filter(isNamed) };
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
      const isCounted = operation.commits.every(({ lacks }) => !lacks);
      const isListed = operation.commits.every(({ lacks }) => lacks !== 'files');
      const listed = uniqueBy(files, ({ path }) => path).map(({ path, status, from }) => ({ path, status, from }));
      return {
        ...move,
        detail: operation.way === 'commit' ? undefined : operation.way,
        commits: operation.commits.map(summaryOf).reverse(),
        commitCount: operation.commits.length,
        files: isListed ? listed : undefined,
        insertions: isCounted ? sum(shared, (file) => file.insertions) : undefined,
        deletions: isCounted ? sum(shared, (file) => file.deletions) : undefined,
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
