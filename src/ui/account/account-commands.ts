import * as vscode from 'vscode';
import { diagnose } from '../../core/diagnosis';
import type { Messenger } from '../../core/mercury';
import { fetchRegistrationForm, register } from '../../xmpp/account/registration';
import type { ProfileField } from '../../xmpp/contacts/profiles';
import { domainOf, nameOf, type Address } from '../../xmpp/core/address';
import { isSignedOut } from '../../xmpp/core/connection';
import { ConnectionError } from '../../xmpp/core/errors';
import type { Form } from '../../xmpp/core/forms';
import { PRESENCE } from '../common/availability';
import { runCommand } from '../common/commands';
import type { Handlers } from '../common/deferred-commands';
import type { Documents } from '../common/documents';
import { confirm, toast, withProgress } from '../common/notices';
import { answered, ask, askAddress, pick, type Choice } from '../common/prompts';
import type { Account } from './account';
import { askNewPassword, fillForm } from './forms';

export const PROFILE_LABELS: Record<ProfileField, string> = {
  fullName: 'Full name',
  nickname: 'Nickname',
  title: 'Title',
  organization: 'Organization',
  email: 'Email',
  url: 'Web page',
};

export function accountCommands(mercury: Messenger, account: Account, documents: Documents): Handlers<'account'> {
  return {
    signIn: (options?: { reason?: string }) => account.signIn(options?.reason),
    signOut: () => account.signOut(),
    setStatus: () => setStatus(mercury, account),
    createAccount: () => createAccount(account),
    changePassword: () => changePassword(mercury, account),
    deleteAccount: () => deleteAccount(mercury, account),
    editProfile: () => editProfile(mercury, account),
    diagnoseConnection: () => diagnoseConnection(mercury, account, documents),
  };
}

async function setStatus({ presence }: Messenger, account: Account): Promise<void> {
  if (isSignedOut(presence.state)) await account.requireOnline();
  const { me } = presence;
  const { message } = me.status;
  const choices: Choice<() => unknown>[] = (['available', 'away', 'dnd'] as const).map((availability) => ({
    ...PRESENCE[availability],
    description: availability === 'dnd' ? 'Silences every toast' : undefined,
    value: () => me.setStatus({ availability, message }),
  }));
  const askMessage = async (): Promise<void> => {
    const typed = await ask({
      title: 'Status Message',
      prompt: 'Your contacts see it beside your name. Empty clears it.',
      value: message,
    });
    me.setStatus({ availability: me.status.availability, message: typed });
  };
  choices.push(
    { label: 'Set a Message…', icon: 'edit', description: message, value: askMessage },
    { label: 'Sign Out', icon: 'sign-out', description: presence.address, value: () => runCommand('signOut') },
  );
  await (
    await pick('Set Status', choices, 'How your contacts see you')
  )();
}

async function createAccount(account: Account): Promise<void> {
  const title = 'Create Account';
  const address = await askAddress(title, 'The address that you want');
  const domain = domainOf(address);
  const form = await fetchForm(account, domain);
  const password = await askNewPassword(title);
  const values = await fillForm(title, form, { username: nameOf(address), password });
  await withProgress('Creating the account', () => register(domain, account.trust.optionsFor(domain), form, values));
  await account.signInWith(address, password);
}

async function fetchForm(account: Account, domain: Address): Promise<Form> {
  try {
    return await withProgress(`Asking ${domain}`, () =>
      fetchRegistrationForm(domain, account.trust.optionsFor(domain)),
    );
  } catch (error) {
    if (!(error instanceof ConnectionError)) throw error;
    if (error.details.certificate) answered((await account.trust.offer(domain, error)) || undefined);
    else await confirm(`${domain} was not reached.`, error.message, 'Set Server').then(() => account.askForServer());
    return fetchForm(account, domain);
  }
}

async function changePassword({ xmpp }: Messenger, account: Account): Promise<void> {
  await account.requireOnline();
  const password = await askNewPassword('Change Password');
  const { address } = xmpp.connection;
  await xmpp.registration.changePassword(password);
  await account.keepPassword(address, password);
  toast('info', 'Your password is changed.');
}

async function deleteAccount({ xmpp }: Messenger, account: Account): Promise<void> {
  await account.requireOnline();
  const { address } = xmpp.connection;
  await ask({
    title: 'Delete Account',
    prompt: `Type ${address} to go on`,
    check: (typed) => (typed.trim() === address ? undefined : `Type ${address}.`),
  });
  await confirm(
    `Delete ${address} from the server?`,
    'Its contacts and its archive are lost for good. The history on this machine stays.',
    'Delete Account',
  );
  await account.signOutAfter(() => xmpp.registration.deleteAccount());
  toast('info', `The account ${address} is deleted.`);
}

async function editProfile({ xmpp, avatars }: Messenger, account: Account): Promise<void> {
  await account.requireOnline();
  const profile = await xmpp.profiles.fetch(xmpp.connection.address);
  const fields = (Object.keys(PROFILE_LABELS) as ProfileField[]).map((field) => ({
    label: PROFILE_LABELS[field],
    description: profile[field],
    value: field,
  }));
  const field = await pick<ProfileField | 'avatar'>(
    'Edit Profile',
    [...fields, { label: 'Avatar…', value: 'avatar' }],
    'Anyone on your server can read your profile',
  );
  if (field !== 'avatar')
    return xmpp.profiles.save(field, await ask({ title: PROFILE_LABELS[field], value: profile[field] }));
  const [file] = answered(
    await vscode.window.showOpenDialog({ title: 'Avatar', filters: { Images: ['png', 'jpg', 'jpeg', 'gif', 'webp'] } }),
  );
  await avatars.publish(answered(file).fsPath);
}

async function diagnoseConnection({ routes }: Messenger, account: Account, documents: Documents): Promise<void> {
  const credentials = await account.credentials();
  const lines = [`Connection of ${credentials.address}`, ''];
  await withProgress('Checking the connection', async () => {
    for await (const { outcome, check, detail } of diagnose(credentials, routes))
      lines.push(`${outcome.padEnd(9)}${check.padEnd(20)}${detail}`);
  });
  await documents.show('Connection.txt', `${lines.join('\n')}\n`);
}
