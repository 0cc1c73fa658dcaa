// A stretch of a group's activity, summed up. Pure.
import { groupBy, sum, unique, uniqueBy } from '../../../base/collections';
import { plural } from '../../../base/text';
import type { MainHistory } from '../../../git/landed';
import type { Address } from '../../../xmpp/core/address';
import type { TeamEvent } from '../../../xmpp/team/event';
import { EVENT_KINDS } from '../../group/group';
import { describeSource, type NameOf, type Overlap, type Verdict } from '../../radar/findings';
import type { ActivityEntry } from '../entry';

export type Told = Pick<ActivityEntry, 'from' | 'event' | 'body'>;

export interface Facts {
  /** Of teammates, oldest first. */
  readonly events: readonly Told[];
  readonly main: MainHistory | undefined;
  /** Whether the clone's main branch has this revision. */
  readonly isFetched: (revision: string) => boolean;
  /** Whether the user has changed or checked out the file. */
  readonly isMine: (path: string) => boolean;
  /** Worst first. */
  readonly overlaps: readonly Pick<Overlap, 'path' | 'verdict' | 'owner' | 'member' | 'branch'>[];
}

export interface Landing {
  readonly id: string;
  readonly subject: string;
  readonly time: number;
  /** Who pushed it, where that was announced. */
  readonly member?: Address;
  /** As git has it. */
  readonly author?: string;
  readonly isFetched: boolean;
}

export interface Touch {
  readonly path: string;
  /** The radar's worst verdict on it now. */
  readonly verdict?: Verdict;
  readonly by: readonly Pick<Overlap, 'owner' | 'member' | 'branch'>[];
}

/** What one person did on one branch. */
export interface Work {
  readonly member: Address;
  readonly branch?: string;
  /** Of the latest event. */
  readonly time: number;
  readonly commitCount: number;
  /** Those that the events name, newest first. */
  readonly commits: readonly { readonly id: string; readonly subject: string }[];
  /** Undefined when nothing was pushed or committed. */
  readonly state?: 'pushed' | 'partly pushed' | 'not pushed' | 'deleted';
  /** Such as "rebased" or "tagged v1". */
  readonly also: readonly string[];
}

export interface Digest {
  /** Newest first. */
  readonly landed: readonly Landing[];
  /** How many more commits were pushed to main than their events name. */
  readonly unnamed: number;
  /** Worst first. */
  readonly touches: readonly Touch[];
  /** By person, and then the latest first. */
  readonly work: readonly Work[];
}

export function digestOf(facts: Facts): Digest {
  const telling = facts.events.filter(({ event }) => isCommitOrPush(event) || asideOf(event) !== undefined);
  const byPlace = groupBy(telling, ({ from, event }) => `${from} ${event.branch ?? ''}`);
  const work = [...byPlace.values()].map(workOf).sort((a, b) => a.member.localeCompare(b.member) || b.time - a.time);
  return { ...landingsOf(facts), touches: touchesOf(facts), work };
}

function landingsOf({ events, main, isFetched }: Facts): Pick<Digest, 'landed' | 'unnamed'> {
  const pushes = events.filter(({ event }) => event.kind === 'push' && event.branch === (main?.branch ?? 'main'));
  const announced = pushes.toReversed().flatMap(({ from, event: { commits = [], time, revision = '' } }) =>
    commits.map(({ id, subject, author }): Landing => ({
      id,
      subject,
      author,
      time,
      member: from,
      isFetched: isFetched(revision),
    })),
  );
  const fetched = (main?.commits ?? []).map(({ id, subject, author, time }): Landing => ({
    id,
    subject,
    author,
    time,
    isFetched: true,
  }));
  const unfetched = pushes.filter(({ event }) => !isFetched(event.revision ?? ''));
  // What is not fetched is the newer, whatever the clocks say.
  const newestFirst = (a: Landing, b: Landing): number => Number(a.isFetched) - Number(b.isFetched) || b.time - a.time;
  return {
    landed: uniqueBy([...fetched, ...announced], ({ id }) => id).sort(newestFirst),
    unnamed: sum(unfetched, ({ event }) => Math.max(0, (event.commitCount ?? 0) - (event.commits?.length ?? 0))),
  };
}

