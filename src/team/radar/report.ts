// The answer of `mercury check` and of the API: who holds or is changing some files.
import { isWithin } from '../../base/paths';
import type { Address } from '../../xmpp/core/address';
import type { Checkouts, TeammateCheckout } from '../state/checkouts';
import { DOUBTS, type BlindSpot, type Finding, type LineRange, type Verdict } from './findings';
import type { Radar } from './radar';

export interface Report {
  /** A conflict, or a teammate's checkout, counts before what is not known. */
  readonly outcome: 'clear' | 'conflict' | 'not known';
  readonly checkouts: readonly TeammateCheckout[];
  readonly findings: readonly Finding[];
  readonly blindSpots: readonly BlindSpot[];
}

/** A finding as scripts and other extensions get it. */
export interface Change {
  readonly path: string;
  readonly owner: Finding['owner'];
  readonly member: Address | undefined;
  readonly branch: string | undefined;
  readonly workTree: string | undefined;
  readonly verdict: Verdict | undefined;
  readonly reason: string | undefined;
  /** Counted from 1. */
  readonly lines: readonly LineRange[];
}

export function explain({ path, owner, member, branch, workTree, verdict, doubt, cause, ranges }: Finding): Change {
  const lines = ranges.map(({ first, last, isConflict }) => ({ first: first + 1, last: last + 1, isConflict }));
  return { path, owner, member, branch, workTree, verdict, reason: doubt ? DOUBTS[doubt] : cause, lines };
}

/** A folder stands for the files in it. Without `paths`, the question is about all that the user has changed. */
export async function check(radar: Radar, checkouts: Checkouts, paths?: readonly string[]): Promise<Report> {
  await radar.refresh(true);
  const overlapping = new Set(radar.overlaps.map(({ path }) => path));
  const concerns = (file: string): boolean =>
    paths ? paths.some((path) => isWithin(file, path)) : radar.hasChanged(file) || overlapping.has(file);
  const held = checkouts.theirs.filter(({ path }) => concerns(path));
  const findings = radar.findings(concerns, paths?.filter(Boolean) ?? []);
  const blindSpots = radar.blindSpots.filter((spot) => spot.kind !== 'unreadable' || !paths || concerns(spot.path));
  const isUnknown = blindSpots.length > 0 || findings.some(({ verdict }) => verdict === 'not known');
  const isConflict = held.length > 0 || findings.some(({ verdict }) => verdict === 'conflict');
  return {
    outcome: isConflict ? 'conflict' : isUnknown ? 'not known' : 'clear',
    checkouts: held,
    findings,
    blindSpots,
  };
}
