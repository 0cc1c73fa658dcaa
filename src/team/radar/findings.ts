// What the radar has found, and how that is put into words.
import { groupBy } from '../../base/collections';
import { listSome } from '../../base/text';
import type { Address } from '../../xmpp/core/address';

/** Worst first. */
const VERDICTS = ['conflict', 'not known', 'same file'] as const;
export type Verdict = (typeof VERDICTS)[number];

/** Why a verdict is not known. */
export const DOUBTS = {
  'not fetched': 'their work builds on a commit that is not here',
  'names only': 'they share only file names',
  'too large': 'their work is too large to share all its lines',
  stacked: 'they have changed lines of the commits that you share',
  'merge bases': 'the two histories have several merge bases',
  'merge driver': 'a merge driver decides',
  unreadable: 'a version of the file could not be read',
};
export type Doubt = keyof typeof DOUBTS;

/** A line of work, as the user knows it. */
export interface Source {
  /** `pushed` is a branch on the remote, such as origin/main. */
  readonly owner: 'teammate' | 'you' | 'pushed';
  /** The teammate. */
  readonly member?: Address;
  readonly branch?: string;
  /** The folder of one of the user's own work trees. */
  readonly workTree?: string;
  readonly isOtherClone?: boolean;
}

/** Lines of the user's copy, from 0. */
export interface LineRange {
  readonly first: number;
  readonly last: number;
  readonly isConflict: boolean;
}

/** A file that another line of work changes. */
export interface FileFinding {
  /** As the file is called here. */
  readonly path: string;
  /** Undefined when the user has not changed it. */
  readonly verdict?: Verdict;
  readonly doubt?: Doubt;
  /** What conflicts, where it is not lines. */
  readonly cause?: string;
  readonly ranges: readonly LineRange[];
  /** As the file is called there, unless it is gone. */
  readonly theirPath?: string;
  readonly since?: number;
}

export type Finding = FileFinding & Source;

/** A file that the user has changed too. */
export type Overlap = Finding & { readonly verdict: Verdict };

/** A conflict of one of the user's other lines of work. */
export type DistantConflict = Overlap & { readonly line: Source };

/** Work that the radar cannot see, so that it may not claim that all is clear. */
export type BlindSpot =
  | { readonly kind: 'offline' | 'starting' | 'half-way' | 'too many edits' }
  | { readonly kind: 'silent' | 'closed' | 'arriving' | 'pushed unseen'; readonly member: Address }
  | { readonly kind: 'main unseen'; readonly branch: string }
  | { readonly kind: 'unreadable'; readonly path: string; readonly reason: string }
  | { readonly kind: 'failed'; readonly reason: string };

export type NameOf = (address: Address) => string;

/** Field by field, which is several times faster than spreading, and this runs for every file after every edit. */
export function attribute(finding: FileFinding, source: Source, changedAt: number | undefined): Finding {
  const { path, verdict, doubt, cause, ranges, theirPath, since = changedAt } = finding;
  const { owner, member, branch, workTree, isOtherClone } = source;
  return { path, verdict, doubt, cause, ranges, theirPath, since, owner, member, branch, workTree, isOtherClone };
}

export function isOverlap(finding: Finding): finding is Overlap {
  return finding.verdict !== undefined;
}

function rankOf({ verdict }: FileFinding): number {
  return verdict ? VERDICTS.indexOf(verdict) : VERDICTS.length;
}

export function keyOfSource({ owner, member, branch, workTree, isOtherClone }: Source): string {
  return JSON.stringify([owner, member, branch, workTree, isOtherClone]);
}

/** The worst finding for each file and line of work, the conflicts first. */
export function worstOf<T extends Finding>(findings: readonly T[]): T[] {
  const order = (a: string, b: string): number => (a < b ? -1 : Number(a > b));
  const sorted = findings.toSorted((a, b) => rankOf(a) - rankOf(b) || order(a.path, b.path) || order(a.owner, b.owner));
  return [...groupBy(sorted, (finding) => keyOfSource(finding) + finding.path).values()].map(([worst]) => worst);
}

/** Such as "Ann on tax", "origin/main" or "your work tree hotfix". */
export function describeSource({ owner, member, branch, workTree, isOtherClone }: Source, nameOf: NameOf): string {
  const on = branch === undefined ? '' : ` on ${branch}`;
  if (member) return `${nameOf(member)}${on}`;
  if (owner === 'pushed') return branch ?? 'the remote';
  const folder = workTree?.split(/[/\\]/).at(-1);
  if (folder !== undefined) return `your work tree ${folder}${folder === branch ? '' : on}`;
  return isOtherClone ? `your other clone${on}` : `your branch ${branch ?? ''}`;
}

/** Such as "lines 5, 9–12", counted from 1. Empty without ranges. */
export function describeRanges(ranges: readonly LineRange[]): string {
  const spans = ranges.map(({ first, last }) => (first === last ? `${first + 1}` : `${first + 1}–${last + 1}`));
  const isOne = ranges.length === 1 && ranges[0]?.first === ranges[0]?.last;
  return ranges.length === 0 ? '' : `${isOne ? 'line' : 'lines'} ${listSome(spans, 8)}`;
}

export function describeBlindSpot(spot: BlindSpot, nameOf: NameOf): string {
  switch (spot.kind) {
    case 'offline':
      return 'You are offline';
    case 'starting':
      return 'The radar is still reading';
    case 'half-way':
      return 'Your edits are not read during a merge, rebase or bisect';
    case 'too many edits':
      return 'You have more uncommitted files than the radar reads';
    case 'silent':
      return `${nameOf(spot.member)} shares no work with the radar`;
    case 'closed':
      return `The work of ${nameOf(spot.member)} is sealed, and this device has no key for it yet, or does not trust theirs`;
    case 'arriving':
      return `The work of ${nameOf(spot.member)} has not arrived whole`;
    case 'pushed unseen':
      return `${nameOf(spot.member)} shares only unpushed work, and the rest is not fetched`;
    case 'main unseen':
      return `${spot.branch} has moved on, and is not fetched`;
    case 'unreadable':
      return `${spot.path} could not be read: ${spot.reason}`;
    case 'failed':
      return spot.reason;
  }
}
