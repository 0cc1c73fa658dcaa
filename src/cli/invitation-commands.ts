import { ignoreFailure } from '../base/async';
import { describeError } from '../base/log';
import { cloneAddressOf, describeInvitation } from '../core/invitation-terms';
import { publicRemoteUrl } from '../git/remotes';
import { chooseProxy } from '../net/proxy-settings';
import { makeFolder } from '../store/files';
import { readInvitation, writeInvitation, type Invitation } from '../xmpp/account/invitation-link';
import { befriendInviter, createInvitation, fetchInvitedForm, registerInvited } from '../xmpp/account/invitations';
import type { Address } from '../xmpp/core/address';
import { ConnectionError } from '../xmpp/core/errors';
import { openAcceptedAccount } from './accepted-account';
import { failureOf } from './faults';
import { homeFolder } from './home';
import { readAddressOperand, type Session } from './session';
import { CliError, EXIT, type Terminal } from './terminal';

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
  if (project?.group) terminal.say(`When they have accepted, add their address to ${project.file.path} and push it.`);
}

export async function accept(session: Session): Promise<void> {
  const { terminal, invocation } = session;
  const invitation = readLink(invocation.operands[0] ?? '');
  const { domain, server, fingerprint, inviter } = invitation;
  if (!invitation.makesAccount) return addInviter(session, invitation);
  const { user } = invocation.options;
  if (!user && !invitation.account) throw new CliError('Give --user: the name that you want.', EXIT.usage);
  const address = readAddressOperand(user ? `${user.replace(`@${domain}`, '')}@${domain}` : (invitation.account ?? ''));
  if (!address.endsWith(`@${domain}`) || user?.includes('/'))
    throw new CliError('--user takes a name alone, such as ada.', EXIT.usage);
  for (const line of describeInvitation(invitation)) terminal.say(line);
  await confirmReplacing(session, address);
  const password = await choosePassword(terminal, address);
  const { MERCURY_SERVER, MERCURY_CA_FILE } = process.env;
  const options = {
    server: MERCURY_SERVER || undefined,
    caFile: MERCURY_CA_FILE || undefined,
    proxy: chooseProxy(process.env),
  };
  // Before the invitation is used up, in case the folder cannot be made.
  makeFolder(homeFolder());
  try {
    await registerInvited(invitation, options, await fetchInvitedForm(invitation, options), { password }, address);
  } catch (error) {
    throw error instanceof ConnectionError ? failureOf(error) : error;
  }
  await openAcceptedAccount(terminal).update(() => ({ address, server, fingerprint }));
  const credentials = { ...options, address, password, server: server ?? options.server, fingerprint };
  const state = await session.core.presence.signIn(credentials);
  if ('error' in state) throw failureOf(state.error, `The account ${address} was made.`);
  if (inviter && !session.core.presence.roster.get(inviter).item?.iSeeThem)
    await session.patiently(befriendInviter(session.core.xmpp, inviter, invitation.token));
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
  await session.connect();
  await session.patiently(befriendInviter(session.core.xmpp, inviter, token));
  session.terminal.print({ type: 'contact', address: inviter }, `${inviter} is asked to be your contact.`);
}

async function confirmReplacing({ terminal, invocation, core }: Session, address: Address): Promise<void> {
  const kept = (await openAcceptedAccount(terminal).current()).address;
  // A link could otherwise give an account that is in use a route and a certificate of its sender's choosing.
  const replaced = kept ?? (core.presence.address === address ? address : undefined);
  if (!replaced || invocation.options.yes) return;
  const question = `This replaces ${replaced} as your account here, with its server and the certificate trusted for it.`;
  const answer = await terminal.ask(`${question} Go on? [y/N] `);
  if (answer === undefined) throw new CliError(`${question} Add --yes, or set MERCURY_HOME to keep both.`, EXIT.usage);
  if (!/^y(es)?$/i.test(answer.trim())) throw new CliError('Nothing was changed.');
}

async function choosePassword(terminal: Terminal, address: Address): Promise<string> {
  if (process.env.MERCURY_PASSWORD) return process.env.MERCURY_PASSWORD;
  const password = await terminal.ask(`New password for ${address}: `, true);
  if (!password) throw new CliError('Set MERCURY_PASSWORD, or run this in a terminal to be asked for it.', EXIT.usage);
  if (password !== (await terminal.ask('The same again: ', true)))
    throw new CliError('The two passwords differ.', EXIT.usage);
  return password;
}
