import * as vscode from 'vscode';
import { unique } from '../../base/collections';
import type { Disposable } from '../../base/lifecycle';
import type { Chat } from '../../chat/chat';
import type { Messenger } from '../../core/mercury';
import { parseAddress, type Address } from '../../xmpp/core/address';
import type { Account } from '../account/account';
import { registerCommands } from '../common/commands';
import { confirm } from '../common/notices';
import { contactChoices, typedAddress, unreadLabel } from '../common/people';
import { answered, pick, pickOrType } from '../common/prompts';
import { details, type Target } from '../common/tree';
import type { ChatPanels } from './chat-panels';
import { searchHistory } from './history-search';
import { titleOf } from './page-state';
import { describeSelection } from './selection';
import { fileSource } from './uploads';

export function registerChatCommands(mercury: Messenger, account: Account, panels: ChatPanels): Disposable {
  const { chats } = mercury;
  const chatOf = async (target: Target | undefined, title: string): Promise<Chat> => {
    if (!mercury.presence.address) await account.requireOnline();
    return target?.chat ?? (target?.address && chats.with(target.address)) ?? pickChat(mercury, title);
  };
  return registerCommands({
    goToChat: async () => panels.open(await chatOf(undefined, 'Go to Chat')),
    openChat: async (target?: Target | string) =>
      panels.open(await chatOf(typeof target === 'string' ? { address: parseAddress(target) } : target, 'Go to Chat')),
    async chatAbout({ address, path }: Target) {
      panels.open(await chatOf({ address }, 'Chat'), path && `About ${path}: `);
    },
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
      const { uploads } = panels.open(chat);
      await Promise.all(files.map(async ({ fsPath }) => uploads.send(chat, await fileSource(fsPath))));
    },
    async shareSelection() {
      const message = await describeSelection(mercury);
      const chat = await chatOf(undefined, 'Share Selection');
      chat.send(message.body, { snippet: message.snippet });
      panels.open(chat);
    },
  });
}

/** Unread chats first, then recent ones, then everyone else. */
async function pickChat(mercury: Messenger, title: string): Promise<Chat> {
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
  const chosen = await pickOrType<Chat | Address>(
    title,
    'Choose a chat or a contact, or type an address',
    [...recent, ...contactChoices(mercury, talking)],
    typedAddress,
  );
  return typeof chosen === 'string' ? chats.with(chosen) : chosen;
}
