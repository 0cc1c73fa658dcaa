import * as vscode from 'vscode';
import { ignoreFailure } from '../../base/async';
import { listSome } from '../../base/text';
import type { Messenger } from '../../core/mercury';
import type { MemberEdit } from '../../team/group/file/file-editor';
import { addressesOf, GROUP_FILE, isSealed, type Member } from '../../team/group/group';
import { hasStandingConsent, setStandingConsent } from '../../team/group/standing-consent';
import { describeTerms } from '../../team/group/terms';
import type { Project } from '../../team/project';
import type { Address } from '../../xmpp/core/address';
import type { Account } from '../account/account';
import type { Handlers } from '../common/deferred-commands';
import { choose, confirm, toast } from '../common/notices';
import { contactChoices } from '../common/people';
import { pickProject } from '../common/places';
import { answered, ask, askAddress, pick, pickIfSeveral, pickPeople, type Choice } from '../common/prompts';
import { setting } from '../common/settings';
import type { Target } from '../common/tree';
import { readGroupText } from './group-text';
import type { Workspace } from './workspace';

/** From this size, a direct message to each member strains a server's rate limit. */
const ROOM_FROM_MEMBERS = 8;
const SHARE_SEALED = 'Share Sealed';

export function groupCommands(mercury: Messenger, account: Account, workspace: Workspace): Handlers<'group'> {
  const commands = new GroupCommands(mercury, account, workspace);
  const setPaused = async (isPaused: boolean, target?: Target): Promise<void> => {
    const projects = target?.project ? [target.project] : mercury.projects.joined;
    if (projects.length === 0) throw new Error('Nothing is being shared: you have joined no development group here.');
    await Promise.all(projects.map((project) => project.setPaused(isPaused)));
  };
  return {
    shareWorkspace: () => commands.share(),
    joinGroup: (target?: Target) => commands.join(target),
    editGroup: (target?: Target | vscode.Uri) => commands.edit(target),
    leaveGroup: (target?: Target) => commands.leave(target),
    pauseSharing: () => setPaused(true),
    resumeSharing: () => setPaused(false),
    pauseProject: (target: Target) => setPaused(true, target),
  };
}

class GroupCommands {
  constructor(
    private readonly mercury: Messenger,
    private readonly account: Account,
    private readonly workspace: Workspace,
  ) {}

  async share(): Promise<void> {
    const title = 'Share Workspace';
    const { mercury } = this;
    await this.findRepositories();
    await this.account.requireOnline();
    if (mercury.projects.all.length === 0) await this.initRepository();
    const project = await pickProject(title, mercury.projects.all, 'This folder has no git repository.');
    if (project.file.read()) return project.group ? this.edit({ project }) : this.join({ project });
    const own = answered(mercury.presence.address);
    const contacts = contactChoices(mercury, [own]);
    // The first member of a new server has nobody to name yet, and invites the others afterwards.
    const members = await pickPeople(`${title}: Members of ${project.name}`, contacts, contacts.length === 0);
    const draft = answered((await readGroupText(JSON.stringify({ members: [own, ...members] }), project.name)).group);
    const room = await mercury.rooms.privateAddressFor(project.name).catch(ignoreFailure);
    const isLarge = members.length >= ROOM_FROM_MEMBERS;
    const plain = room ? ['Share', 'Share Through a Room'] : ['Share'];
    if (isLarge) plain.reverse();
    const unready = (await mercury.xmpp.teamNodes.isSupported()) ? await this.describeUnready(members) : undefined;
    const ways = unready === undefined ? plain : unready ? [...plain, SHARE_SEALED] : [SHARE_SEALED, ...plain];
    const sealingNote =
      unready !== undefined &&
      `The server can read all of this, unless the group is sealed. ${unready || 'Sealing is recommended: every member has a device for it.'}`;
    const notes = [
      `This writes ${GROUP_FILE}. Commit it, and teammates who clone can join with one click.`,
      room && 'A private room keeps a large group fast, and gives it a place to talk.',
    ];
    const detail = [...describeTerms(draft, own, setting('radar.share')), sealingNote, notes.filter(Boolean).join(' ')];
    const way = answered(await choose(`Share ${project.name}?`, detail.filter(Boolean).join('\n\n'), ...ways));
    const seals = way === SHARE_SEALED;
    // The server sees a room's address.
    const sealedRoom = seals && isLarge && room ? await mercury.rooms.privateAddressFor('group') : undefined;
    await project.share(
      members.map((address) => ({ address })),
      seals || way === 'Share' ? sealedRoom : room,
      seals,
    );
    toast('info', `${project.name} is shared. Commit ${GROUP_FILE} so that teammates can join.`);
  }

