// A commit and its push are one piece of news.
import { Debouncer } from '../../base/async';
import { Owner } from '../../base/lifecycle';
import { plural } from '../../base/text';
import type { Address } from '../../xmpp/core/address';
import { shortRevision } from '../events/wording';
import { wordsOf, type ActivityEntry } from './entry';

/** A toast cannot be changed, so a commit waits this long for its push. */
export const PUSH_WAIT_MS = 6000;
/** For this long after a commit was told, its push adds nothing. */
export const FOLLOW_UP_MS = 60_000;
/** An older commit was fetched from an archive, which has its push too. */
const LIVE_MS = 5 * 60_000;
const MAX_HELD = 200;

/** Passes events on, but lets a commit wait for its push. */
export class CommitPairing extends Owner {
  private readonly held = new Map<Address, { readonly commits: ActivityEntry[]; readonly waiting: Debouncer }>();
  private told: { readonly commit: ActivityEntry; readonly at: number }[] = [];

  constructor(private readonly tell: (entry: ActivityEntry) => void) {
    super();
    this.own({ dispose: () => this.held.forEach(({ waiting }) => waiting.dispose()) });
  }

  /** A push that `isWantedAlone`, such as one that the user can pull, is told even just after its commit. */
  add(entry: ActivityEntry, isWantedAlone: boolean): void {
    const { from, event, bounce } = entry;
    if (bounce) return this.tell(entry);
    if (event.kind === 'commit' && Date.now() - event.time < LIVE_MS) return this.hold(entry);
    if (event.kind !== 'push') return this.tell(entry);
    const isFollowUp = !this.held.has(from) && this.endsInTold(entry);
    this.release(from);
    if (isWantedAlone || !isFollowUp) this.tell(entry);
  }

  private hold(commit: ActivityEntry): void {
    const { from } = commit;
    const held = this.held.get(from) ?? {
      commits: [],
      waiting: new Debouncer(() => this.release(from), PUSH_WAIT_MS, PUSH_WAIT_MS),
    };
    this.held.set(from, held);
    held.waiting.schedule();
    if (held.commits.push(commit) === MAX_HELD) this.release(from);
  }

  private release(from: Address): void {
    const { commits = [], waiting } = this.held.get(from) ?? {};
    waiting?.dispose();
    this.held.delete(from);
    this.told = [...this.told, ...commits.map((commit) => ({ commit, at: Date.now() }))].slice(-MAX_HELD);
    for (const commit of commits) this.tell(commit);
  }

  private endsInTold(push: ActivityEntry): boolean {
    const { detail, revision } = push.event;
    const isItsTip = ({ commit, at }: CommitPairing['told'][number]): boolean =>
      Date.now() - at < FOLLOW_UP_MS && carries(push, commit) && commit.event.revision === revision;
    return detail !== 'forced' && this.told.some(isItsTip);
  }
}

function carries(push: ActivityEntry, commit: ActivityEntry): boolean {
  const { kind, group, revision, commits = [] } = push.event;
  const isSameSender = push.from === commit.from && group === commit.event.group;
  if (kind !== 'push' || commit.event.kind !== 'commit' || !isSameSender || !revision) return false;
  return [revision, ...commits.map(({ id }) => id)].includes(commit.event.revision ?? '');
}

/** The burst without the commits that one of its pushes carries. */
export function withoutPushedCommits(burst: readonly ActivityEntry[]): ActivityEntry[] {
  const pushes = burst.filter(({ event }) => event.kind === 'push');
  return burst.filter((entry) => !pushes.some((push) => carries(push, entry)));
}

/** The headline of one event of a burst. A push tells of the commits that came with it. */
export function headlineIn(burst: readonly ActivityEntry[], entry: ActivityEntry, actor: string): string {
  const { headline } = wordsOf(entry, actor);
  const { commits: [commit] = [] } = burst.findLast((other) => carries(entry, other))?.event ?? {};
  const { detail, branch, commitCount = 1 } = entry.event;
  if (!commit || !branch) return headline;
  if (detail === 'forced') return `${headline}: ${commit.subject}`;
  return commitCount > 1
    ? `${actor} committed and pushed ${plural(commitCount, 'commit')} to ${branch}, the last: ${commit.subject}`
    : `${actor} committed and pushed ${shortRevision(commit.id)} to ${branch}: ${commit.subject}`;
}
