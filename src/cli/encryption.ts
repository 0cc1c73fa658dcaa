import { unique } from '../base/collections';
import { obstacleAmong } from '../chat/encryption';
import type { SealedCopies } from '../team/group/sealing';
import type { Project } from '../team/project';
import type { Address } from '../xmpp/core/address';
import type { MessageContent } from '../xmpp/messaging/message-content';
import { NoDeviceError } from '../xmpp/omemo/omemo';
import { readAddressOperand, type Session } from './session';
import { CliError, EXIT } from './terminal';

/** Makes this command a device if it is none. Call it once connected. */
export async function requireDevice(session: Session): Promise<void> {
  const { omemo } = session.core.xmpp;
  try {
    await session.patiently(omemo.ready());
  } catch (error) {
    if (!(error instanceof NoDeviceError)) throw error;
    const remedy = omemo.isRemoved ? ` Delete ${(await omemo.engine()).vault.file} to make a new one.` : '';
    throw new CliError(`Nothing can be encrypted: ${error.message}.${remedy}`);
  }
}

/** For every recipient and the user's other devices, or not at all. */
export async function encryptFor(
  session: Session,
  recipients: readonly Address[],
  content: MessageContent,
): Promise<SealedCopies> {
  const { omemo } = session.core.xmpp;
  await requireDevice(session);
  const reached = await omemo.reach(unique([...recipients, session.address]));
  const obstacle = obstacleAmong(reached, session.address);
  if (obstacle) throw new CliError(`Nothing was sent: ${obstacle.reason}.`);
  return { copyFor: await omemo.encrypt(reached, content), unreached: new Map() };
}

export async function sealFor(
  session: Session,
  { clone, membership }: Project,
  content: MessageContent,
): Promise<SealedCopies> {
  await requireDevice(session);
  return clone.sealing.seal(content, membership.teammates);
}

/** Lists an account's devices. It publishes none. */
export async function devices(session: Session): Promise<void> {
  const { terminal, invocation, core } = session;
  const { omemo } = core.xmpp;
  const { operands, options } = invocation;
  if (operands.length > 1) throw new CliError('Name one address at most.', EXIT.usage);
  const address = operands[0] === undefined ? session.address : readAddressOperand(operands[0]);
  if (options.remove !== undefined && address !== session.address)
    throw new CliError('Only your own devices can be removed.', EXIT.usage);
  await session.connect();
  if (options.remove !== undefined) {
    const id = (await omemo.lists.fetch(address)).find((listed) => String(listed) === options.remove);
    if (id === undefined) throw new CliError(`You have no device ${options.remove}.`);
    await session.patiently(omemo.removeDevice(id));
  }
  if (options.verify !== undefined) {
    const plain = (text = ''): string => text.replace(/[\s:-]/g, '').toLowerCase();
    const device = (await omemo.devicesOf(address)).find(
      ({ fingerprint }) => plain(fingerprint) === plain(options.verify),
    );
    if (!device) throw new CliError(`No device of ${address} has that fingerprint.`);
    await omemo.ledger?.decide(address, device.identity, 'verified');
  }
  const found = await session.patiently(omemo.devicesOf(address));
  const self = address === session.address && omemo.hasDevice ? await (await omemo.engine()).cipher.self() : undefined;
  const listed = await omemo.lists.of(address);
  for (const id of listed) {
    const isThis = id === self?.id;
    const { fingerprint, trust } = (isThis ? self : found.find((device) => device.id === id)) ?? {};
    terminal.print(
      { type: 'device', address, id, fingerprint, trust, isThis },
      `${String(id).padEnd(12)}${fingerprint ?? 'no keys'}  ${isThis ? 'this device' : (trust ?? '')}`,
    );
  }
  if (listed.length === 0) terminal.say(`${address} has no device.`);
}
