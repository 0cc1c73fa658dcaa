import * as vscode from 'vscode';
import { unique } from '../../base/collections';
import type { Chat } from '../../chat/chat';
import type { Messenger } from '../../core/mercury';
import type { Project } from '../../team/project';
import { parseAddress, type Address } from '../../xmpp/core/address';
import { fileSource } from '../../xmpp/transfer/sources';
import type { Account } from '../account/account';
import type { Handlers } from '../common/deferred-commands';
import { confirm } from '../common/notices';
import { contactChoices, typedAddress, unreadLabel } from '../common/people';
import { pickProject } from '../common/places';
import { answered, pick, pickOrType, type Choice } from '../common/prompts';
import { details, type Target } from '../common/tree';
import { askAndMessageMembers } from './group-message';
import { searchHistory } from './history-search';
import { titleOf } from './names';
import type { ChatPanels } from './panel/chat-panels';
import { describeSelection } from './selection';

export function chatCommands(mercury: Messenger, account: Account, panels: ChatPanels): Handlers<'chat'> {
  const { chats } = mercury;
  const chatOf = async (target: Target | undefined, title: string): Promise<Chat> => {
    if (!mercury.presence.address) await account.requireOnline();
    return target?.chat ?? (target?.address && chats.with(target.address)) ?? pickChat(mercury, title);
  };
  const messageGroup = async (project: Project): Promise<void> => {
    const { room } = project.requireGroup();
    await (room ? panels.open(mercury.rooms.chatOf(room)) : askAndMessageMembers(mercury, project));
  };
  return {
    async goToChat() {
      if (!mercury.presence.address) await account.requireOnline();
      const chosen = await pickChat<Project>(mercury, 'Go to Chat', groupChoices(mercury));
      await ('place' in chosen ? panels.open(chosen) : messageGroup(chosen));
    },
    openChat: async (target?: Target | string) =>
      panels.open(await chatOf(typeof target === 'string' ? { address: parseAddress(target) } : target, 'Go to Chat')),
    chatAbout: async ({ address, path }: Target) =>
      panels.open(await chatOf({ address }, 'Chat'), path && `About ${path}: `),
    messageGroup: async (target?: Target) =>
      messageGroup(target?.project ?? (await pickProject('Message Group', mercury.projects.joined))),
    searchHistory: () => searchHistory(mercury, panels),
    async clearHistory(target?: Target) {
      const all = chats.all;
      const choices = [
        ...all.map((chat) => ({ label: titleOf(mercury, chat), value: [chat] })),
        { label: 'All chats', icon: 'clear-all', value: all },
      ];
      const chosen = target ? [await chatOf(target, '')] : await pick('Clear Chat History', choices);
      const what =
        chosen.length === 1 && chosen[0] ? `your chat with ${titleOf(mercury, chosen[0])}` : 'all your chats';
      await confirm(
        `Clear the history of ${what}?`,
        'It is deleted from this machine, unsent messages included. The server’s archive and other people keep their copies.',
        'Clear',
      );
      await Promise.all(chosen.map((chat) => chat.history.clear()));
    },
    async sendFile(target?: Target) {
      const chat = (!target && panels.activeChat) || (await chatOf(target, 'Send File'));
      const files = answered(
        await vscode.window.showOpenDialog({ title: 'Send File', openLabel: 'Send', canSelectMany: true }),
      );
      const { uploads } = await panels.open(chat);
      await Promise.all(files.map(async ({ fsPath }) => uploads.send(chat, await fileSource(fsPath))));
    },
    async shareSelection() {
      const message = await describeSelection(mercury);
      const chat = await chatOf(undefined, 'Share Selection');
      chat.send(message.body, { snippet: message.snippet });
      await panels.open(chat);
    },
  };
}

/** A group with a room is listed as that room. */
function groupChoices({ projects }: Messenger): Choice<Project>[] {
  return projects.joined
    .filter(({ group, membership }) => !group?.room && membership.teammates.length > 1)
    .map((project) => ({ label: `Everyone in ${project.name}`, icon: 'organization', value: project }));
}

/** Unread chats first, then recent ones, then `groups`, then everyone else. */
async function pickChat<Group extends object = never>(
  mercury: Messenger,
  title: string,
  groups: readonly Choice<Group>[] = [],
): Promise<Chat | NoInfer<Group>> {
  const { chats, rooms, projects } = mercury;
  const groupRooms = projects.joined.flatMap(({ group }) => (group?.room ? [rooms.chatOf(group.room)] : []));
  const known = unique([...chats.all, ...groupRooms, ...rooms.all]).sort(
    (a, b) => Number(b.summary.unread > 0) - Number(a.summary.unread > 0),
  );
  const recent = known.map((chat) => ({
    label: titleOf(mercury, chat),
    description: details(unreadLabel(chat.summary), chat.place.address),
    icon: chat.summary.unread > 0 ? 'comment-unresolved' : chat.room ? 'comment-discussion' : 'comment',
    value: chat,
  }));
  const talking = known.filter(({ place }) => place.kind === 'direct').map(({ place }) => place.address);
  const chosen = await pickOrType<Chat | Group | Address>(
    title,
    'Choose a chat or a contact, or type an address',
    [...recent, ...groups, ...contactChoices(mercury, talking)],
    typedAddress,
  );
  return typeof chosen === 'string' ? chats.with(chosen) : chosen;
}
