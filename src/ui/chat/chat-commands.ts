import * as vscode from 'vscode';
import { Debouncer } from '../../base/async';
import type { Disposable } from '../../base/lifecycle';
import type { Chat } from '../../chat/chat';
import type { Messenger } from '../../core/mercury';
import { shortRevision } from '../../team/events/wording';
import { parseAddress, type Address } from '../../xmpp/address';
import type { Account } from '../account/account';
import { registerCommands } from '../common/commands';
import { confirm, guarded } from '../common/notices';
import { contactChoices, typedAddress } from '../common/people';
import { answered, itemOf, pick, pickOrType, untilAccepted, type Choice } from '../common/prompts';
import { details, type Target } from '../common/tree';
import { unreadLabel } from '../roster/roster-view';
import type { ChatPanels } from './chat-panels';
import { nameOfAuthor, titleOf } from './page-state';
import { fileSource } from './uploads';

const MAX_RESULTS = 200;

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
      for (const chat of chosen) chat.history.clear();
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
  const known = [...new Set([...chats.all, ...groupRooms, ...rooms.all])].sort(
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

async function describeSelection({ projects }: Messenger) {
  const editor = vscode.window.activeTextEditor;
  if (!editor) throw new Error('Select some code in an editor first.');
  const {
    document,
    selection: { start, end },
  } = editor;
  const last = end.character === 0 && end.line > start.line ? end.line - 1 : end.line;
  const code = document
    .getText(new vscode.Range(start.line, 0, last, document.lineAt(last).text.length))
    .replaceAll('\r\n', '\n');
  // A line of three backticks would end the block.
  const block = `\`\`\`${document.languageId}\n${code.replace(/^```$/gm, '``` ')}\n\`\`\``;
  const place = document.uri.scheme === 'file' ? projects.locate(document.uri.fsPath) : undefined;
  if (!place) return { body: block };
  const { project, path } = place;
  const revision = await project.repository.head();
  const snippet = {
    project: project.name,
    group: project.group?.id,
    path,
    firstLine: start.line + 1,
    lastLine: last + 1,
    revision,
  };
  return {
    snippet,
    body: `[${project.name}] ${path}:${start.line + 1}${last > start.line ? `-${last + 1}` : ''}${revision ? ` at ${shortRevision(revision)}` : ''}\n${block}`,
  };
}

async function searchHistory(mercury: Messenger, panels: ChatPanels): Promise<void> {
  type Hit = { readonly chat: Chat; readonly key: string; readonly time: number };
  const box = Object.assign(vscode.window.createQuickPick<ReturnType<typeof itemOf<Hit>>>(), {
    title: 'Search Chat History',
    placeholder: 'Words to find in all your chats',
  });
  let running: object | undefined;
  const search = async (): Promise<void> => {
    const run = (running = {});
    const hits: Choice<Hit>[] = [];
    box.busy = true;
    for await (const { chat, messages } of mercury.chats.search(box.value)) {
      if (running !== run) return;
      for (const message of messages) {
        const { key, time, body, subject = '' } = message;
        hits.push({
          label: body ?? subject,
          detail: details(
            titleOf(mercury, chat),
            nameOfAuthor(mercury, chat, message),
            new Date(time).toLocaleString(),
          ),
          value: { chat, key, time },
        });
      }
      if (hits.length >= MAX_RESULTS) break;
    }
    if (running !== run) return;
    box.items = hits
      .slice(0, MAX_RESULTS)
      .sort((a, b) => b.value.time - a.value.time)
      .map((hit) => ({ ...itemOf(hit), alwaysShow: true }));
    box.busy = false;
  };
  const typing = new Debouncer(() => guarded(search), 150);
  box.onDidChangeValue(typing.schedule);
  try {
    const { chat, key } = await untilAccepted(box, () => box.selectedItems[0]?.value);
    await panels.open(chat).reveal(key);
  } finally {
    running = undefined;
    typing.dispose();
  }
}