  async join(target?: Target): Promise<void> {
    await this.findRepositories();
    const { presence, projects } = this.mercury;
    const withFile = projects.all.filter(({ file }) => file.read());
    const open = withFile.filter(({ group, proposal }) => !group || proposal);
    const project =
      target?.project ??
      (await pickProject(
        'Join Development Group',
        open.length > 0 ? open : withFile,
        `No repository here has a ${GROUP_FILE}. Use Share Workspace to start a group.`,
      ));
    project.file.require();
    if (!presence.address) await this.account.requireOnline();
    const { proposal } = project;
    if (!proposal) return toast('info', `You have already joined ${project.name}.`);
    const { group, changes } = proposal;
    const terms = describeTerms(group, answered(presence.address), setting('radar.share'));
    const news = changes.length > 0 ? [`${GROUP_FILE} has changed: it ${changes.join(', ')}.`] : [];
    await confirm(`Join the development group of ${group.project}?`, [...news, ...terms].join('\n\n'), 'Join');
    await project.join(group);
    if (presence.state.kind === 'offline')
      toast('info', `You have joined ${group.project}. The group hears from you once you sign in.`, {
        'Sign In': () => this.account.signIn(),
      });
  }

  async edit(target?: Target | vscode.Uri): Promise<void> {
    const title = 'Edit Development Group';
    await this.findRepositories();
    const { projects } = this.mercury;
    const given = target instanceof vscode.Uri ? projects.locate(target.fsPath)?.project : target?.project;
    const project =
      given ??
      (await pickProject(
        title,
        projects.all.filter(({ group, file }) => group ?? file.read()),
        'There is no development group here. Use Share Workspace to start one.',
      ));
    const { file } = project;
    if (vscode.workspace.textDocuments.some(({ uri, isDirty }) => isDirty && uri.fsPath === file.path))
      throw new Error(`Save ${GROUP_FILE} first.`);
    const group = file.require();
    const add = async (): Promise<MemberEdit[]> =>
      (await pickPeople(`Add Members to ${group.project}`, contactChoices(this.mercury, addressesOf(group)))).map(
        (address) => ({ member: { address } }),
      );
    const choices: Choice<() => Promise<MemberEdit[] | undefined>>[] = [
      { label: 'Add Members…', icon: 'add', value: add },
      ...group.members.map((member) => ({
        label: member.name ?? member.address,
        description: member.name && member.address,
        icon: 'person',
        value: () => editMember(member, project.name),
      })),
      {
        label: isSealed(group) ? 'Unseal…' : 'Seal…',
        description: isSealed(group) ? 'Let the server read the group’s work' : 'Encrypt the group’s work end to end',
        icon: isSealed(group) ? 'unlock' : 'lock',
        value: () => this.setSealed(project, !isSealed(group)).then(() => undefined),
      },
      {
        label: `Open ${GROUP_FILE}`,
        description: 'Events, branches, ignored paths and delivery',
        icon: 'json',
        value: async () => vscode.window.showTextDocument(vscode.Uri.file(file.path)).then(() => undefined),
      },
    ];
    if (await hasStandingConsent(project))
      choices.push({
        label: 'Ask Before Sending Code',
        description: 'Members now get your files and diffs without asking',
        icon: 'shield',
        value: () => setStandingConsent(project, false).then(() => undefined),
      });
    const edits = await (
      await pick(`${title}: ${group.project}`, choices, 'Add members, or choose one to change or remove')
    )();
    if (!edits) return;
    await project.editMembers(edits);
    remindToCommit();
  }

