// Compares the user's work with a teammate's, and with work that has been pushed.
import type { FileChange } from '../../git/commits';
import type { SharedFile, SharedWork } from '../../xmpp/team/state';
import { outline, type History } from './history';
import { collide, mapLine } from './line-ranges';
import { concernSameFile, judge, originOf, rebaseChange, type Change, type Verdict } from './verdict';

export interface OwnWork {
  /** Undefined before the first commit. */
  readonly head: string | undefined;
  /** The empty tree before the first commit. */
  readonly base: string;
  /** A commit with all that the user has done, saved or not. */
  readonly snapshot: string;
  /** The files that the user's own work touches, by their old and new names. */
  readonly paths: ReadonlySet<string>;
  readonly salt: string;
}

export interface FileOverlap {
  /** As the file is called here. */
  readonly path: string;
  readonly verdict: Verdict;
  readonly theirFile?: SharedFile;
  /** The teammate builds on a commit that is not here, so their lines cannot be placed. */
  readonly needsFetch?: boolean;
}

/** Lines of the user's copy, from 0, that a teammate is changing. */
export interface LineMark {
  readonly path: string;
  readonly first: number;
  readonly last: number;
  readonly isConflict: boolean;
  readonly theirFile: SharedFile;
}

export interface Comparison {
  readonly overlaps: FileOverlap[];
  readonly marks: LineMark[];
}

/** `isPlaced` says that the teammate's base shares history with the user's. */
export async function compareWithTeammate(
  history: History,
  own: OwnWork,
  work: SharedWork,
): Promise<Comparison & { isPlaced: boolean }> {
  const { head, snapshot, salt } = own;
  const { base } = work;
  const common = head && base ? await history.mergeBase(head, base) : !head && !base ? own.base : undefined;
  if (!common) {
    const overlaps = work.files.flatMap((theirFile) => {
      const path = namesOf(theirFile).find((name) => own.paths.has(name));
      return path === undefined
        ? []
        : [{ path, theirFile, verdict: 'same file' as const, needsFetch: base !== undefined }];
    });
    return { overlaps, marks: [], isPlaced: false };
  }
  const detailed = async (to: string, names: ReadonlySet<string>): Promise<Change[]> =>
    history.changes(
      common,
      to,
      (await history.files(common, to)).filter((file) => namesOf(file).some((name) => names.has(name))),
      salt,
    );
  const between = new Map(
    (await detailed(base ?? common, new Set(work.files.flatMap(namesOf)))).map((change) => [change.path, change]),
  );
  const merged = new Set(
    (await history.versions(common, head ?? common)).map((file) => versionKey(outline(file, salt))),
  );
  const theirs = work.files.flatMap((theirFile) => {
    const change = merged.has(versionKey(theirFile))
      ? undefined
      : rebaseChange(theirFile, between.get(originOf(theirFile) ?? ''));
    return change ? [{ theirFile, change }] : [];
  });
  const mine = await detailed(snapshot, new Set(theirs.flatMap(({ change }) => namesOf(change))));
  const overlaps: FileOverlap[] = [];
  const marks: LineMark[] = [];
  for (const { theirFile, change } of theirs) {
    const related = mine.filter((candidate) => concernSameFile(candidate, change));
    for (const candidate of related.filter((file) => namesOf(file).some((name) => own.paths.has(name)))) {
      overlaps.push({ path: candidate.path, theirFile, verdict: judge(candidate, change) });
    }
    const here = related.find((candidate) => originOf(candidate) === originOf(change));
    const shifts = here ? here.hunks : [];
    if (!shifts) continue;
    for (const hunk of change.hunks?.filter(({ isLater }) => isLater) ?? []) {
      const [first, last] = [hunk.start, hunk.start + Math.max(0, hunk.removed - 1)].map((line) =>
        mapLine(line, shifts),
      ) as [number, number];
      const isConflict = here?.digest !== change.digest && shifts.some((shift) => collide(shift, hunk));
      marks.push({ path: here?.path ?? originOf(change) ?? change.path, first, last, isConflict, theirFile });
    }
  }
  return { overlaps, marks, isPlaced: true };
}

/** For a commit that is here, git itself is asked. `since` leaves out the history before it. */
export async function compareWithCommit(
  history: History,
  own: OwnWork,
  tip: string,
  since?: string,
): Promise<FileOverlap[]> {
  const common = own.head && (await history.mergeBase(own.head, tip));
  if (!common || common === tip || own.paths.size === 0) return [];
  const touches = (names: ReadonlySet<string>) => (file: FileChange) => namesOf(file).some((name) => names.has(name));
  const counted = new Set((await history.files(since ?? common, tip)).flatMap(namesOf));
  const myFiles = (await history.files(common, own.snapshot)).filter(touches(own.paths)).filter(touches(counted));
  if (myFiles.length === 0) return [];
  const theirFiles = (await history.files(common, tip)).filter(touches(new Set(myFiles.flatMap(namesOf))));
  const conflicts = await history.conflicts(own.snapshot, tip);
  const read = async (to: string, files: FileChange[]): Promise<Change[]> =>
    conflicts ? files.map((file) => outline(file, own.salt)) : history.changes(common, to, files, own.salt);
  const [mine, theirs] = [await read(own.snapshot, myFiles), await read(tip, theirFiles)];
  return mine.flatMap((change) => {
    const other = theirs.find((candidate) => concernSameFile(change, candidate));
    // The same content on both sides is work that is already shared, such as a commit that was squashed or picked.
    if (!other || (other.digest === change.digest && other.path === change.path)) return [];
    const isConflict = conflicts
      ? [...namesOf(change), other.path].some((name) => conflicts.has(name))
      : judge(change, other) === 'conflict';
    return [{ path: change.path, verdict: isConflict ? 'conflict' : 'same file' }];
  });
}

export function namesOf({ path, from }: { readonly path: string; readonly from?: string }): string[] {
  return from === undefined ? [path] : [path, from];
}

/** Equal when the user's own history already holds this very version of the file. */
function versionKey({ path, digest, status }: Change): string {
  return `${digest ?? (status === 'deleted' ? 'gone' : 'unknown')} ${path}`;
}
