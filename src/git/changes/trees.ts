// Which files differ between trees, and trees of our own making.
import { groupBy } from '../../base/collections';
import { MODES, type Entry, type Objects, type Tree } from './objects';
import type { ScratchStore } from './scratch';

/** A new file has no `before`, and a deleted one no `after`. */
export interface TreeChange {
  readonly path: string;
  /** For a rename. */
  readonly from?: string;
  readonly before: Entry | undefined;
  readonly after: Entry | undefined;
}

const NOTHING: Tree = new Map();

export function isSameEntry(one: Entry | undefined, other: Entry | undefined): boolean {
  return one?.id === other?.id && one?.mode === other?.mode;
}

export function isRegular(mode: string): boolean {
  return mode.startsWith('100');
}

export function unlessFolder(entry: Entry | undefined): Entry | undefined {
  return entry?.mode === MODES.folder ? undefined : entry;
}

export async function entryAt(objects: Objects, tree: string, path: string): Promise<Entry | undefined> {
  let entry: Entry | undefined = { mode: MODES.folder, id: tree };
  for (const name of path.split('/')) {
    if (entry?.mode !== MODES.folder) return undefined;
    entry = (await objects.tree(entry.id)).get(name);
  }
  return entry;
}

/** Only the folders that differ are read. A rename is a deletion and an addition. */
export async function compareTrees(
  objects: Objects,
  from: string | undefined,
  to: string | undefined,
  prefix = '',
): Promise<TreeChange[]> {
  if (from === to) return [];
  const read = async (id: string | undefined): Promise<Tree> => (id === undefined ? NOTHING : objects.tree(id));
  const folderOf = (entry: Entry | undefined): string | undefined =>
    entry?.mode === MODES.folder ? entry.id : undefined;
  const [older, newer] = await Promise.all([read(from), read(to)]);
  const changes: TreeChange[] = [];
  const below: Promise<TreeChange[]>[] = [];
  for (const name of new Set([...older.keys(), ...newer.keys()])) {
    const [one, other] = [older.get(name), newer.get(name)];
    if (isSameEntry(one, other)) continue;
    const [before, after] = [unlessFolder(one), unlessFolder(other)];
    if (before ?? after) changes.push({ path: prefix + name, before, after });
    below.push(compareTrees(objects, folderOf(one), folderOf(other), `${prefix}${name}/`));
  }
  return changes.concat((await Promise.all(below)).flat());
}

/** A tree that holds just these files. */
export async function writeTree(
  scratch: ScratchStore,
  files: readonly (readonly [path: string, entry: Entry])[],
): Promise<string> {
  const records: { order: Buffer; bytes: Buffer }[] = [];
  // git sorts a folder as if its name ended in a slash.
  for (const [order, inside] of groupBy(files, ([path]) => path.slice(0, path.indexOf('/') + 1) || path)) {
    const below = (): [string, Entry][] => inside.map(([path, entry]) => [path.slice(order.length), entry]);
    const { mode, id } = order.endsWith('/')
      ? { mode: MODES.folder, id: await writeTree(scratch, below()) }
      : inside[0][1];
    const bytes = Buffer.concat([Buffer.from(`${mode} ${order.replace(/\/$/, '')}\0`), Buffer.from(id, 'hex')]);
    records.push({ order: Buffer.from(order), bytes });
  }
  records.sort((a, b) => a.order.compare(b.order));
  return scratch.write('tree', Buffer.concat(records.map(({ bytes }) => bytes)));
}
