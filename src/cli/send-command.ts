import { randomUUID } from 'node:crypto';
import { text as readAll } from 'node:stream/consumers';
import { deferred } from '../base/async';
import { describeError } from '../base/log';
import { checkBody } from '../chat/entry';
import { encryptFor, sealFor } from './encryption';
import { readAddressOperand, type Session } from './session';
import { CliError, EXIT } from './terminal';

export async function send(session: Session): Promise<void> {
  const {
    core: { xmpp, presence },
    terminal,
    invocation: { options, operands },
  } = session;
  const [typedAddress] = operands;
  if (!options.group && !typedAddress) throw new CliError('Say whom to send to: an address, or --group.', EXIT.usage);
  const project = options.group ? await session.joinedProject() : undefined;
  if (project?.membership.isPaused) throw new CliError(`Sharing is paused for ${project.name}.`);
  const recipients = project?.membership.teammates ?? [readAddressOperand(typedAddress ?? '')];
  if (recipients.length === 0) throw new CliError('The group has no other member.');
  const words = operands.slice(project ? 0 : 1);
  const text = words.length > 0 ? words.join(' ') : (await readAll(process.stdin)).replace(/\r?\n$/, '');
  try {
    checkBody(text);
  } catch (error) {
    throw new CliError(describeError(error), EXIT.usage);
  }

  const id = randomUUID();
  const bounces: string[] = [];
  const caughtUp = deferred();
  xmpp.messages.onDidCatchUp(() => caughtUp.resolve());
  presence.inbox.onMessage(({ error, peer, id: bounced }) => {
    if (error && bounced === id) bounces.push(`${peer} was not reached: ${error.message}.`);
  });
  await session.connect();
  const content = { body: project ? `[${project.name}] ${text}` : text };
  const room = project && (await session.patiently(project.clone.room.route()));
  const isSealed = project?.clone.sealing.isOn === true;
  const encrypting = isSealed
    ? sealFor(session, project, content)
    : options.encrypt
      ? encryptFor(session, recipients, content)
      : undefined;
  const { copyFor, unreached } = encrypting
    ? await session.patiently(encrypting)
    : { copyFor: () => content, unreached: new Map<string, string>() };
  for (const [member, reason] of unreached) bounces.push(`${member} was not reached: ${reason}.`);
  const copies = room
    ? [room.send({ id }, copyFor())]
    : recipients
        .filter((to) => !unreached.has(to))
        .map((to) => xmpp.messages.send(to, { id, type: 'chat', isUncopied: !!project }, copyFor(project && to)));
  // A bounce from this server comes before the answer to a later question.
  await session.patiently(Promise.all([...copies, caughtUp.promise]).then(() => xmpp.discovery.info(session.address)));
  if (bounces.length > 0) throw new CliError(bounces.join('\n'));
  if (terminal.isJson) terminal.print({ type: 'sent', id, to: room ? [room.address] : recipients }, '');
}
