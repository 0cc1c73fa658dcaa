import * as vscode from 'vscode';
import { groupBy } from '../../base/collections';
import { Owner } from '../../base/lifecycle';
import { listSome, singleLine } from '../../base/text';
import type { Chat } from '../../chat/chat';
import type { ChatMessage } from '../../chat/timeline';
import type { Messenger } from '../../core/mercury';
import type { SavedPage } from '../../webview/protocol';
import { Alerts, isDoNotDisturb } from '../common/alerts';
import { runCommand } from '../common/commands';
import { toast } from '../common/notices';
import { inertLine } from '../common/plain-text';
import { unreadLabel } from '../roster/roster-view';
import { ChatPanel, type PanelServices } from './chat-panel';
import type { CodeLinks } from './code-links';
import { nameOfAuthor, titleOf } from './page-state';

const VIEW_TYPE = 'mercury.chat';
/** In a room that is public or larger than this, only a mention raises a toast. */
const SMALL_ROOM = 10;
/** A chat that stays unread raises one toast in this time. */
const REMIND_MS = 60_000;

interface Arrival {
  readonly chat: Chat;
  readonly message: ChatMessage;
}

/** The open chat tabs, and the toasts for chats that are not in view. */
export class ChatPanels extends Owner {
  private readonly panels = new Set<ChatPanel>();
  private readonly services: PanelServices;
  private readonly toasted = new WeakMap<Chat, { readonly at: number; readonly key: string }>();

  constructor(
    private readonly mercury: Messenger,
    links: CodeLinks,
    extensionUri: vscode.Uri,
  ) {
    super();
    const { chats, rooms, presence } = mercury;
    this.services = { mercury, links, extensionUri, drafts: new Map() };
    this.own({ dispose: () => this.panels.forEach((panel) => panel.dispose()) });
    this.own(
      vscode.window.registerWebviewPanelSerializer(VIEW_TYPE, {
        deserializeWebviewPanel: (panel, saved: SavedPage | undefined) => Promise.resolve(this.restore(panel, saved)),
      }),
    );
    this.own(
      presence.home.onDidChange(() => [
        this.services.drafts.clear(),
        this.panels.forEach(({ panel }) => void panel.dispose()),
      ]),
    );
    this.own(rooms.onDidContinue(({ from, to }) => this.carryOn(from, to)));
    const alerts = this.own(
      new Alerts<Arrival>(mercury, {
        quietMs: 250,
        keyOf: ({ chat, message }) => `${chat.key} ${message.key}`,
        isDue: ({ chat, message: { invitation } }) =>
          chat.summary.unread > 0 &&
          !this.find(chat)?.panel.visible &&
          !(invitation?.continues && mercury.xmpp.rooms.find(invitation.room)),
        show: (arrivals) => this.announce(arrivals),
      }),
    );
    this.own(chats.onDidReceive((arrival) => deservesToast(arrival) && alerts.add(arrival)));
  }

  get activeChat(): Chat | undefined {
    return [...this.panels].find(({ panel }) => panel.active)?.chat;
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

  private announce(arrivals: readonly Arrival[]): void {
    const isRepeat = (chat: Chat): boolean => {
      const last = this.toasted.get(chat);
      return last !== undefined && Date.now() - last.at < REMIND_MS && chat.unread.some(({ key }) => key === last.key);
    };
    const runs = [...groupBy(arrivals, ({ chat }) => chat).values()].filter(
      (run) => run.some(({ message }) => message.mentionsMe) || !isRepeat(run[0].chat),
    );
    for (const [{ chat, message }] of runs) this.toasted.set(chat, { at: Date.now(), key: message.key });
    if (runs.length > 2)
      return toast(
        'info',
        `New messages from ${listSome(
          runs.map(([{ chat }]) => titleOf(this.mercury, chat)),
          3,
        )}.`,
        { Show: () => runCommand('goToChat') },
      );
    for (const run of runs) {
      const { chat, message } = run.at(-1) ?? run[0];
      const who = nameOfAuthor(this.mercury, chat, message) + (chat.room ? ` in ${chat.title}` : '');
      const { invitation, subject, body, notice = '' } = message;
      if (invitation)
        toast('info', `${who} invites you to the room ${invitation.room}.`, {
          Join: () => runCommand('joinRoom', invitation),
          Reply: () => this.open(chat),
        });
      else
        toast(
          'info',
          `${who}: ${singleLine([subject, body ?? notice].filter(Boolean).join(': '), 160)}${chat.summary.unread > 1 ? ` (${unreadLabel(chat.summary) ?? ''})` : ''}`,
          { Reply: () => this.open(chat) },
        );
    }
  }
}

function deservesToast({ chat: { room, isRequest }, message }: Arrival): boolean {
  if (isRequest) return false;
  return !room || message.mentionsMe === true || (room.isMembersOnly && room.occupants.size <= SMALL_ROOM);
}
