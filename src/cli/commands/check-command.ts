import { age } from '../../base/text';
import { spellAsTracked } from '../../git/work-files';
import {
  describeBlindSpot,
  describeRanges,
  describeSource,
  DOUBTS,
  type DistantConflict,
  type Overlap,
} from '../../team/radar/findings';
import { check as checkFiles, explain } from '../../team/radar/report';
import { pathsOf } from '../paths';
import type { Session } from '../session';
import { CliError, EXIT } from '../terminal';

const EXIT_CODES = { clear: EXIT.ok, conflict: EXIT.conflict, 'not known': EXIT.unreachable };
const asAddress = (address: string): string => address;

export async function check(session: Session): Promise<number> {
  const { terminal } = session;
  const project = await session.joinedProject();
  const typed = pathsOf(session, project);
  const paths = typed.length > 0 ? await spellAsTracked(project.repository, typed) : undefined;
  try {
    await session.connect();
    await session.patiently(project.published.settled());
  } catch (error) {
    // The user's own lines of work can be compared without the server.
    if (!(error instanceof CliError) || error.exitCode !== EXIT.unreachable) throw error;
    terminal.problem(error.message);
  }
  const { outcome, checkouts, findings, blindSpots } = await checkFiles(project.radar, project.checkouts, paths);
  for (const { path, holder, since, note } of checkouts)
    terminal.print(
      { type: 'checkout', path, holder, since: new Date(since), note },
      `checkout   ${path}  ${holder}, ${age(since)}${note ? `: ${note}` : ''}`,
    );
  for (const finding of findings) {
    const { path, verdict, ranges } = finding;
    const change = explain(finding);
    const shown = verdict === 'conflict' ? ranges.filter(({ isConflict }) => isConflict) : ranges;
    const facts = [describeSource(finding, asAddress), describeRanges(shown), change.reason].filter(Boolean);
    terminal.print({ type: 'change', ...change }, `${(verdict ?? 'changing').padEnd(11)}${path}  ${facts.join(', ')}`);
  }
  for (const spot of blindSpots) {
    const reason = describeBlindSpot(spot, asAddress);
    terminal.print(
      { type: 'unseen', member: 'member' in spot ? spot.member : undefined, reason },
      `unseen     ${reason}`,
    );
  }
  if (terminal.isJson || outcome === 'clear') terminal.print({ type: 'result', outcome }, 'clear');
  return EXIT_CODES[outcome];
}

/** As `status` and `watch` print it. Their `verdict` has only ever been `conflict` or `same file`. */
export function overlapRecord(overlap: Overlap | DistantConflict): { type: string } & Record<string, unknown> {
  const { path, owner, member, branch, workTree, verdict, doubt } = overlap;
  return {
    type: 'overlap',
    path,
    member,
    branch,
    owner,
    workTree,
    verdict: verdict === 'conflict' ? verdict : 'same file',
    needsFetch: doubt === 'not fetched' || undefined,
    notKnown: doubt && DOUBTS[doubt],
    in: 'line' in overlap ? { branch: overlap.line.branch, workTree: overlap.line.workTree } : undefined,
  };
}

/** A teammate goes by their address alone. */
export function otherSideOf(overlap: Overlap): string {
  return overlap.member ?? describeSource(overlap, asAddress);
}

export function placeOf(overlap: Overlap | DistantConflict): string {
  return 'line' in overlap ? `${overlap.path} in ${describeSource(overlap.line, asAddress)}` : overlap.path;
}
