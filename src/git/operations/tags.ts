// Tells the user's tags from fetched ones, and on which branch each was made. git logs neither.
import { unique } from '../../base/collections';
import { commitsBeyond } from '../commits';
import { HEADS, REMOTES, TAGS, type RefWrite } from '../refs/ref-store';
import type { Repository } from '../repository';
import type { Mishaps } from './mishaps';
import type { Stop } from './moves/head-moves';
import type { Occasion, Operation } from './operation';
import type { RefChanges } from './ref-scan';

interface Tag {
  readonly target: string;
  /** Only an annotated tag has these. */
  readonly tagger?: string;
  readonly time?: number;
  readonly write: RefWrite | undefined;
}

/** `stops` are the places where any HEAD has been since the refs were last read. */
export async function readTags(
  repository: Repository,
  changes: RefChanges,
  stops: readonly Stop[],
  mishaps: Mishaps,
): Promise<Operation[]> {
  const lines = changes.fetchRecord.matchAll(/^(\w+)\t.*\ttag '(\S+)' of /gm);
  const fetched = new Map([...lines].map(([, id, name]) => [name, id]));
  const operations: Operation[] = [];
  for (const ref of changes.tags) {
    const [name, id = ''] = [ref.slice(TAGS.length), changes.cursor.refs[ref]];
    if (fetched.get(name) === id) continue;
    await mishaps.attempt('A tag', async () => {
      const tag = await readTag(repository, ref, id);
      if (!(await isOwn(repository, tag, changes))) return;
      const order = tag.write?.order;
      const place = placeOf(repository, tag, changes, stops);
      operations.push({ kind: 'tag', name, revision: tag.target, time: timeOf(tag, changes), order, ...place });
    });
  }
  return operations;
}

async function readTag(repository: Repository, ref: string, id: string): Promise<Tag> {
  const output = await repository.gitForHistory.text(['cat-file', '--batch'], { input: `${id}\n` });
  const [header = ''] = output.split('\n\n');
  const write = repository.refs.lastWrite(ref);
  if (header.startsWith(`${id} missing`)) throw new Error('what it points at is missing');
  if (!header.startsWith(`${id} tag `)) return { target: id, write };
  const [, tagger = '', seconds] = /^tagger .*<(.*)> (\d+)/m.exec(header) ?? [];
  const [target = id] = await repository.resolve([`${id}^{}`]);
  return { target, tagger, time: seconds ? Number(seconds) * 1000 : undefined, write };
}

function timeOf({ time, write }: Tag, { updates }: RefChanges): number {
  const next = write && updates.find(({ order }) => order > write.order);
  return time ?? Math.floor(Math.min(write?.latest ?? Date.now(), next ? next.time + 999 : Infinity));
}

async function isOwn(repository: Repository, { target, tagger, write }: Tag, changes: RefChanges): Promise<boolean> {
  const { fetchedAt, before, updates } = changes;
  if (tagger !== undefined) return tagger.toLowerCase() === (await repository.userEmail())?.toLowerCase();
  // Some programs fetch and leave no trace but the refs.
  const isUnloggedFetch = updates.some(({ by, revision }) => by === 'unlogged' && revision === target);
  if (!isUnloggedFetch && (fetchedAt === undefined || (write && write.earliest > fetchedAt))) return true;
  // Nobody else can have tagged a commit of the user's that had not yet left this clone.
  const published = [
    ...Object.entries(before.refs).flatMap(([ref, id]) => (ref.startsWith(REMOTES) ? [id] : [])),
    ...updates.flatMap(({ order, revision }) => (write && order > write.order ? [] : [revision])),
  ];
  return (await commitsBeyond(repository, target, published)).length > 0 && repository.isCommittedByUser(target);
}

/** Where a HEAD stood at the tagged commit, or else wherever one stood. */
function placeOf(
  { refs }: Repository,
  { target, write }: Tag,
  { branches }: RefChanges,
  stops: readonly Stop[],
): Omit<Occasion, 'time'> {
  const isRuledOut = ({ branch, revision }: Stop): boolean => {
    if (!write || branch === undefined || !branches.has(branch)) return false;
    const hadMovedOn =
      branches.get(branch) !== revision && write.order > (refs.lastWrite(HEADS + branch)?.order ?? Infinity);
    return hadMovedOn || write.order < (refs.orderOfCreation(HEADS + branch) ?? -Infinity);
  };
  const atTarget = stops.filter((stop) => stop.revision === target && !isRuledOut(stop));
  const possible = (atTarget.length > 0 ? atTarget : stops).toSorted((a, b) => a.time - b.time);
  return {
    branch: possible.at(-1)?.branch,
    orOn: unique(possible.map(({ branch }) => branch)),
    isGuess: possible.some(({ isGuess }) => isGuess),
  };
}
