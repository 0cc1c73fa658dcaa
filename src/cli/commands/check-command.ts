import { spellAsTracked } from '../../git/work-files';
import { describeBlindSpot, describeRanges, describeSource } from '../../team/radar/findings';
import { check as checkFiles, explain } from '../../team/radar/report';
import { pathsOf } from '../paths';
import { printCheckout } from '../records';
import type { Session } from '../session';
import { CliError, EXIT } from '../terminal';

const EXIT_CODES = { clear: EXIT.ok, conflict: EXIT.conflict, 'not known': EXIT.unreachable };
/** Where a line's facts begin, behind its longest label. */
const COLUMN = 11;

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
  for (const checkout of checkouts) printCheckout(terminal, checkout, COLUMN);
  for (const finding of findings) {
    const { path, verdict, ranges } = finding;
    const change = explain(finding);
    const shown = verdict === 'conflict' ? ranges.filter(({ isConflict }) => isConflict) : ranges;
    const facts = [describeSource(finding, String), describeRanges(shown), change.reason].filter(Boolean);
    terminal.print(
      { type: 'change', ...change },
      `${(verdict ?? 'changing').padEnd(COLUMN)}${path}  ${facts.join(', ')}`,
    );
  }
  for (const spot of blindSpots) {
    const reason = describeBlindSpot(spot, String);
    terminal.print(
      { type: 'unseen', member: 'member' in spot ? spot.member : undefined, reason },
      `${'unseen'.padEnd(COLUMN)}${reason}`,
    );
  }
  if (terminal.isJson || outcome === 'clear') terminal.print({ type: 'result', outcome }, 'clear');
  return EXIT_CODES[outcome];
}
