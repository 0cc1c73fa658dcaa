// What the user has done in a clone since a cursor, in any of its work trees. Nothing here is stored or sent.
import type { Commit } from '../commits';
import type { Repository } from '../repository';
import type { WaitingCommand } from '../waiting-command';
import { currentWorktreeCursor, type Cursor, type WorktreeCursor } from './cursor';
import { Mishaps } from './mishaps';
import { movesOfBranch, stopsOfBranch, withMoves, withTips } from './moves/branch-scan';
import type { Stop } from './moves/head-moves';
import { firstHeadCursor, scanHead, type HeadScan } from './moves/head-scan';
import { MoveResolver, type ResolvedMoves } from './moves/move-resolver';
import type { Operation } from './operation';
import { interleave, placeAmong } from './order';
import { readPushes } from './pushes';
import { currentRefCursor, scanRefs } from './ref-scan';
import { readTags } from './tags';
import { WorkReader, type Rename } from './work-reader';

export interface Scan {
  /** The work tree through which what they all share was read. */
  readonly repository: Repository;
  readonly operations: readonly Operation[];
  /** The moves of each work tree's HEAD. */
  readonly workTrees: readonly { readonly repository: Repository; readonly operations: readonly Operation[] }[];
  readonly renames: readonly Rename[];
  /** What had to be left out, for the user. */
  readonly notices: readonly string[];
  /** git was in the middle of something, and nothing may tell when it has ended. */
  readonly isUnfinished: boolean;
  readonly cursor: Cursor;
}

/** Every HEAD is always read. The rest costs more, and is read when it has changed. */
export interface ScanParts {
  /** Of all work trees, or of those with these names. */
  readonly index: boolean | readonly string[];
  /** Remote-tracking refs and tags, and local branches too. */
  readonly refs: boolean;
  readonly branches?: boolean;
}

interface WorkTreeScan extends HeadScan {
  readonly repository: Repository;
  readonly before: WorktreeCursor;
}

const ARRIVALS_KEPT = 50;
/** A script may never stop moving HEAD. */
const MOST_ATTEMPTS = 5;

/** `anyWorkTree` stands for its clone. */
export async function scan(
  anyWorkTree: Repository,
  cursor: Cursor,
  parts: ScanParts,
  commitReader?: WaitingCommand,
  attempt = 1,
): Promise<Scan> {
  const repository = anyWorkTree.allWorkTrees()[0] ?? anyWorkTree;
  const mishaps = new Mishaps(repository);
  const began = Date.now();
  const stampsBefore = parts.refs ? headStamps(repository) : '';
  // Refs before HEADs: a push is then never seen before the commit that it carries.
  const knownRefs = cursor.refs ?? (await currentRefCursor(repository));
  const changes = await mishaps.attempt('Pushes and tags', () =>
    parts.refs ? scanRefs(repository, knownRefs) : undefined,
  );
  const tips = parts.refs || parts.branches || !cursor.branches ? repository.refs.branches() : undefined;
  const heads = await scanHeads(repository, cursor, mishaps);
  // Once HEAD is on another branch, nothing would show any more where a tag was made or a file staged.
  const unsure = heads.filter(needsEverything).map((head) => head.repository.worktreeName);
  if (unsure.length > 0 && attempt < MOST_ATTEMPTS) {
    const areRefsAsNew = parts.refs && stampsBefore === headStamps(repository);
    const index = parts.index === true || [...(parts.index || []), ...unsure];
    if (!areRefsAsNew || !unsure.every((name) => readsIndex(parts, name)))
      return scan(repository, cursor, { refs: true, index }, commitReader, attempt + 1);
  }

  const knownBranches = cursor.branches ?? { tips: Object.fromEntries(tips ?? []), time: began };
  const busy = await busyBranches(heads);
  const resolver = new MoveResolver(repository, cursor, mishaps, commitReader);
  const { ofHeads, ofBranches } = await resolver.resolve(
    heads.map(({ moves, before }) => ({ moves, since: before.head.time })),
    [...(tips ?? [])]
      .filter(([name]) => !busy.includes(name))
      .map(([name, tip]) => ({
        moves: movesOfBranch(repository.refs, name, tip, knownBranches),
        since: knownBranches.time,
      })),
  );
  const work = await readWork({
    repository,
    cursor,
    parts,
    mishaps,
    heads,
    ofHeads,
    ofBranches,
    commits: resolver.commits,
  });
  // Those of HEADs go last, since of two at one time the later is taken for the likelier.
  const stops = [
    ...[...(changes?.tags.length ? (tips ?? []) : [])].flatMap(([name, tip]) =>
      stopsOfBranch(repository.refs, name, tip, knownBranches),
    ),
    ...stopsOfRemoved(repository, cursor),
    ...heads.flatMap((head) => head.stops),
  ];
  const pushes = changes ? await readPushes(repository, changes, mishaps) : [];
  const tags = changes ? await readTags(repository, changes, stops, mishaps) : [];
  // Until the branches' own logs have been read past them, all arrivals are needed.
  const { arrivals } = resolver;
  const areBehind = tips !== undefined && busy.length === 0 && arrivals.length === cursor.arrivals?.length;
  return {
    repository,
    operations: [...placeAmong(work.moves, [...pushes, ...tags]), ...work.staged],
    workTrees: work.workTrees,
    renames: work.renames,
    notices: mishaps.notices,
    isUnfinished: heads.some(({ waits }) => waits === 'soon'),
    cursor: {
      worktrees: work.cursors,
      hasAllWorktrees: true,
      refs: changes?.cursor ?? knownRefs,
      branches: tips ? withTips(knownBranches, tips, busy, began) : withMoves(knownBranches, ofHeads.flat()),
      arrivals: areBehind && arrivals.length > 2 * ARRIVALS_KEPT ? arrivals.slice(-ARRIVALS_KEPT) : arrivals,
    },
  };
}

