import { sameJson, uniqueBy } from '../../base/collections';
import { Emitter } from '../../base/emitter';
import { Owner } from '../../base/lifecycle';
import type { Repository } from '../../git/repository';
import type { Address } from '../../xmpp/core/address';
import type { SharedFile } from '../../xmpp/team/state';
import type { CloneRadar } from './clone-radar';
import type { Comparison } from './compare/survey';
import type { Comparisons } from './comparisons';
import {
  isOverlap,
  keyOfSource,
  worstOf,
  type BlindSpot,
  type DistantConflict,
  type Finding,
  type LineRange,
  type Overlap,
  type Source,
} from './findings';
import type { OwnLine } from './own/line';

export type { RadarOptions } from './clone-radar';

/** Lines of the user's copy that another line of work changes. */
export interface LineMark extends LineRange, Source {
  readonly path: string;
  readonly since?: number;
}

/** One of a teammate's lines of work. */
export interface TeammateWork {
  readonly id: string;
  readonly branch?: string;
  readonly isOpen: boolean;
  readonly isMerged: boolean;
  /** When it was published. */
  readonly time: number;
  readonly device?: string;
  readonly files: readonly SharedFile[];
  readonly omitted: number;
}

/** The radar as it looks from one work tree. */
export class Radar extends Owner {
  private readonly changed = new Emitter();
  readonly onDidChange = this.changed.event;
  private readonly fileListChanged = new Emitter<string[]>();
  /** The work tree has gained or lost a new file. */
  readonly onDidChangeFileList = this.fileListChanged.event;
  readonly comparisons: Comparisons;
  /** Conflicts first. */
  overlaps: readonly Overlap[] = [];

  /** Those of the user's other lines of work, but for the ones with this line. */
  distantConflicts: readonly DistantConflict[] = [];

  private line: OwnLine | undefined;
  private compared: readonly Comparison[] = [];
  /** The findings that are an overlap or a mark. */
  private shown: readonly Finding[] = [];
  private shownRest = '';
  private knownMarks: readonly LineMark[] | undefined;
  private newFiles: string[] = [];

  constructor(
    private readonly clone: CloneRadar,
    private readonly repository: Repository,
    private readonly isOpen: boolean,
  ) {
    super();
    this.comparisons = clone.comparisons;
    this.own(clone.onDidUpdate(() => this.takeOutcome()));
  }

  get marks(): readonly LineMark[] {
    return (this.knownMarks ??= this.shown.flatMap(marksOf));
  }

  /** All is clear only while there is none. */
  get blindSpots(): BlindSpot[] {
    const { outcome, failure, team } = this.clone;
    const own: BlindSpot[] = this.line
      ? [...this.line.blindSpots, ...(outcome?.reading.blindSpots ?? [])]
      : [{ kind: 'starting' }];
    const failed: BlindSpot = { kind: 'failed', reason: `The radar could not read the repository: ${failure ?? ''}` };
    const spots = [
      ...team.blindSpots,
      ...(failure === undefined ? own : [failed]),
      ...this.compared.flatMap(({ blindSpot }) => blindSpot ?? []),
    ];
    return uniqueBy(spots, (spot) => JSON.stringify(spot));
  }

  /** Whether the user joined when the radar shared less, and still shares only that. */
  get needsConsent(): boolean {
    return this.clone.needsConsent;
  }

  /** Resolves when the overlaps are up to date. `isThorough` also finds changes that nothing has told of yet. */
  refresh(isThorough = false): Promise<void> {
    return this.clone.refresh(isThorough);
  }

  /** A file changed on disk or in an editor. Returns false when that is known not to be work, as for an ignored file. */
  notePath(path: string): boolean {
    return this.clone.notePath(this.repository, path);
  }

  /** What may be shared has changed. */
  noteSettings(): void {
    this.clone.noteSettings();
  }

  /** How to bring in a pushed branch: a pull, where this work tree follows it, or else a fetch. */
  remedyFor({ branch }: Source): 'pull' | 'fetch' {
    const own = this.clone.outcome?.reading.branches.local.find(({ name }) => name === this.line?.source.branch);
    return branch !== undefined && own?.upstream === branch ? 'pull' : 'fetch';
  }

  hasChanged(path: string): boolean {
    return this.line?.paths.has(path) ?? false;
  }

