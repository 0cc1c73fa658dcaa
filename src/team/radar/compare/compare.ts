// Holds one of the user's lines against another that has been brought to the same base.
import { groupBy, unique } from '../../../base/collections';
import { MemoByObject } from '../../../base/memo';
import type { Hunk } from '../../../git/changes/diffs';
import type { TreeChange } from '../../../git/changes/trees';
import { LIMITS, type LineFile } from '../../../xmpp/team/sheet';
import type { Doubt, FileFinding, LineRange } from '../findings';
import { namesOf, type Base, type History } from '../history';
import { findClashes, growthOf, mapLine, type Clash } from '../line-ranges';
import { changesAt, type OwnLine } from '../own/line';
import { findMoves, folderConflicts, type Side } from './folders';
import type { Placed, PlacedFile } from './placing';
import { comesToSame, concernSameFile, judgeWhole, originOf, type Judgement } from './verdict';

export interface Meeting {
  readonly base: Base;
  /** Stands against every verdict. */
  readonly doubt?: Doubt;
}

/** The user's side at one base, which is the same against everyone who stands there. */
interface OwnSide extends Side {
  readonly changes: ReadonlySet<TreeChange>;
  /** With what main has changed on this side, which is not the user's work, but moves the others' lines. */
  readonly byName: ReadonlyMap<string | undefined, readonly { readonly change: TreeChange }[]>;
}

const loneFindings = new WeakMap<PlacedFile, FileFinding>();
const ownSides = new MemoByObject<OwnLine, Promise<OwnSide>>(LIMITS.views);

function ownSideAt(history: History, own: OwnLine, base: Base): Promise<OwnSide> {
  return ownSides.get(own, `${history.epoch} ${base.commits.join()}`, async () => {
    const changes = await changesAt(history, own, base);
    const named = (await history.changes(base, own.version)).flatMap((change) =>
      namesOf(change).map((name) => ({ name, change })),
    );
    return {
      changes: new Set(changes),
      byName: groupBy(named, ({ name }) => name),
      files: changes.map((change) => history.outline(change)),
      moves: await findMoves(history, own.version, changes),
    };
  });
}

/** For a line that is not open, files that only the other side changes are left out. */
export async function compareLines(
  history: History,
  own: OwnLine,
  theirs: Placed,
  meeting: Meeting,
): Promise<FileFinding[]> {
  const mine = await ownSideAt(history, own, meeting.base);
  const { changes: ownChanges, byName } = mine;
  const findings: FileFinding[] = [];
  const pairs: { file: PlacedFile; related: TreeChange[] }[] = [];
  for (const file of theirs.files) {
    const near = [...(byName.get(file.path) ?? []), ...(byName.get(file.from) ?? [])];
    const related = unique(near.map(({ change }) => change)).filter(
      (change) => (own.isOpen || ownChanges.has(change)) && concernSameFile(history.outline(change), file),
    );
    if (related.length > 0) pairs.push({ file, related });
    else if (own.isOpen) findings.push(findingAlone(file));
  }
  const needed = unique(pairs.flatMap(({ related }) => related));
  const detailed = await history.detail(needed);
  const details = new Map(needed.map((change, index) => [change, detailed[index] ?? history.outline(change)]));
  await own.attributes.read(needed.filter((change) => ownChanges.has(change)).map(({ path }) => path));
  for (const { file, related } of pairs) {
    for (const change of related) {
      const here = details.get(change) ?? history.outline(change);
      const doubt = meeting.doubt ?? file.doubt;
      const judged = ownChanges.has(change) ? await judge(history, own, change, here, file, doubt) : undefined;
      const shifts = originOf(here) === originOf(file) ? here.hunks : undefined;
      const ranges = shifts && !doubt ? rangesOf(file, shifts, judged?.clashes ?? []) : [];
      findings.push(findingOf(file, change.path, ranges, judged));
    }
  }
  const judged = new Set(needed);
  for (const change of [...ownChanges].filter((other) => !judged.has(other) && namesOf(other).some(theirs.mayChange)))
    findings.push({ path: change.path, verdict: 'not known', doubt: 'too large', ranges: [] });
  const theirSide = { files: theirs.files.filter(({ doubt }) => !doubt), moves: theirs.moves };
  const hasMoves = mine.moves.length + theirs.moves.length > 0;
  return [...findings, ...folderConflicts(mine, theirSide, hasMoves && (await own.attributes.stopsAtMovedFolders()))];
}

