import * as vscode from 'vscode';
import { describeError } from '../../base/log';
import { cloneAddressOf, describeInvitation } from '../../core/invitation-terms';
import type { Messenger } from '../../core/mercury';
import { publicRemoteUrl } from '../../git/remotes';
import type { Newcomers } from '../../presence/newcomers';
import { readInvitation, writeInvitation, type Invitation, isForThisMachine } from '../../xmpp/account/invitation-link';
import {
  befriendInviter,
  createInvitation,
  fetchInvitedForm,
  NameTakenError,
  registerInvited,
} from '../../xmpp/account/invitations';
import { addressFault, domainOf, nameOf, parseAddress, type Address } from '../../xmpp/core/address';
import { runCommand } from '../common/commands';
import { choose, chooseWarily, confirm, toast, withProgress } from '../common/notices';
import { answered, ask, pickIfSeveral } from '../common/prompts';
import type { Account } from './account';
import { askNewPassword, fillForm } from './forms';

const TITLE = 'Accept Invitation';

export async function inviteTeammate(
  { xmpp, projects }: Messenger,
  account: Account,
  newcomers: Newcomers,
  extensionId: string,
): Promise<void> {
  await account.requireOnline();
  const choices = projects.joined.map((value) => ({ label: value.name, description: value.repository.root, value }));
  const project = choices.length > 0 ? await pickIfSeveral('Invite Teammate', choices, '') : undefined;
  const clone = project && (await publicRemoteUrl(project.repository));
  const invitation = { ...(await withProgress('Making an invitation', () => createInvitation(xmpp))), clone };
  const { domain, expires, server = '' } = invitation;
  const detail = [
    `Whoever has it can make one account on ${domain}${expires ? `, until ${new Date(expires).toDateString()}` : ''}, and becomes your contact.`,
    clone && `It also gives them the address ${clone}`,
    isForThisMachine(invitation) && `It leads to ${server}, so it works only on this machine.`,
    'They paste it into Accept Invitation. The editor link opens that by a click, once Mercury is installed.',
  ];
  const kind = answered(
    await choose(
      'Send this invitation to one person.',
      detail.filter(Boolean).join('\n\n'),
      'Copy Link',
      'Copy Editor Link',
    ),
  );
  const link = writeInvitation(invitation);
  const forEditor = `${vscode.env.uriScheme}://${extensionId}/accept?link=${encodeURIComponent(link)}`;
  await vscode.env.clipboard.writeText(kind === 'Copy Link' ? link : forEditor);
  if (project?.group) await newcomers.expect(project.group.id, expires);
  vscode.window.setStatusBarMessage('$(check) The invitation is copied.', 8000);
}

export async function acceptInvitation(mercury: Messenger, account: Account, link?: string): Promise<void> {
  const invitation = readInvitation(link ?? (await askForLink()));
  const { inviter, token } = invitation;
  const isNewAccount = await askConsent(invitation, account.address);
  if (isNewAccount) await makeAccount(invitation, account);
  else await account.requireOnline();
  if ((await withProgress('Signing in', () => mercury.presence.settled())).kind !== 'online') return;
  if (inviter && !mercury.presence.roster.get(inviter).item?.iSeeThem)
    await befriendInviter(mercury.xmpp, inviter, token);
  const clone = cloneAddressOf(invitation);
  const news = isNewAccount ? `You are signed in as ${account.address ?? ''}.` : `${inviter ?? ''} is added.`;
  if (clone)
    toast('info', `${news} Clone the team’s repository to join its group.`, { 'Clone…': () => offerClone(clone) });
  else toast('info', news, inviter ? {} : { 'Share Workspace': () => runCommand('shareWorkspace') });
}

function askForLink(): Promise<string> {
  const check = (typed: string): string | undefined => {
    try {
      readInvitation(typed);
      return undefined;
    } catch (error) {
      return describeError(error);
    }
  };
  return ask({ title: TITLE, prompt: 'The link that you were sent', placeHolder: 'xmpp:…', check });
}

/** Resolves to whether an account is to be made. Otherwise the inviter is added to the one that the user has. */
async function askConsent(invitation: Invitation, current: Address | undefined): Promise<boolean> {
  const { domain, inviter, makesAccount } = invitation;
  if (!makesAccount) {
    if (!current) throw new Error('This invitation makes no account. It adds a contact to one that you already have.');
    await confirm(`Add ${inviter ?? ''} as a contact?`, 'You will see each other’s presence.', 'Add Contact');
    return false;
  }
  const [question, terms] = [`Join the server ${domain}?`, describeInvitation(invitation)];
  if (!current) {
    await confirm(question, terms.join('\n\n'), 'Make an Account');
    return true;
  }
  const warning = `You already use ${current}. A new account signs you out of it, and replaces its server and the certificate trusted for it. Its history stays on this machine.`;
  const keep = inviter && inviter !== current && domainOf(current) === domain ? ['Only Add the Contact'] : [];
  const answer = await chooseWarily(question, [warning, ...terms].join('\n\n'), ...keep, 'Replace My Account');
  return answered(answer) === 'Replace My Account';
}

async function makeAccount(invitation: Invitation, account: Account): Promise<void> {
  const { domain } = invitation;
  const usual = account.trust.optionsFor(domain);
  const isSameServer = !account.address || domainOf(account.address) === domain;
  const options = isSameServer ? usual : { proxy: usual.proxy, caFile: usual.caFile };
  const form = await withProgress(`Asking ${domain}`, () => fetchInvitedForm(invitation, options));
  let address = invitation.account ?? (await askName(domain));
  const password = await askNewPassword(TITLE);
  const values = { ...(await fillForm(TITLE, form, { username: nameOf(address), password })), password };
  for (;;) {
    try {
      await withProgress('Making the account', () => registerInvited(invitation, options, form, values, address));
      break;
    } catch (error) {
      if (!(error instanceof NameTakenError) || invitation.account) throw error;
      address = await askName(domain, `${address} is taken. `);
    }
  }
  const { server = options.server, fingerprint = options.fingerprint } = invitation;
  await account.switchTo({ address, password, server, fingerprint });
}

async function askName(domain: Address, reason = ''): Promise<Address> {
  const check = (typed: string): string | undefined =>
    /[@/]/.test(typed) ? 'Give the name alone, such as ada.' : addressFault(`${typed.trim()}@${domain}`);
  const name = await ask({ title: TITLE, prompt: `${reason}The name that you want, before @${domain}`, check });
  return parseAddress(`${name.trim()}@${domain}`);
}

async function offerClone(url: string): Promise<void> {
  const detail = `The invitation gives this address:\n${url}\n\nCloning shares nothing. You choose afterwards whether to join its group.`;
  await confirm('Clone the team’s repository?', detail, 'Clone');
  await vscode.commands.executeCommand('git.clone', url);
}
