// Whether git would merge two changes of one file. Pure.
import type { MergeRule } from '../../../git/changes/attributes';
import type { LineFile } from '../../../xmpp/team/sheet';
import type { FileFinding } from '../findings';
import { compose, subtract, type Clash } from '../line-ranges';

export type Judgement = Required<Pick<FileFinding, 'verdict'>> & Pick<FileFinding, 'doubt' | 'cause'>;

const CLEAN: Judgement = { verdict: 'same file' };
const conflict = (cause: string): Judgement => ({ verdict: 'conflict', cause });

/** The path that the file had before the change. A new file had none. */
export function originOf(change: LineFile): string | undefined {
  return change.status === 'added' ? undefined : (change.from ?? change.path);
}

export function concernSameFile(a: LineFile, b: LineFile): boolean {
  const origin = originOf(a);
  return (
    (origin !== undefined && origin === originOf(b)) ||
    (a.path === b.path && a.status !== 'deleted' && b.status !== 'deleted')
  );
}

/**
 * Both changes start from the same commit, and concern the same file. Undefined when their line ranges decide.
 * `nothing` is the digest of an empty file.
 */
export function judgeWhole(mine: LineFile, theirs: LineFile, rule: MergeRule, nothing: string): Judgement | undefined {
  const isSameContent = mine.digest !== undefined && mine.digest === theirs.digest;
  const origin = originOf(mine);
  if (origin === undefined || origin !== originOf(theirs)) {
    const mergesAnyway =
      rule === 'always clean' ||
      rule === 'union' ||
      (rule === 'text' && [mine.digest, theirs.digest].includes(nothing));
    if (mine.mode === theirs.mode && (isSameContent || mergesAnyway)) return CLEAN;
    return rule === 'program' ? { verdict: 'not known', doubt: 'merge driver' } : conflict('both add this file');
  }
  if (mine.status === 'deleted' || theirs.status === 'deleted')
    return mine.status === theirs.status ? CLEAN : conflict('one deletes the file that the other changes');
  if (mine.path !== origin && theirs.path !== origin && mine.path !== theirs.path)
    return conflict('the two rename it differently');
  if (typeOf(mine) !== typeOf(theirs)) return conflict('one makes it another kind of file');
  if (isSameContent || [mine, theirs].some(({ digest, was }) => digest !== undefined && digest === was)) return CLEAN;
  if (mine.hunks?.length === 0 || theirs.hunks?.length === 0) return CLEAN;
  if (typeOf(mine) !== '10') return conflict('both change this link or submodule');
  if (rule === 'program') return { verdict: 'not known', doubt: 'merge driver' };
  if (rule === 'always clean') return CLEAN;
  if (rule === 'binary' || mine.isBinary || theirs.isBinary) return conflict('both change this binary file');
  if (rule === 'union') return CLEAN;
  if (!mine.hunks) return { verdict: 'not known', doubt: 'unreadable' };
  if (!theirs.hunks) return { verdict: 'not known', doubt: theirs.digest === undefined ? 'names only' : 'too large' };
  return undefined;
}

function typeOf({ mode = '100644' }: LineFile): string {
  return mode.slice(0, 2);
}

/** Whether their side of a clash, known only by digests, is the very text that mine is. git merges that. */
export function comesToSame(
  { start, end, theirs }: Clash,
  base: readonly string[],
  myText: readonly string[],
  digestOf: (lines: readonly string[]) => string,
): boolean {
  let [inBase, inMine] = [start, 0];
  const keeps = (until: number): boolean => base.slice(inBase, until).every((line) => line === myText[inMine++]);
  for (const hunk of theirs) {
    if (!keeps(hunk.start) || digestOf(myText.slice(inMine, inMine + hunk.added)) !== hunk.digest) return false;
    inMine += hunk.added;
    inBase = hunk.start + hunk.removed;
  }
  return keeps(end) && inMine === myText.length;
}

/** A change as seen from an older commit, given what happened to the file between that and the change's base. */
export function fromOlderBase(change: LineFile, between: LineFile): LineFile | undefined {
  const origin = originOf(between);
  const { was } = between;
  if (origin === undefined)
    return change.status === 'deleted'
      ? undefined
      : { ...change, was, status: 'added', from: undefined, hunks: undefined };
  if (change.status === 'deleted') return { status: 'deleted', path: origin, was };
  return withOrigin(
    { ...change, was, isBinary: change.isBinary ?? between.isBinary },
    origin,
    between.hunks && change.hunks && compose(between.hunks, change.hunks),
  );
}

/** A change as seen from a later commit, which holds `part` of it. */
export function fromLaterBase(change: LineFile, part: LineFile): LineFile {
  const was = part.digest;
  if (change.status === 'deleted') return { status: 'deleted', path: part.path, was };
  if (part.status === 'deleted') return { ...change, was, status: 'added', from: undefined, hunks: undefined };
  return withOrigin({ ...change, was }, part.path, change.hunks && part.hunks && subtract(change.hunks, part.hunks));
}

function withOrigin(change: LineFile, origin: string, hunks: LineFile['hunks']): LineFile {
  const isRenamed = origin !== change.path;
  return { ...change, hunks, status: isRenamed ? 'renamed' : 'modified', from: isRenamed ? origin : undefined };
}
