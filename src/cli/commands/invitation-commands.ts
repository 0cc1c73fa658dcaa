import { ignoreFailure } from '../../base/async';
import { describeError } from '../../base/log';
import { cloneAddressOf, describeInvitation } from '../../core/invitation-terms';
import { publicRemoteUrl } from '../../git/remotes';
import { chooseProxy } from '../../net/proxy-settings';
import { makeFolder } from '../../store/files';
import { isForThisMachine, readInvitation, writeInvitation, type Invitation } from '../../xmpp/account/invitation-link';
import {
  befriendInviter,
  createInvitation,
  fetchInvitedForm,
  InvitedRouteError,
  registerInvited,
} from '../../xmpp/account/invitations';
import type { Address } from '../../xmpp/core/address';
import type { Credentials } from '../../xmpp/core/connection';
import { ConnectionError } from '../../xmpp/core/errors';
import { openAcceptedAccount } from '../accepted-account';
import { failureOf } from '../faults';
import { homeFolder } from '../home';
import { readAddressOperand, type Session } from '../session';
import { CliError, EXIT } from '../terminal';

export async function invite(session: Session): Promise<void> {
  const { terminal, core } = session;
  const project = await session.project().catch(ignoreFailure);
  const clone = project?.group ? await publicRemoteUrl(project.repository) : undefined;
  await session.connect();
  const invitation = { ...(await createInvitation(core.xmpp)), clone };
  const link = writeInvitation(invitation);
  const expires = invitation.expires === undefined ? undefined : new Date(invitation.expires);
  terminal.print({ type: 'invitation', link, expires }, link);
  terminal.say(
    `Send it to one person. It works once${expires ? `, until ${expires.toISOString().slice(0, 10)}` : ''}.`,
  );
  if (isForThisMachine(invitation))
    terminal.say(`It leads to ${invitation.server ?? ''}, so it works only on this machine.`);
  if (project?.group) terminal.say(`When they have accepted, add their address to ${project.file.path} and push it.`);
}

export async function accept(session: Session): Promise<void> {
  const { terminal, invocation } = session;
  const invitation = readLink(invocation.operands[0] ?? '');
  if (!invitation.makesAccount) return addInviter(session, invitation);
  const address = chooseAddress(invitation, invocation.options.user);
  for (const line of describeInvitation(invitation)) terminal.say(line);
  await askConsent(session);
  const credentials = await makeAccount(session, invitation, address, await choosePassword(session, address));
  const { presence, xmpp } = session.core;
  const state = await presence.signIn(credentials);
  if ('error' in state) throw failureOf(state.error, `The account ${address} was made.`);
  const { inviter, token } = invitation;
  if (inviter && !presence.roster.get(inviter).item?.iSeeThem)
    await session.patiently(befriendInviter(xmpp, inviter, token));
  const clone = cloneAddressOf(invitation);
  terminal.print(
    { type: 'account', address, inviter, clone },
    `You are ${address}. Commands now need only your password.`,
  );
  if (clone) terminal.say(`The team's repository is ${clone}\nClone it, and run "mercury join" there.`);
  for (const name of ['MERCURY_ADDRESS', 'MERCURY_SERVER'].filter((variable) => process.env[variable]))
    terminal.say(`${name} is set, and wins over this account until you unset it.`);
}

function readLink(link: string): Invitation {
  try {
    return readInvitation(link);
  } catch (error) {
    throw new CliError(describeError(error), EXIT.usage);
  }
}

async function addInviter(session: Session, { inviter, token }: Invitation): Promise<void> {
  if (!inviter || !session.core.presence.address)
    throw new CliError('This invitation makes no account. It adds a contact to one that you already have.');
  const question = `Add ${inviter} as a contact? You will see each other’s presence.`;
  if (!session.invocation.options.yes && (await session.terminal.confirm(question)) === false) throw unchanged();
  await session.connect();
  await session.patiently(befriendInviter(session.core.xmpp, inviter, token));
  session.terminal.print({ type: 'contact', address: inviter }, `${inviter} is asked to be your contact.`);
}

function chooseAddress({ domain, account }: Invitation, user: string | undefined): Address {
  if (!user && account) return account;
  if (!user) throw new CliError('Give --user: the name that you want.', EXIT.usage);
  const name = user.endsWith(`@${domain}`) ? user.slice(0, -domain.length - 1) : user;
  if (/[@/]/.test(name)) throw new CliError('--user takes a name alone, such as ada.', EXIT.usage);
  return readAddressOperand(`${name}@${domain}`);
}

function unchanged(): CliError {
  return new CliError('Nothing was changed.');
}

/** A script agrees by running the command, unless it has an account, whose route and password a link must not get. */
async function askConsent({ terminal, invocation, core }: Session): Promise<void> {
  if (invocation.options.yes) return;
  const current = core.presence.address;
  const warning =
    current && `This replaces ${current} as your account here, with its server and the certificate trusted for it.`;
  const isAgreed = await terminal.confirm(warning ? `${warning} Go on?` : 'Go on?');
  if (isAgreed === false) throw unchanged();
  if (isAgreed === undefined && warning)
    throw new CliError(
      `${warning} Put a new password in MERCURY_PASSWORD, and add --yes. Another MERCURY_HOME keeps both accounts.`,
      EXIT.usage,
    );
}

async function makeAccount(
  { terminal }: Session,
  invitation: Invitation,
  address: Address,
  password: string,
): Promise<Credentials> {
  const { MERCURY_SERVER, MERCURY_CA_FILE } = process.env;
  const { server, fingerprint } = invitation;
  const options = {
    server: server ?? (MERCURY_SERVER || undefined),
    caFile: MERCURY_CA_FILE || undefined,
    proxy: chooseProxy(process.env),
  };
  // Before the invitation is used up, in case the folder cannot be made.
  makeFolder(homeFolder());
  try {
    await registerInvited(invitation, options, await fetchInvitedForm(invitation, options), { password }, address);
  } catch (error) {
    if (error instanceof InvitedRouteError) throw new CliError(error.message, EXIT.unreachable);
    throw error instanceof ConnectionError ? failureOf(error) : error;
  }
  await openAcceptedAccount(terminal).update(() => ({ address, server, fingerprint }));
  return { ...options, address, password, fingerprint };
}

async function choosePassword({ terminal, invocation, core }: Session, address: Address): Promise<string> {
  const { MERCURY_PASSWORD } = process.env;
  // Beside an account, the variable holds the password of that one.
  if (MERCURY_PASSWORD && (!core.presence.address || invocation.options.yes)) return MERCURY_PASSWORD;
  const password = await terminal.ask(`New password for ${address}: `, true);
  if (!password) throw new CliError('Set MERCURY_PASSWORD, or run this in a terminal to be asked for it.', EXIT.usage);
  if (password !== (await terminal.ask('The same again: ', true)))
    throw new CliError('The two passwords differ.', EXIT.usage);
  return password;
}