  /** What other lines do to the files that `concerns`. Of a large line only the hashes of names are known, so `files` are tried. */
  findings(concerns: (path: string) => boolean, files: readonly string[]): Finding[] {
    const found = this.compared.flatMap(({ source, findings, mayChange }) => [
      ...findings.filter(({ path }) => concerns(path)),
      ...files
        .filter((path) => mayChange?.(path))
        .map((path): Finding => ({ ...source, path, ranges: [], doubt: 'too large' })),
    ]);
    return worstOf(found);
  }

  /** The lines that the member has open first, then the latest. */
  workOf(member: Address): TeammateWork[] {
    return this.clone.team
      .workOf(member)
      .lines.filter(({ line }) => line.kind !== 'main')
      .sort(
        (a, b) =>
          Number(b.line.kind === 'open') - Number(a.line.kind === 'open') ||
          b.time - a.time ||
          b.line.time - a.line.time,
      )
      .map(({ line: { id, kind, branch, tip, views, time: changedAt }, time, device }) => ({
        ...{ id, branch, time, device },
        isOpen: kind === 'open',
        isMerged: this.clone.outcome?.merged.has(tip ?? '') ?? false,
        files: views[0]?.files.map((file) => ({ ...file, since: file.edited ?? changedAt })) ?? [],
        omitted: views[0]?.omitted ?? 0,
      }));
  }

  private takeOutcome(): void {
    const all = [...(this.clone.outcome?.comparisons ?? [])];
    const [line, compared = []] = all.find(([{ workTree }]) => workTree?.gitDir === this.repository.gitDir) ?? [];
    if (line !== this.line) this.noteNewFiles(line);
    this.line = line;
    this.compared = compared;
    if (!this.isOpen) return;
    const shown = compared.flatMap(({ findings }) =>
      findings.filter((finding) => isOverlap(finding) || (finding.owner === 'teammate' && finding.ranges.length > 0)),
    );
    const distantConflicts = distantConflictsOf(
      all.filter(([other]) => !other.isOpen),
      all.flatMap(([other]) => (other.isOpen ? [other.source] : [])),
    );
    const rest = JSON.stringify([distantConflicts, this.blindSpots]);
    const isSame = shown.length === this.shown.length && shown.every((one, at) => isSameFinding(one, this.shown[at]));
    if (isSame && rest === this.shownRest) return;
    this.shown = shown;
    this.shownRest = rest;
    this.knownMarks = undefined;
    this.overlaps = worstOf(shown.filter(isOverlap));
    this.distantConflicts = distantConflicts;
    this.changed.fire();
  }

  private noteNewFiles(line: OwnLine | undefined): void {
    const newFiles = [...(line?.newFiles ?? [])];
    if (sameJson(newFiles, this.newFiles)) return;
    this.newFiles = newFiles;
    this.fileListChanged.fire(newFiles);
  }
}

function isSameFinding(one: Finding, other: Finding | undefined): boolean {
  if (one === other || !other) return one === other;
  return (Object.keys(one) as (keyof Finding)[]).every(
    (key) => one[key] === other[key] || (key === 'ranges' && sameJson(one.ranges, other.ranges)),
  );
}

/** Teammates' lines are always marked, and those of main or of the user's other work only where they conflict. */
function marksOf({ path, since, ranges, owner, member, branch, workTree, isOtherClone }: Finding): LineMark[] {
  return ranges
    .filter(({ isConflict }) => isConflict || owner === 'teammate')
    .map((range) => ({ ...range, path, since, owner, member, branch, workTree, isOtherClone }));
}

/** A conflict between two of the user's lines is told once. */
function distantConflictsOf(
  lines: readonly (readonly [OwnLine, readonly Comparison[]])[],
  open: readonly Source[],
): DistantConflict[] {
  const told = new Set(open.map(keyOfSource));
  return lines.flatMap(([{ source }, comparisons]) => {
    told.add(keyOfSource(source));
    const findings = comparisons
      .filter((comparison) => !told.has(keyOfSource(comparison.source)))
      .flatMap((comparison) => comparison.findings);
    return worstOf(findings.filter(isOverlap).filter(({ verdict }) => verdict === 'conflict')).map((overlap) => ({
      ...overlap,
      line: source,
    }));
  });
}
