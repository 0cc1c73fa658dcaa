import * as vscode from 'vscode';
import { Owner } from '../../../base/lifecycle';
import type { Chat } from '../../../chat/chat';
import type { Messenger } from '../../../core/mercury';
import type { SavedPage } from '../../../webview/protocol';
import type { Documents } from '../../common/documents';
import { toast, type Actions } from '../../common/notices';
import { inertLine } from '../../common/plain-text';
import { isDoNotDisturb } from '../../notifications/alerts';
import { titleOf } from '../names';
import type { ChatPanel, PanelServices } from './chat-panel';
import { chatColumn, lastColumn } from './editor-groups';
import { VIEW_TYPE } from './view-type';

/** A tab's code is loaded when the first is shown. */
const loadPanel = () => import(/* webpackChunkName: "commands" */ './chat-panel');

/** The open chat tabs. */
export class ChatPanels extends Owner {
  private readonly panels = new Set<ChatPanel>();
  private readonly services: PanelServices;

  constructor(
    private readonly mercury: Messenger,
    documents: Documents,
    extensionUri: vscode.Uri,
  ) {
    super();
    const { rooms, presence } = mercury;
    this.services = { mercury, documents, extensionUri, drafts: new Map() };
    this.own({ dispose: () => this.panels.forEach((panel) => panel.dispose()) });

    this.own(
      presence.home.onDidChange(() => {
        this.services.drafts.clear();
        this.panels.forEach(({ panel }) => void panel.dispose());
      }),
    );
    this.own(rooms.onDidContinue(({ from, to }) => this.carryOn(from, to)));
  }

  get activeChat(): Chat | undefined {
    return [...this.panels].find(({ panel }) => panel.active)?.chat;
  }

  /** A tab that is visible in a window without the focus is not being read. */
  isWatching(chat: Chat): boolean {
    return vscode.window.state.focused && this.find(chat)?.panel.visible === true;
  }

  /** A toast, unless that would cover a chat's composer. The chat then shows it at its top. */
  tell(text: string, actions: Actions): void {
    const covered = [...this.panels].find(({ panel }) => panel.visible && panel.viewColumn === lastColumn());
    if (covered) covered.news.add(text, actions);
    else toast('info', text, actions);
  }

  /** Beside the code, and with the other chats. `text` starts a draft. */
  async open(chat: Chat, text?: string): Promise<ChatPanel> {
    const { ChatPanel } = await loadPanel();
    let opened = this.find(chat);
    if (opened) {
      const { panel } = opened;
      panel.reveal(panel.visible ? panel.viewColumn : chatColumn(panel.viewColumn));
    } else {
      const title = inertLine(titleOf(this.mercury, chat), 40);
      const panel = vscode.window.createWebviewPanel(VIEW_TYPE, title, chatColumn(), { enableFindWidget: true });
      opened = this.adopt(new ChatPanel(chat, panel, this.services));
    }
    opened.compose(text);
    return opened;
  }

  /** What is being written to one person must not slip into the room. */
  private carryOn(from: Chat, to: Chat): void {
    if (!this.services.drafts.get(from.key)) return this.find(from)?.continueAs(to);
    if (!isDoNotDisturb(this.mercury))
      toast('info', `Your chat with ${titleOf(this.mercury, from)} goes on in a room.`, { Open: () => this.open(to) });
  }

  private find(chat: Chat): ChatPanel | undefined {
    return [...this.panels].find((panel) => panel.chat === chat);
  }

  async restore(panel: vscode.WebviewPanel, saved: SavedPage | undefined): Promise<void> {
    const { ChatPanel } = await loadPanel();
    const { chats, presence } = this.mercury;
    const chat = saved?.chatKey && saved.account === presence.address ? chats.byKey(saved.chatKey) : undefined;
    if (!chat) return void panel.dispose();
    // A tab is restored only when it is first shown, so the chat may have been opened again meanwhile.
    this.find(chat)?.panel.dispose();
    this.adopt(new ChatPanel(chat, panel, this.services));
  }

  private adopt(opened: ChatPanel): ChatPanel {
    this.panels.add(opened);
    opened.own(
      opened.panel.onDidDispose(() => {
        this.panels.delete(opened);
        opened.dispose();
      }),
    );
    return opened;
  }
}
