import { randomUUID } from 'node:crypto';
import { text as readAll } from 'node:stream/consumers';
import { deferred } from '../../base/async';
import { describeError } from '../../base/log';
import { checkBody } from '../../chat/entry';
import type { SealedCopies } from '../../team/group/sealing';
import type { Project } from '../../team/project';
import type { Address } from '../../xmpp/core/address';
import type { MessageContent } from '../../xmpp/messaging/message-content';
import { bouncesOf } from '../bounces';
import { encryptFor, sealFor } from '../encryption';
import { readAddressOperand, type Session } from '../session';
import { CliError, EXIT } from '../terminal';

export async function send(session: Session): Promise<void> {
  const { xmpp } = session.core;
  const { options, operands } = session.invocation;
  const [typedAddress] = operands;
  if (!options.group && !typedAddress) throw new CliError('Say whom to send to: an address, or --group.', EXIT.usage);
  const project = options.group ? await session.joinedProject() : undefined;
  if (project?.membership.isPaused) throw new CliError(`Sharing is paused for ${project.name}.`);
  const recipients = project?.membership.teammates ?? [readAddressOperand(typedAddress ?? '')];
  if (recipients.length === 0) throw new CliError('The group has no other member.');
  const text = await readText(operands.slice(project ? 0 : 1));

  const id = randomUUID();
  const caughtUp = deferred();
  xmpp.messages.onDidCatchUp(() => caughtUp.resolve());
  await session.connect();
  const content = { body: project ? `[${project.name}] ${text}` : text };
  const room = project && (await session.patiently(project.clone.room.route()));
  const { copyFor, unreached } = await session.patiently(protect(session, project, recipients, content));
  const sendCopies = (): Promise<unknown>[] => {
    if (room) return [room.send({ id }, copyFor())];
    return recipients
      .filter((to) => !unreached.has(to))
      .map((to) => xmpp.messages.send(to, { id, type: 'chat', isUncopied: !!project }, copyFor(project && to)));
  };
  const bounces = await bouncesOf(session, id, () => Promise.all([...sendCopies(), caughtUp.promise]));
  const missed = [...unreached, ...bounces.map(({ peer, error }) => [peer, error.message] as const)];
  if (missed.length > 0)
    throw new CliError(missed.map(([member, reason]) => `${member} was not reached: ${reason}.`).join('\n'));
  if (session.terminal.isJson) session.terminal.print({ type: 'sent', id, to: room ? [room.address] : recipients }, '');
}

/** Without words, it reads standard input. */
async function readText(words: readonly string[]): Promise<string> {
  const text = words.length > 0 ? words.join(' ') : (await readAll(process.stdin)).replace(/\r?\n$/, '');
  try {
    checkBody(text);
  } catch (error) {
    throw new CliError(describeError(error), EXIT.usage);
  }
  return text;
}

/** Sealed, encrypted or as it is. */
async function protect(
  session: Session,
  project: Project | undefined,
  recipients: readonly Address[],
  content: MessageContent,
): Promise<SealedCopies> {
  if (project?.clone.sealing.isOn) return sealFor(session, project, content);
  if (session.invocation.options.encrypt) return encryptFor(session, recipients, content);
  return { copyFor: () => content, unreached: new Map() };
}
