// Gathers what a catch-up tells of, for the editor and the command line alike.
import { explainFailure } from '../../../base/log';
import { listSome } from '../../../base/text';
import { commitsBeyondAll } from '../../../git/commits';
import { readMainHistory, type MainHistory } from '../../../git/landed';
import type { Address } from '../../../xmpp/core/address';
import type { Project } from '../../project';
import { describeBlindSpot, type NameOf } from '../../radar/findings';
import type { TeammateCheckout } from '../../state/checkouts';
import { digestOf, type Digest, type Told } from './digest';

export interface CatchUp extends Digest {
  readonly project: string;
  /** Such as origin/main. */
  readonly main: string | undefined;
  readonly events: readonly Told[];
  readonly checkouts: readonly TeammateCheckout[];
  /** What it cannot tell of, as sentences. */
  readonly unseen: readonly string[];
}

export interface CatchUpRequest {
  readonly own: Address;
  readonly since: number;
  /** Oldest first. Those of other groups, of strangers and from before `since` are passed over. */
  readonly events: readonly Told[];
  /** What is missing from them. */
  readonly unseen: readonly string[];
  readonly nameOf: NameOf;
}

export async function catchUpOn(project: Project, request: CatchUpRequest): Promise<CatchUp> {
  const { radar, checkouts, membership, published, repository } = project;
  const { own, since, nameOf } = request;
  const group = project.requireGroup();
  const events = request.events.filter(
    ({ from, event }) => event.group === group.id && event.time >= since && membership.teammates.includes(from),
  );
  const unseen = [...request.unseen];
  const [main] = await Promise.all([
    readMainHistory(repository, since).catch((error: unknown) => {
      unseen.push(explainFailure('The history of the main branch was not read', error));
      return undefined;
    }),
    radar.refresh(true),
  ]);
  const fetched = await fetchedPushes(project, main, events);
  const held = new Set(checkouts.mine.map(({ path }) => path));
  const digest = digestOf({
    events,
    main,
    isFetched: (revision) => fetched.has(revision),
    isMine: (path) => held.has(path) || radar.hasChanged(path),
    overlaps: radar.overlaps,
  });
  if (main?.isCut) unseen.push(`Only the latest ${main.commits.length} commits of ${main.name} are listed.`);
  if (group.delivery === 'online-only') unseen.push('This group’s events reach only those who are online.');
  if (published.offReason) unseen.push(published.offReason);
  return {
    ...digest,
    project: group.project,
    main: main?.name,
    events,
    checkouts: [...checkouts.theirs, ...checkouts.mine.map((checkout) => ({ ...checkout, holder: own }))],
    unseen: [...unseen, ...describeBlindSpots(project, nameOf)],
  };
}

/** The revisions of those pushes to main that the clone's copy of it has. */
async function fetchedPushes(
  { repository }: Project,
  main: MainHistory | undefined,
  events: readonly Told[],
): Promise<Set<string>> {
  const revisions = events.flatMap(({ event: { kind, branch, revision } }) =>
    kind === 'push' && branch === main?.branch && revision ? [revision] : [],
  );
  const ids = await repository.resolve(revisions.map((revision) => `${revision}^{commit}`));
  const present = revisions.filter((_, index) => ids[index] !== undefined);
  if (!main || present.length === 0) return new Set();
  const beyond = new Set(await commitsBeyondAll(repository, present, [main.tip]));
  return new Set(present.filter((revision) => !beyond.has(revision)));
}

function describeBlindSpots({ radar: { blindSpots } }: Project, nameOf: NameOf): string[] {
  const silent = blindSpots.flatMap((spot) => (spot.kind === 'silent' ? [nameOf(spot.member)] : []));
  const others = blindSpots
    .filter(({ kind }) => kind !== 'silent')
    .map((spot) => `${describeBlindSpot(spot, nameOf).replace(/\.$/, '')}.`);
  return silent.length > 0 ? [...others, `The radar cannot see the work of ${listSome(silent, 8)}.`] : others;
}
