import * as vscode from 'vscode';
import { Debouncer } from '../../base/async';
import type { Chat } from '../../chat/chat';
import type { Messenger } from '../../core/mercury';
import { guarded } from '../common/notices';
import { itemOf, untilAccepted, type Choice } from '../common/prompts';
import { details } from '../common/tree';
import { excerptOf } from './excerpt';
import { nameOfAuthor, titleOf } from './names';
import type { ChatPanels } from './panel/chat-panels';

const MAX_RESULTS = 200;

export async function searchHistory(mercury: Messenger, panels: ChatPanels): Promise<void> {
  type Hit = { readonly chat: Chat; readonly key: string; readonly time: number };
  const box = Object.assign(vscode.window.createQuickPick<ReturnType<typeof itemOf<Hit>>>(), {
    title: 'Search Chat History',
    placeholder: 'Words to find in all your chats',
  });
  let running: object | undefined;
  const search = async (): Promise<void> => {
    const run = {};
    running = run;
    const hits: Choice<Hit>[] = [];
    box.busy = true;
    for await (const { chat, messages } of mercury.chats.search(box.value)) {
      if (running !== run) return;
      for (const message of messages) {
        const { key, time } = message;
        hits.push({
          label: excerptOf(message),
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
    await (await panels.open(chat)).reveal(key);
  } finally {
    running = undefined;
    typing.dispose();
  }
}