  async leave(target?: Target): Promise<void> {
    const project = target?.project ?? (await pickProject('Leave Development Group', this.mercury.projects.joined));
    await confirm(
      `Leave the development group of ${project.name}?`,
      `This clone stops sharing, and gives up its checkouts. You go on hearing from the others until you are removed from ${GROUP_FILE}.`,
      'Leave',
    );
    await project.leave();
  }

  /** Empty when every member has a device. */
  private async describeUnready(members: readonly Address[]): Promise<string> {
    const { lists, plainReaders } = this.mercury.xmpp.omemo;
    const devices = await Promise.all(members.map((member) => lists.of(member).catch(() => [])));
    const unready = members.filter((member, index) => !devices[index]?.length || plainReaders.has(member));
    return unready.length > 0 ? `A sealed group cannot reach ${listSome(unready, 3)} yet.` : '';
  }

  private async setSealed(project: Project, seals: boolean): Promise<void> {
    if (seals) {
      await this.account.requireOnline();
      if (!(await this.mercury.xmpp.teamNodes.isSupported()))
        throw new Error('The server has no place for keys (PEP).');
    }
    const detail = seals
      ? `Only the members’ devices can read your work from now on. Each member needs a Mercury that can seal, or a client with OMEMO. ${await this.describeUnready(project.membership.teammates)}`
      : 'Whoever runs the server can read your file names, branches and commit subjects from now on. Each member accepts that for themselves.';
    await confirm(`${seals ? 'Seal' : 'Unseal'} the group of ${project.name}?`, detail, seals ? 'Seal' : 'Unseal');
    await project.setSealed(seals);
    remindToCommit();
  }

  private async findRepositories(): Promise<void> {
    if (!vscode.workspace.isTrusted)
      throw new Error('Mercury runs git only in a trusted workspace. Trust this folder first. Chat works meanwhile.');
    await this.workspace.refresh();
    if (this.workspace.fault && this.mercury.projects.all.length === 0) throw new Error(this.workspace.fault);
  }

  private async initRepository(): Promise<void> {
    const folders = (vscode.workspace.workspaceFolders ?? []).map(({ name, uri }) => ({
      label: name,
      value: { name, uri },
    }));
    const { name, uri } = await pickIfSeveral('Share Workspace', folders, 'Open a folder first.');
    await confirm(
      `${name} is not a git repository.`,
      'Mercury shares what happens in git. Run git init here?',
      'Initialize Repository',
    );
    await this.workspace.initRepository(uri.fsPath);
  }
}

function remindToCommit(): void {
  vscode.window.setStatusBarMessage(`$(check) The group is changed. Commit ${GROUP_FILE} to pass that on.`, 8000);
}

async function editMember({ address, name }: Member, project: string): Promise<MemberEdit[]> {
  const action = await pick(address, [
    { label: 'Rename', icon: 'edit', value: 'rename' },
    { label: 'Change Address', icon: 'mention', value: 'address' },
    { label: 'Remove', description: `They hear no more of your work in ${project}`, icon: 'trash', value: 'remove' },
  ]);
  if (action === 'remove') return [{ address }];
  if (action === 'address') {
    const changed = await askAddress('Change Address', 'The new address is told of your work from now on', address);
    return [{ address, member: { name, address: changed } }];
  }
  const typed = await ask({ title: `Rename ${address}`, prompt: 'The whole group sees this name', value: name });
  return [{ address, member: { address, name: typed.trim() || undefined } }];
}