function touchesOf({ events, main, isMine, overlaps }: Facts): Touch[] {
  const committed = events.flatMap(({ from, event: { kind, branch, files = [] } }) =>
    (kind === 'commit' ? files : [])
      .flatMap((file) => [file.path, ...(file.from === undefined ? [] : [file.from])])
      .map((path) => ({ path, owner: 'teammate' as const, member: from, branch })),
  );
  const landed = (main?.commits ?? [])
    .flatMap(({ files, isOwn }) => (isOwn ? [] : files))
    .map((path) => ({ path, owner: 'pushed' as const, member: undefined, branch: main?.name }));
  const others = overlaps.filter(({ owner }) => owner !== 'you');
  const changed = [...committed, ...landed]
    .filter(({ path }) => isMine(path))
    .sort((a, b) => a.path.localeCompare(b.path));
  return [...groupBy([...others, ...changed], ({ path }) => path)].map(([path, sources]) => ({
    path,
    verdict: others.find((overlap) => overlap.path === path)?.verdict,
    by: uniqueBy(
      sources.map(({ owner, member, branch }) => ({ owner, member, branch })),
      (source) => describeSource(source, String),
    ),
  }));
}

function workOf(told: [Told, ...Told[]]): Work {
  const events = told.map(({ event }) => event);
  const amended = new Set(events.flatMap(({ detail, previous }) => (detail === 'amend' ? [previous] : [])));
  const made = events.filter(({ kind }) => kind === 'commit');
  const commits = made.toReversed().flatMap((event) => event.commits ?? []);
  const replaced = commits.filter(({ id }) => amended.has(id));
  return {
    member: told[0].from,
    branch: told[0].event.branch,
    time: Math.max(...events.map(({ time }) => time)),
    commitCount: sum(made, ({ commitCount = 1 }) => commitCount) - replaced.length,
    commits: commits.filter(({ id }) => !amended.has(id)).map(({ id, subject }) => ({ id, subject })),
    state: stateOf(events),
    also: unique(events.flatMap((event) => asideOf(event) ?? [])),
  };
}

function isCommitOrPush({ kind }: TeamEvent): boolean {
  return kind === 'commit' || kind === 'push';
}

function stateOf(events: readonly TeamEvent[]): Work['state'] {
  const last = events.findLast(isCommitOrPush);
  if (!last) return undefined;
  if (last.kind === 'push') return last.detail === 'deleted' ? 'deleted' : 'pushed';
  return events.some(({ kind }) => kind === 'push') ? 'partly pushed' : 'not pushed';
}

/** Switches, pulls, adds and checkouts leave nothing that the rest does not tell. */
function asideOf({ kind, detail, name, note }: TeamEvent): string | undefined {
  if (kind === 'push') return detail === 'forced' ? 'force-pushed' : undefined;
  if (kind === 'merge') return detail === 'pull' ? undefined : `merged ${name ?? 'a branch'}`;
  if (kind === 'tag') return `tagged ${name ?? 'a release'}`;
  if (kind === 'rebase') return 'rebased';
  if (kind === 'reset') return 'reset';
  return EVENT_KINDS.includes(kind) ? undefined : (note ?? kind);
}

/** Such as "3 commits, pushed, rebased". */
export function describeWork({ commitCount, state, also }: Work): string {
  return [commitCount > 0 && plural(commitCount, 'commit'), state, ...also].filter(Boolean).join(', ');
}

export function describeTouch({ by }: Touch, nameOf: NameOf): string {
  return by.map((source) => describeSource(source, nameOf)).join(', ');
}
