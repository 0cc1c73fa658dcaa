import * as vscode from 'vscode';
import { Owner } from '../../base/lifecycle';
import type { Chat } from '../../chat/chat';
import type { Messenger } from '../../core/mercury';
import type { SavedPage } from '../../webview/protocol';
import { isDoNotDisturb } from '../common/alerts';
import { toast } from '../common/notices';
import { inertLine } from '../common/plain-text';
import { ChatPanel, type PanelServices } from './chat-panel';
import type { CodeLinks } from './code-links';
import { titleOf } from './page-state';

const VIEW_TYPE = 'mercury.chat';

/** The open chat tabs. */
export class ChatPanels extends Owner {
  private readonly panels = new Set<ChatPanel>();
  private readonly services: PanelServices;

  constructor(
    private readonly mercury: Messenger,
    links: CodeLinks,
    extensionUri: vscode.Uri,
  ) {
    super();
    const { rooms, presence } = mercury;
    this.services = { mercury, links, extensionUri, drafts: new Map() };
    this.own({ dispose: () => this.panels.forEach((panel) => panel.dispose()) });
    this.own(
      vscode.window.registerWebviewPanelSerializer(VIEW_TYPE, {
        deserializeWebviewPanel: (panel, saved: SavedPage | undefined) => Promise.resolve(this.restore(panel, saved)),
      }),
    );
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

  isShowing(chat: Chat): boolean {
    return this.find(chat)?.panel.visible ?? false;
  }

  /** `text` starts a draft. */
  open(chat: Chat, text?: string): ChatPanel {
    const known = this.find(chat);
    known?.panel.reveal();
    // Beside the code, so that both stay in view, and all chats in one column.
    const column =
      [...this.panels].at(-1)?.panel.viewColumn ??
      (vscode.window.activeTextEditor ? vscode.ViewColumn.Beside : vscode.ViewColumn.Active);
    const panel =
      known ??
      this.adopt(
        chat,
        vscode.window.createWebviewPanel(VIEW_TYPE, inertLine(titleOf(this.mercury, chat), 40), column, {
          enableFindWidget: true,
        }),
      );
    panel.compose(text);
    return panel;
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

  private restore(panel: vscode.WebviewPanel, saved: SavedPage | undefined): void {
    const { chats, presence } = this.mercury;
    const chat = saved?.chatKey && saved.account === presence.address ? chats.byKey(saved.chatKey) : undefined;
    if (!chat) return void panel.dispose();
    // A tab is restored only when it is first shown, so the chat may have been opened again meanwhile.
    this.find(chat)?.panel.dispose();
    this.adopt(chat, panel);
  }

  private adopt(chat: Chat, webviewPanel: vscode.WebviewPanel): ChatPanel {
    const panel = new ChatPanel(chat, webviewPanel, this.services);
    webviewPanel.iconPath = vscode.Uri.joinPath(this.services.extensionUri, 'media', 'icon.png');
    this.panels.add(panel);
    panel.own(webviewPanel.onDidDispose(() => [this.panels.delete(panel), panel.dispose()]));
    return panel;
  }
}
