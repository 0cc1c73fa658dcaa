// The ways into a team. Their dialogs are loaded on first use.
import * as vscode from 'vscode';
import { Debouncer } from '../../base/async';
import { Owner } from '../../base/lifecycle';
import type { Messenger } from '../../core/mercury';
import { Newcomers } from '../../presence/newcomers';
import { GROUP_FILE, isMember } from '../../team/group/group';
import type { Project } from '../../team/project';
import type { Address } from '../../xmpp/core/address';
import { registerCommands, runCommand } from '../common/commands';
import { toast } from '../common/notices';
import { Alerts } from '../notifications/alerts';
import type { Account } from './account';

const dialogs = () => import(/* webpackChunkName: "invitations" */ './invitation-dialogs');

export class Onboarding extends Owner {
  private readonly newcomers: Newcomers;

  constructor(
    private readonly mercury: Messenger,
    account: Account,
    { extension }: Pick<vscode.ExtensionContext, 'extension'>,
  ) {
    super();
    const { presence, projects, log } = mercury;
    const newcomers = this.own(new Newcomers(presence.home, presence.roster, log));
    this.newcomers = newcomers;
    this.own(
      registerCommands({
        setUpServer: () =>
          vscode.commands.executeCommand(
            'markdown.showPreview',
            vscode.Uri.joinPath(extension.extensionUri, 'media/walkthrough/server.md'),
          ),
        inviteTeammate: async () => (await dialogs()).inviteTeammate(mercury, account, newcomers, extension.id),
        acceptInvitation: async (link?: unknown) =>
          (await dialogs()).acceptInvitation(mercury, account, typeof link === 'string' ? link : undefined),
      }),
    );
    this.own(
      vscode.window.registerUriHandler({
        // The editor has already taken the outer escapes off.
        handleUri: ({ query }) => runCommand('acceptInvitation', query.replace(/^link=|&.*$/g, '')),
      }),
    );
    const arrivals = this.own(
      new Alerts<Address>(mercury, {
        quietMs: 500,
        keyOf: (address) => `newcomer ${address} ${new Date().toDateString()}`,
        isDue: (address) => newcomers.arrived.includes(address) && this.projectFor(address) !== undefined,
        show: (addresses) => addresses.forEach((address) => this.offerToAdd(address)),
      }),
    );
    const review = (): void => newcomers.arrived.forEach((address) => arrivals.add(address));
    // Every presence counts as a change, and a review goes through all contacts.
    const reviewing = this.own(new Debouncer(review, 200, 200));
    this.own(newcomers.onDidChange(reviewing.schedule));
    this.own(projects.onDidChange(reviewing.schedule));
  }

  private projectFor(address: Address): Project | undefined {
    const { groups } = this.newcomers;
    return this.mercury.projects.joined.find(
      ({ group }) => groups.includes(group?.id ?? '') && !isMember(group, address),
    );
  }

  private offerToAdd(address: Address): void {
    const project = this.projectFor(address);
    if (!project) return;
    const add = async (): Promise<void> => {
      await project.editMembers([{ member: { address } }]);
      await this.newcomers.settle(address, project.group?.id);
      toast('info', `${address} is in the group. Commit and push ${GROUP_FILE} to pass that on.`);
    };
    toast('info', `${address} is a new contact. If you invited them to ${project.name}, add them to its group.`, {
      'Add to Group': add,
      'Not Them': () => this.newcomers.settle(address),
    });
  }
}
