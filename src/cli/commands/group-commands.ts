import { age, plural } from '../../base/text';
import { describeTerms } from '../../team/group/terms';
import type { Project } from '../../team/project';
import { describeBlindSpot, DOUBTS } from '../../team/radar/findings';
import type { OwnCheckout } from '../../team/state/checkouts';
import { fileProblems, groupNotices } from '../group-notices';
import { pathsOf } from '../paths';
import { otherSideOf, overlapRecord, placeOf, printCheckout } from '../records';
import { PATIENCE_MS, type Session } from '../session';
import { CliError, EXIT } from '../terminal';

export async function join(session: Session): Promise<void> {
  const { terminal, address, invocation } = session;
  const project = await session.project();
  const group = project.file.require();
  for (const warning of fileProblems(project)) terminal.problem(warning);
  const terms = describeTerms(group, address, session.radarLevel);
  terminal.say([`Joining ${group.project} as ${address}.`, ...terms].join('\n  '));
  const isAgreed = invocation.options.yes ?? (await terminal.confirm('Join?'));
  if (isAgreed === undefined)
    throw new CliError('There is no terminal to ask at. To accept this, add --yes.', EXIT.usage);
  if (!isAgreed) throw new CliError('Not joined.');
  await session.keepRadarLevel();
  await project.join(group);
  terminal.print(
    { type: 'joined', project: group.project, members: project.membership.teammates },
    `Joined ${group.project}. Run "mercury watch" to announce your work.`,
  );
}

export async function leave(session: Session): Promise<void> {
  const project = await session.project();
  const { name } = project;
  const { account } = project.membership;
  if (!account) throw new CliError('You have not joined a development group here.');
  await project.leave();
  session.terminal.print({ type: 'left', project: name }, `Left ${name}.`);
  if (!project.published.hasPosted) return;
  const later = 'Teammates see your last checkouts and changes until Mercury next connects from this clone.';
  if (session.core.presence.address !== account) return session.terminal.say(later);
  await session.connect(later);
  await session.patiently(project.published.settled());
}

export async function checkout(session: Session): Promise<void> {
  const project = await session.joinedProject();
  const paths = pathsOf(session, project);
  await report(session, project, 'checkout', await project.checkOut(paths, session.invocation.options.note));
  for (const { path: file, holder, since } of project.checkouts.contested)
    session.terminal.problem(`${holder} also checked out ${file}, ${age(since)}.`);
}

export async function undoCheckout(session: Session): Promise<void> {
  const project = await session.joinedProject();
  const released = await project.undoCheckout(pathsOf(session, project));
  if (released.length === 0) throw new CliError('You have checked out none of these files.');
  await report(session, project, 'undo-checkout', released);
}

export async function status(session: Session): Promise<void> {
  const { terminal } = session;
  const project = await session.joinedProject();
  const { membership, radar, published } = project;
  await session.connect();
  // The server answers in order, so after the published state the contacts' presence has come too.
  await session.patiently(published.settled());
  await radar.refresh();
  const { isPaused } = membership;
  const unseen = radar.blindSpots.map((spot) => describeBlindSpot(spot, String));
  const waiting = project.clone.outbox.queue.length;
  const notes = [isPaused && 'sharing is paused', waiting > 0 && `${plural(waiting, 'event')} to send`].filter(Boolean);
  terminal.print(
    { type: 'group', project: project.name, isPaused, unseen: unseen.length > 0 ? unseen : undefined },
    [project.name, ...notes].join(', '),
  );
  printMembers(session, project);
  printCheckouts(session, project);
  printOverlaps(session, project);
  if (!terminal.isJson) for (const reason of unseen) terminal.print({ type: 'unseen' }, `unseen    ${reason}`);
  if (published.offReason) terminal.problem(published.offReason);
  for (const notice of groupNotices(project)) terminal.problem(notice);
}

function printMembers({ terminal, core }: Session, { membership, radar }: Project): void {
  for (const address of membership.teammates) {
    const { availability, statusMessage, item } = core.presence.roster.get(address);
    const shown = availability === 'offline' && !item?.iSeeThem ? 'presence not shared yet' : availability;
    const branch = radar.workOf(address).find(({ isOpen }) => isOpen)?.branch;
    terminal.print(
      { type: 'member', address, availability, status: statusMessage, branch },
      `member    ${address}  ${shown}${branch ? `, on ${branch}` : ''}${statusMessage ? `: ${statusMessage}` : ''}`,
    );
  }
}

function printCheckouts({ terminal, address }: Session, { checkouts }: Project): void {
  const own = checkouts.mine.map((entry) => ({ ...entry, holder: address }));
  for (const checkout of [...own, ...checkouts.theirs]) printCheckout(terminal, checkout);
}

function printOverlaps({ terminal }: Session, { radar }: Project): void {
  for (const overlap of [...radar.overlaps, ...radar.distantConflicts]) {
    const { verdict, doubt } = overlap;
    terminal.print(
      overlapRecord(overlap),
      `overlap   ${placeOf(overlap)}  ${otherSideOf(overlap)}, ${verdict}${doubt ? `: ${DOUBTS[doubt]}` : ''}`,
    );
  }
}

async function report(session: Session, project: Project, type: string, files: readonly OwnCheckout[]): Promise<void> {
  const { terminal } = session;
  for (const entry of files)
    terminal.print({ type, path: entry.path }, `${type === 'checkout' ? 'Checked out' : 'Gave up'} ${entry.path}`);
  if (project.membership.isPaused) return terminal.problem('Sharing is paused, so the group has not been told.');
  const later = 'The change is kept, and the group is told when Mercury next connects from this clone.';
  await session.connect(later);
  const [isSent] = await Promise.all([
    project.clone.courier.flush(PATIENCE_MS),
    session.patiently(project.published.settled()),
  ]);
  if (!isSent) throw new CliError(`The server did not confirm in time. ${later}`, EXIT.unreachable);
  if (project.published.offReason) terminal.problem(project.published.offReason);
}