function findingOf(file: PlacedFile, path: string, ranges: LineRange[], judgement?: Judgement): FileFinding {
  return {
    path,
    verdict: judgement?.verdict,
    doubt: judgement?.doubt,
    cause: judgement?.cause,
    ranges,
    theirPath: file.status === 'deleted' ? undefined : file.path,
    since: file.edited,
  };
}

/** Of a file that is as in the base here. */
function findingAlone(file: PlacedFile): FileFinding {
  const finding = loneFindings.get(file) ?? findingOf(file, originOf(file) ?? file.path, rangesOf(file, [], []));
  loneFindings.set(file, finding);
  return finding;
}

async function judge(
  history: History,
  own: OwnLine,
  change: TreeChange,
  mine: LineFile,
  theirs: PlacedFile,
  doubt: Doubt | undefined,
): Promise<Judgement & { clashes?: readonly Clash[] }> {
  const rule = own.attributes.of(change.path).merge;
  if (doubt) {
    const isSame = mine.digest !== undefined && mine.digest === theirs.digest && mine.path === theirs.path;
    return isSame ? { verdict: 'same file' } : { verdict: 'not known', doubt };
  }
  const whole = judgeWhole(mine, theirs, rule, history.digestOfNothing);
  if (whole) return whole;
  const clashes = await withoutAgreements(
    history,
    change,
    mine.hunks ?? [],
    findClashes(mine.hunks ?? [], theirs.hunks ?? []),
  );
  const certain = clashes.filter((clash) => !theirs.isVague || clash.theirs.some(({ digest }) => digest !== ''));
  if (certain.length > 0) return { verdict: 'conflict', clashes: certain };
  return clashes.length > 0 ? { verdict: 'not known', doubt: 'stacked' } : { verdict: 'same file' };
}

/** Two sides can reach the same text by differently cut changes. Only a clash of equal length and another cut can be that. */
async function withoutAgreements(
  history: History,
  { before, after }: TreeChange,
  hunks: readonly Hunk[],
  clashes: readonly Clash[],
): Promise<readonly Clash[]> {
  const cutOf = (side: readonly Hunk[]): string =>
    side.map(({ start, removed, added }) => [start, removed, added]).join();
  const mayAgree = ({ mine, theirs }: Clash): boolean =>
    growthOf(mine) === growthOf(theirs) && cutOf(mine) !== cutOf(theirs);
  if (!before || !after || !clashes.some(mayAgree)) return clashes;
  const linesOf = async (blob: string): Promise<string[]> =>
    (await history.objects.content(blob)).toString('latin1').match(/[^\n]*\n|[^\n]+/g) ?? [];
  const [base, text] = await Promise.all([linesOf(before.id), linesOf(after.id)]);
  return clashes.filter((clash) => {
    if (!mayAgree(clash)) return true;
    const shift = growthOf(hunks.filter(({ start }) => start < clash.start));
    const myText = text.slice(clash.start + shift, clash.end + shift + growthOf(clash.mine));
    return myText.length === 0 || !comesToSame(clash, base, myText, (lines) => history.digestOfLines(lines));
  });
}

function rangesOf(
  { hunks = [], ownRanges }: PlacedFile,
  shifts: readonly Hunk[],
  clashes: readonly Clash[],
): LineRange[] {
  const clashing = new Set(clashes.flatMap(({ theirs }) => theirs));
  return hunks
    .filter((hunk) => clashing.has(hunk) || hunk.digest === '' || (ownRanges?.has(hunk.digest) ?? true))
    .map((hunk) => ({
      first: mapLine(hunk.start, shifts),
      last: mapLine(hunk.start + Math.max(0, hunk.removed - 1), shifts),
      isConflict: clashing.has(hunk),
    }));
}
