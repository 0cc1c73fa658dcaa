import { age, plural } from '../../base/text';
import { readArchivedEvents } from '../../team/activity/catch-up/archived-events';
import { catchUpOn, type CatchUp } from '../../team/activity/catch-up/catch-up';
import { describeTouch, describeWork } from '../../team/activity/catch-up/digest';
import { describeMoment, lastWorkingDay, readSince } from '../../team/activity/catch-up/period';
import { shortRevision } from '../../team/events/wording';
import { printCheckout, printEvent } from '../records';
import type { Session } from '../session';
import { CliError, EXIT, type Terminal } from '../terminal';

export async function activity(session: Session): Promise<number> {
  const { terminal, core } = session;
  const since = readSinceOption(session.invocation.options.since);
  const project = await session.joinedProject();
  await session.connect();
  await session.patiently(project.published.settled());
  const { events, unseen, hasFailed } = await readArchivedEvents(core.xmpp, project, since);
  const catchUp = await catchUpOn(project, { own: session.address, since, events, unseen, nameOf: String });
  terminal.print(
    { type: 'activity', project: catchUp.project, since: new Date(since) },
    `${catchUp.project} since ${describeMoment(since)}: ${plural(catchUp.events.length, 'event')}`,
  );
  if (terminal.isJson) for (const told of catchUp.events) printEvent(terminal, told, core.projects.nameOf(told.from));
  printDigest(terminal, catchUp);
  return hasFailed ? EXIT.unreachable : EXIT.ok;
}

function readSinceOption(typed: string | undefined): number {
  const now = Date.now();
  const since = typed === undefined ? lastWorkingDay(now) : readSince(typed, now);
  if (since === undefined)
    throw new CliError('--since takes a span or a moment, such as 12h, 3d, friday or 2026-03-02T09:00.', EXIT.usage);
  if (since > now) throw new CliError('--since lies in the future.', EXIT.usage);
  return since;
}

function printDigest(terminal: Terminal, { touches, landed, unnamed, main, work, checkouts, unseen }: CatchUp): void {
  for (const touch of touches) {
    const { path, verdict } = touch;
    terminal.print(
      { type: 'touch', ...touch },
      `yours     ${path}  ${describeTouch(touch, String)}${verdict ? `: ${verdict}` : ''}`,
    );
  }
  for (const { id, subject, time, member, author, isFetched } of landed)
    terminal.print(
      { type: 'landed', branch: main, revision: id, subject, time: new Date(time), member, author, isFetched },
      `landed    ${shortRevision(id)} ${subject}  ${member ?? author ?? ''}, ${age(time)}${isFetched ? '' : ', not fetched'}`,
    );
  for (const line of work) {
    const { member, branch, commits, time } = line;
    const subjects = commits.map(({ id, subject }) => `\n      ${shortRevision(id)} ${subject}`);
    terminal.print(
      { type: 'work', ...line, time: new Date(time) },
      `work      ${member}${branch ? ` on ${branch}` : ''}  ${describeWork(line)}, ${age(time)}${subjects.join('')}`,
    );
  }
  for (const checkout of checkouts) printCheckout(terminal, checkout);
  const more = unnamed > 0 ? [`Fetch to see ${plural(unnamed, 'more commit')} on the main branch.`] : [];
  for (const reason of [...more, ...unseen]) terminal.print({ type: 'unseen', reason }, `unseen    ${reason}`);
}
