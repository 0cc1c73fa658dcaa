// What the user has done in a clone since a cursor, in any of its work trees. Nothing here is stored or sent.
import { sameJson } from '../../base/collections';
import type { Repository } from '../repository';
import { movesOfBranch, type BranchCursor } from './branch-scan';
import { currentWorktreeCursor, type Cursor, type WorktreeCursor } from './cursor';
import { firstHeadCursor, scanHead, type HeadScan } from './head-scan';
import { Mishaps } from './mishaps';
import { MoveResolver, type Trail } from './move-resolver';
import type { KnownMove, Operation } from './operation';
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

/** `anyWorkTree` stands for its clone. */
export async function scan(anyWorkTree: Repository, cursor: Cursor, parts: ScanParts): Promise<Scan> {
  const repository = anyWorkTree.allWorkTrees()[0] ?? anyWorkTree;
  const mishaps = new Mishaps(repository);
  const began = Date.now();
  // Refs before HEADs: a push is then never seen before the commit that it carries.
  const knownRefs = cursor.refs ?? (await currentRefCursor(repository));
  const changes = parts.refs
    ? await mishaps.attempt('Pushes and tags', () => scanRefs(repository, knownRefs))
    : undefined;
  const tips = parts.refs || parts.branches || !cursor.branches ? repository.refs.branches() : undefined;
  const heads = await scanHeads(repository, cursor, mishaps);
  // Once HEAD is on another branch, nothing would show any more where a tag was made or a file staged.
  const unsure = heads.filter(needsEverything).map((head) => head.repository.worktreeName);
  if (unsure.length > 0 && !(parts.refs && unsure.every((name) => readsIndex(parts, name))))
    return scan(repository, cursor, { refs: true, index: parts.index === true || [...(parts.index || []), ...unsure] });

  const before = cursor.branches ?? { tips: Object.fromEntries(tips ?? []), time: began };
  const busy = await busyBranches(heads);
  const branchTrails = [...(tips ?? [])]
    .filter(([name]) => !busy.includes(name))
    .map(([name, tip]) => ({
      moves: movesOfBranch(repository.refs, name, tip, before),
      since: before.time,
      isBranch: true,
    }));
  const trails: Trail[] = [...heads.map(({ moves, before }) => ({ moves, since: before.head.time })), ...branchTrails];
  const resolver = new MoveResolver(repository, cursor, mishaps);
  const resolved = await resolver.resolve(trails);
  const [ofHeads, elsewhere] = adoptIntoHeads(resolved.slice(0, heads.length), resolved.slice(heads.length));

  const worktrees = keptCursors(repository, cursor);
  const workTrees: Scan['workTrees'][number][] = [];
  const staged: Operation[] = [];
  const renames: Rename[] = [];
  for (const [index, head] of heads.entries()) {
    const { worktreeName } = head.repository;
    const work = new WorkReader(head.repository, mishaps, head.before);
    workTrees.push({
      repository: head.repository,
      operations: await work.readMoves(ofHeads[index] ?? [], resolver.commits),
    });
    const readIndex = (): Promise<Operation[]> => work.readIndex(head.cursor.place.revision, head.stops);
    if (readsIndex(parts, worktreeName) && !head.waits)
      staged.push(...((await mishaps.attempt('New files', readIndex)) ?? []));
    worktrees[worktreeName] = { head: head.cursor, added: [...work.added], abandoned: work.abandoned };
    renames.push(...work.renames);
  }
  const lines = workTrees.map(({ operations }) => operations);
  for (const moves of elsewhere) {
    const work = new WorkReader(repository, mishaps, { added: addedInRemoved(cursor, worktrees) });
    lines.push(await work.readMoves(moves, resolver.commits));
    renames.push(...work.renames);
  }

  const stops = heads.flatMap((head) => head.stops);
  const ofRefs = changes
    ? [...(await readPushes(repository, changes, mishaps)), ...(await readTags(repository, changes, stops, mishaps))]
    : [];
  const isFound = tips !== undefined && busy.length === 0 && resolver.arrivals.length === cursor.arrivals?.length;
  return {
    repository,
    operations: [...placeAmong(lines.reduce(interleave, []), ofRefs), ...staged],
    workTrees,
    renames,
    notices: mishaps.notices,
    isUnfinished: heads.some(({ waits }) => waits === 'soon'),
    cursor: {
      worktrees,
      hasAllWorktrees: true,
      refs: changes?.cursor ?? knownRefs,
      branches: advanceBranches(before, tips, busy, resolved.slice(0, heads.length).flat(), began),
      // Until the branches' own logs have been read past them, all are needed.
      arrivals:
        isFound && resolver.arrivals.length > 2 * ARRIVALS_KEPT
          ? resolver.arrivals.slice(-ARRIVALS_KEPT)
          : resolver.arrivals,
    },
  };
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

/** With no log, a switch and the commits around it are found apart. This puts them back in their order. */
function adoptIntoHeads(ofHeads: KnownMove[][], ofBranches: KnownMove[][]): [KnownMove[][], KnownMove[][]] {
  let left = ofBranches.filter((moves) => moves.length > 0);
  const adopt = (branch: string | undefined): KnownMove[] => {
    const adopted = left.filter(([first]) => first?.branch === branch);
    left = left.filter((moves) => !adopted.includes(moves));
    return adopted.flat();
  };
  const heads = ofHeads.map((moves) =>
    moves.flatMap((move) => {
      if (move.kind !== 'switch' || !move.isUnlogged) return [move];
      const [earlier, later] = [adopt(move.from), adopt(move.branch)];
      const [first = move] = later;
      return [...earlier, { ...move, time: first.time, revision: later[0]?.previous ?? move.revision }, ...later];
    }),
  );
  return [heads, left];
}

/** A work tree that cannot be read for now keeps its cursor. */
function keptCursors({ allWorktreeNames }: Repository, { worktrees }: Cursor): Cursor['worktrees'] {
  return Object.fromEntries(Object.entries(worktrees).filter(([name]) => allWorktreeNames.includes(name)));
}

function addedInRemoved(cursor: Cursor, remaining: Cursor['worktrees']): string[] {
  return Object.entries(cursor.worktrees).flatMap(([name, { added }]) => (name in remaining ? [] : added));
}

function advanceBranches(
  before: BranchCursor,
  read: ReadonlyMap<string, string> | undefined,
  busy: readonly string[],
  moves: readonly KnownMove[],
  time: number,
): BranchCursor {
  const known = new Map(Object.entries(before.tips));
  const tips = new Map(read ?? known);
  for (const name of busy) {
    const tip = known.get(name);
    if (tip) tips.set(name, tip);
    else tips.delete(name);
  }
  const isReadFurther = busy.length === 0 && !sameJson([...tips].sort(), [...known].sort());
  // What a HEAD's log has told need not be looked for again.
  for (const { kind, branch, previous, revision } of read ? [] : moves)
    if (kind !== 'switch' && branch !== undefined && tips.get(branch) === previous) tips.set(branch, revision);
  return { tips: Object.fromEntries([...tips].sort()), time: isReadFurther ? time : before.time };
}