interface Findings extends ResolvedMoves {
  readonly repository: Repository;
  readonly cursor: Cursor;
  readonly parts: ScanParts;
  readonly mishaps: Mishaps;
  readonly heads: readonly WorkTreeScan[];
  readonly commits: ReadonlyMap<string, Commit>;
}

interface Work extends Pick<Scan, 'workTrees' | 'renames'> {
  readonly moves: readonly Operation[];
  readonly staged: readonly Operation[];
  readonly cursors: Cursor['worktrees'];
}

async function readWork({
  repository,
  cursor,
  parts,
  mishaps,
  heads,
  ofHeads,
  ofBranches,
  commits,
}: Findings): Promise<Work> {
  const names = repository.allWorktreeNames;
  const stored = Object.entries(cursor.worktrees);
  // A work tree that cannot be read for now keeps its cursor.
  const cursors = Object.fromEntries(stored.filter(([name]) => names.includes(name)));
  const workTrees: Scan['workTrees'][number][] = [];
  const staged: Operation[] = [];
  const renames: Rename[] = [];
  for (const [index, head] of heads.entries()) {
    const name = head.repository.worktreeName;
    const reader = new WorkReader(head.repository, mishaps, head.before);
    workTrees.push({ repository: head.repository, operations: await reader.readMoves(ofHeads[index] ?? [], commits) });
    if (readsIndex(parts, name) && !head.waits) {
      const added = await mishaps.attempt('New files', () => reader.readIndex(head.cursor.place.revision, head.stops));
      staged.push(...(added ?? []));
    }
    cursors[name] = { head: head.cursor, added: [...reader.added], abandoned: reader.abandoned };
    renames.push(...reader.renames);
  }
  const lines = workTrees.map(({ operations }) => operations);
  const addedInRemoved = stored.flatMap(([name, { added }]) => (names.includes(name) ? [] : added));
  const reader = new WorkReader(repository, mishaps, { added: addedInRemoved });
  for (const moves of ofBranches) lines.push(await reader.readMoves(moves, commits));
  return { moves: lines.reduce(interleave, []), staged, workTrees, cursors, renames: [...renames, ...reader.renames] };
}

function stopsOfRemoved({ allWorktreeNames }: Repository, { worktrees }: Cursor): Stop[] {
  return Object.entries(worktrees).flatMap(([name, { head }]) => {
    const { branch, revision } = head.place;
    return revision && !allWorktreeNames.includes(name) ? [{ branch, revision, time: 0 }] : [];
  });
}

function headStamps(repository: Repository): string {
  return repository
    .allWorkTrees()
    .map(({ refs }) => refs.headStamp())
    .join();
}

function readsIndex({ index }: ScanParts, name: string): boolean {
  return typeof index === 'boolean' ? index : index.includes(name);
}

function needsEverything({ moves, stops }: HeadScan): boolean {
  const isUnlogged = moves.some((move) => move.kind === 'unknown' && move.isUnlogged);
  return isUnlogged || stops.some(({ branch, isGuess }) => isGuess ?? branch !== stops[0]?.branch);
}

async function scanHeads(clone: Repository, cursor: Cursor, mishaps: Mishaps): Promise<WorkTreeScan[]> {
  const heads: WorkTreeScan[] = [];
  for (const repository of clone.allWorkTrees()) {
    await mishaps.attempt(`Work in the folder ${repository.root}`, async () => {
      const isNew = cursor.hasAllWorktrees && repository.worktreeName !== '';
      const before =
        repository.ownPartOf(cursor.worktrees) ??
        (isNew ? { head: firstHeadCursor(repository), added: [] } : await currentWorktreeCursor(repository));
      heads.push({ ...(await scanHead(repository, before.head)), repository, before });
    });
  }
  return heads;
}

/** Branches whose latest moves a HEAD has yet to tell of. */
async function busyBranches(heads: readonly WorkTreeScan[]): Promise<string[]> {
  const busy: (string | undefined)[] = [];
  for (const { waits, cursor, repository } of heads)
    if (waits ?? cursor.place.rebasingFrom) busy.push(cursor.place.branch, await repository.workingBranch());
  return busy.filter((name) => name !== undefined);
}
