// Conflicts that no single file shows: a folder that has moved, and a file where the other side has a folder.
import { groupBy, unique } from '../../../base/collections';
import { foldersOf, parentOf } from '../../../base/paths';
import { MODES } from '../../../git/changes/objects';
import { entryAt, type TreeChange } from '../../../git/changes/trees';
import type { FolderMove, LineFile } from '../../../xmpp/team/sheet';
import type { FileFinding } from '../findings';
import type { History, Version } from '../history';

export interface Side {
  readonly files: readonly LineFile[];
  readonly moves: readonly FolderMove[];
}

/** As git has it: a folder that is gone has moved to where most of its renamed files went. */
export async function findMoves(
  history: History,
  version: Version,
  changes: readonly TreeChange[],
): Promise<FolderMove[]> {
  const votes: FolderMove[] = [];
  for (const { path, from } of changes) {
    let [older, newer] = [parentOf(from ?? ''), parentOf(path)];
    while (older !== '' && older !== newer) {
      votes.push([older, newer]);
      if (older.split('/').at(-1) !== newer.split('/').at(-1)) break;
      [older, newer] = [parentOf(older), parentOf(newer)];
    }
  }
  if (votes.length === 0) return [];
  const occupied = new Set([...version.edits].flatMap(([path, entry]) => (entry ? foldersOf(path) : [])));
  const isGone = async (folder: string): Promise<boolean> => {
    const entry = await entryAt(history.objects, version.tree, folder);
    if (occupied.has(folder)) return false;
    if (entry?.mode !== MODES.folder) return true;
    for (const [name, { mode }] of await history.objects.tree(entry.id)) {
      const path = `${folder}/${name}`;
      if (mode === MODES.folder ? !(await isGone(path)) : !version.edits.has(path)) return false;
    }
    return true;
  };
  const moves: FolderMove[] = [];
  for (const [folder, cast] of groupBy(votes, ([from]) => from)) {
    const [most] = [...groupBy(cast, ([, to]) => to).values()].sort((a, b) => b.length - a.length);
    if (most && (await isGone(folder))) moves.push(most[0]);
  }
  return moves;
}

function arrivals({ files }: Side): string[] {
  return files.filter(({ status }) => status === 'added' || status === 'renamed').map(({ path }) => path);
}

/** The files that `adder` puts into folders that `mover` has moved, each with the place where git would suggest it. */
function strays(adder: Side, mover: Side): { path: string; suggested: string }[] {
  if (mover.moves.length === 0) return [];
  const paths = arrivals(adder);
  // git looks for a folder's move only when a file is added right in it, or in one below it that has moved too.
  const moves = new Map(mover.moves);
  const sought = new Set(paths.flatMap((path) => (moves.has(parentOf(path)) ? [parentOf(path)] : [])));
  const [ownMoves, moversPaths] = [new Map(adder.moves), new Set(arrivals(mover))];
  return paths.flatMap((path) => {
    const folders = foldersOf(path);
    const folder = folders.find((candidate) => moves.has(candidate));
    const target = folder === undefined ? undefined : moves.get(folder);
    if (folder === undefined || target === undefined || !folders.some((candidate) => sought.has(candidate))) return [];
    if (ownMoves.has(target) || moversPaths.has(path)) return [];
    return [{ path, suggested: `${target}${path.slice(folder.length)}`.replace(/^\//, '') }];
  });
}

export function folderConflicts(mine: Side, theirs: Side, stopsAtMoves: boolean): FileFinding[] {
  const conflict = (path: string, cause: string, theirPath?: string): FileFinding => ({
    path,
    cause,
    theirPath,
    verdict: 'conflict',
    ranges: [],
  });
  const [myPaths, theirPaths] = [arrivals(mine), arrivals(theirs)];
  if (myPaths.length + theirPaths.length === 0) return [];
  const inTheWay = (side: Side, others: readonly string[]): string[] => {
    const folders = new Set(others.flatMap(foldersOf));
    return side.files.filter(({ path, status }) => status !== 'deleted' && folders.has(path)).map(({ path }) => path);
  };
  const blocked = unique([...inTheWay(mine, theirPaths), ...inTheWay(theirs, myPaths)]);
  const found = blocked.map((path) => conflict(path, 'it is a file on one side and a folder on the other'));
  if (!stopsAtMoves) return found;
  return [
    ...found,
    ...strays(mine, theirs).map(({ path }) => conflict(path, 'they move the folder that you add it to')),
    ...strays(theirs, mine).map(({ path, suggested }) =>
      conflict(suggested, 'they add it to a folder that you move', path),
    ),
  ];
}
