// Brings another line of work to the base at which git would merge it with the user's.
import { groupBy, unique } from '../../../base/collections';
import { MemoByObject } from '../../../base/memo';
import type { CommitNode } from '../../../git/changes/objects';
import type { FolderMove, LineFile, LineView, SharedLine } from '../../../xmpp/team/sheet';
import type { Doubt } from '../findings';
import { namesOf, type Base, type History } from '../history';
import { changesAt, type LocalWork } from '../own/line';
import type { Main } from '../own/own-lines';
import { abbreviate } from '../shared-work';
import { findMoves } from './folders';
import { fromLaterBase, fromOlderBase, originOf } from './verdict';

export interface PlacedFile extends LineFile {
  /** With a doubt, only its names can be trusted. */
  readonly doubt?: Doubt;
  /** Its ranges of unknown content may be no change at all. */
  readonly isVague?: boolean;
  /** The digests of the ranges that are the line's own, where others came with main. */
  readonly ownRanges?: ReadonlySet<string>;
}

export interface Placed {
  readonly files: readonly PlacedFile[];
  readonly moves: readonly FolderMove[];
  /** For a name that is not among `files`: whether the line may change it all the same. */
  readonly mayChange: (name: string) => boolean;
}

/** What this clone holds of a published line. */
export interface Located {
  readonly tip: CommitNode | undefined;
  readonly fork: Base | undefined;
  /** Commits that lie under the line. */
  readonly commits: readonly string[];
}

const located = new MemoByObject<SharedLine, Promise<Located>>(1);

export function locate(history: History, line: SharedLine, main: Main | undefined): Promise<Located> {
  return located.get(line, String(history.epoch), async () => {
    const [tip] = await history.held(line.tip ? [line.tip] : []);
    const fork = line.kind === 'main' || !line.views[0] ? undefined : await history.baseOf(line.views[0].base);
    if (tip) return { tip, fork, commits: [tip.id] };
    const held = await history.held([...line.commits, ...line.views.flatMap(({ base }) => base)]);
    // A fork point that is not here is newer than all of main that is.
    return { tip, fork, commits: unique([...held.map(({ id }) => id), ...(!fork && main ? [main.tip] : [])]) };
  });
}

/** Where git would merge the two. Undefined when they have nothing in common here. */
export async function meet(
  history: History,
  head: CommitNode | undefined,
  others: readonly string[],
): Promise<{ base: Base; doubt?: Doubt } | undefined> {
  const bases = head ? (await history.graph.diverge([head.id], others)).bases : [];
  if (bases.length === 0) return undefined;
  const base = await history.baseOf(bases);
  const standIn = base ?? (await history.baseOf(bases.slice(0, 1)));
  return standIn && { base: standIn, doubt: base ? undefined : 'merge bases' };
}

/** Only files for which `needsLines` holds are read. */
export async function placeLocal(
  history: History,
  work: LocalWork,
  base: Base,
  needsLines: (name: string) => boolean,
): Promise<Placed> {
  const changes = await changesAt(history, work, base);
  const detailed = await history.detail(changes.filter((change) => namesOf(change).some(needsLines)));
  const byPath = new Map(detailed.map((file) => [file.path, file]));
  const files = changes.map((change): PlacedFile => {
    const file = byPath.get(change.path);
    const isUnread = file?.was && file.digest && !file.hunks && !file.isBinary && !file.mode;
    return isUnread ? { ...file, doubt: 'unreadable' } : (file ?? history.outline(change));
  });
  return { files, moves: await findMoves(history, work.version, changes), mayChange: () => false };
}

export function isViewOn({ base }: LineView, { commits }: Base): boolean {
  return base.map(abbreviate).sort().join() === commits.map(abbreviate).sort().join();
}

/** `view` lists the line's files. Each is taken from whichever view can be brought to `base`. */
export async function placeShared(history: History, line: SharedLine, view: LineView, base: Base): Promise<Placed> {
  if (isViewOn(view, base))
    return { files: view.files, moves: view.moves, mayChange: mayChangeBeyond(history, view, view.files) };
  const exact = line.views.find((other) => isViewOn(other, base));
  const listed = new Map(view.files.map((file) => [file.path, file]));
  const restated = new Map(exact?.files.map((file) => [file.path, file]));
  const versions = groupBy(
    line.views.flatMap((owner) => owner.files.map((file) => ({ file, owner }))),
    ({ file }) => file.path,
  );
  const files: PlacedFile[] = [];
  for (const path of new Set([...listed.keys(), ...restated.keys()])) {
    const own = listed.get(path);
    const file = restated.get(path) ?? (await bringTo(history, base, versions.get(path) ?? []));
    if (!file) continue;
    files.push(
      file === own || !own
        ? file
        : { ...file, edited: own.edited, ownRanges: new Set(own.hunks?.map(({ digest }) => digest)) },
    );
  }
  const mayChange = mayChangeBeyond(history, view, [...listed.values(), ...restated.values()]);
  return { files, moves: (exact ?? view).moves, mayChange };
}

function mayChangeBeyond(history: History, view: LineView, told: readonly LineFile[]): Placed['mayChange'] {
  if (view.omitted === 0) return () => false;
  const known = new Set(told.flatMap(namesOf).map((name) => history.hashOfName(name)));
  return (name) => {
    const hash = history.hashOfName(name);
    return !known.has(hash) && (view.names?.has(hash) ?? !view.spared?.has(hash));
  };
}

/** Undefined when the file is the same there as in `base`. */
async function bringTo(
  history: History,
  base: Base,
  versions: readonly { readonly file: LineFile; readonly owner: LineView }[],
): Promise<PlacedFile | undefined> {
  const [first] = versions;
  if (!first) return undefined;
  const { path, digest, status } = first.file;
  if ((digest !== undefined || status === 'deleted') && digest === (await history.digestAt(base, path)))
    return undefined;
  // Most files are the same in both bases, and their ranges then hold as they are.
  for (const { file } of versions) {
    const isTold = file.was !== undefined || file.status === 'added';
    if (isTold && file.was === (await history.digestAt(base, originOf(file) ?? path))) return file;
  }
  for (const { file, owner } of versions) {
    const theirBase = await history.baseOf(owner.base);
    if (theirBase) return moveBase(history, file, theirBase, base);
  }
  return {
    ...first.file,
    hunks: undefined,
    doubt: digest === undefined && status !== 'deleted' ? 'names only' : 'not fetched',
  };
}

async function moveBase(
  history: History,
  file: LineFile,
  theirBase: Base,
  base: Base,
): Promise<PlacedFile | undefined> {
  const name = originOf(file) ?? file.path;
  if (await history.isUnder(base, theirBase)) {
    const changes = await history.changes(base, history.versionOf(theirBase));
    const [between] = await history.detail(changes.filter(({ path, after }) => path === name && after));
    return between ? fromOlderBase(file, between) : file;
  }
  const changes = await history.changes(theirBase, history.versionOf(base));
  const [part] = await history.detail(changes.filter(({ path, from }) => (from ?? path) === name));
  if (!part) return file;
  const moved = fromLaterBase(file, part);
  const lacksLines = moved.status !== 'deleted' && moved.digest !== undefined && !moved.hunks && !moved.isBinary;
  return { ...moved, isVague: true, doubt: lacksLines ? 'stacked' : undefined };
}
