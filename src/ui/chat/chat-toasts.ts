import * as vscode from 'vscode';
import { groupBy } from '../../base/collections';
import { Owner } from '../../base/lifecycle';
import { listSome } from '../../base/text';
import type { Chat } from '../../chat/chat';
import type { ChatMessage } from '../../chat/timeline';
import type { Messenger } from '../../core/mercury';
import { runCommand } from '../common/commands';
import { toast } from '../common/notices';
import { unreadLabel } from '../common/people';
import { Alerts } from '../notifications/alerts';
import type { SystemAlerts } from '../notifications/system-alerts';
import type { SystemNews } from '../notifications/system-news';
import { excerptOf } from './excerpt';
import { nameOfAuthor, titleOf } from './names';
import type { ChatPanels } from './panel/chat-panels';

/** In a room that is public or larger than this, only a mention raises a toast. */
const SMALL_ROOM = 10;
/** A chat that stays unread is told of once in this time. */
const REMIND_MS = 60_000;

interface Arrival {
  readonly chat: Chat;
  readonly message: ChatMessage;
}

/** Tells of messages that the user does not have before their eyes. */
export class ChatToasts extends Owner {
  private readonly toasted = new Reminders();
  private readonly notified = new Reminders();

  constructor(
    private readonly mercury: Messenger,
    private readonly panels: ChatPanels,
    system: SystemAlerts,
  ) {
    super();
    const alerts = this.own(
      new Alerts<Arrival>(mercury, {
        quietMs: 250,
        keyOf,
        isDue: (arrival) => this.isUnseen(arrival),
        show: (arrivals) => this.announce(arrivals),
      }),
    );
    this.own(
      mercury.chats.onDidReceive((arrival) => {
        if (!deservesToast(arrival)) return;
        system.add(this.systemNewsOf(arrival));
        // The user is reading it here, which another machine would learn too late.
        if (panels.isWatching(arrival.chat)) alerts.silence(arrival);
        else alerts.add(arrival);
      }),
    );
  }

  private isUnseen({ chat, message: { invitation } }: Arrival): boolean {
    const isFollowed = invitation?.continues && this.mercury.xmpp.rooms.find(invitation.room);
    return chat.summary.unread > 0 && !this.panels.isWatching(chat) && !isFollowed;
  }

  private announce(arrivals: readonly Arrival[]): void {
    const due = arrivals.filter((arrival) => this.toasted.isDue(arrival));
    const runs = [...groupBy(due, ({ chat }) => chat).values()];
    for (const [first] of runs) this.toasted.note(first);
    if (runs.length <= 2) return runs.forEach((run) => this.announceOne(run.at(-1) ?? run[0]));
    const titles = runs.map(([{ chat }]) => titleOf(this.mercury, chat));
    this.panels.tell(`New messages from ${listSome(titles, 3)}.`, { Show: () => runCommand('goToChat') });
  }

  private announceOne(arrival: Arrival): void {
    const { chat, message } = arrival;
    const { invitation } = message;
    const who = this.senderOf(arrival);
    const unread = chat.summary.unread > 1 ? ` (${unreadLabel(chat.summary) ?? ''})` : '';
    const text = invitation
      ? `${who} invites you to the room ${invitation.room}.`
      : `${who}: ${excerptOf(message, 160)}${unread}`;
    const actions = {
      Join: invitation && (() => runCommand('joinRoom', invitation)),
      Reply: () => this.panels.open(chat),
    };
    // Nobody is writing in a window without the focus, and a toast is what catches the eye there.
    if (vscode.window.state.focused) this.panels.tell(text, actions);
    else toast('info', text, actions);
  }

  private systemNewsOf(arrival: Arrival): SystemNews {
    const { message } = arrival;
    const describe = (): string => {
      if (message.invitation) return 'An invitation to a room';
      // The system keeps its notifications, and shows them on a locked screen.
      return message.protection ? 'An encrypted message' : excerptOf(message);
    };
    return {
      topic: message.mentionsMe ? 'mentions' : 'messages',
      key: keyOf(arrival),
      notice: () => ({ title: this.senderOf(arrival), text: describe() }),
      isDue: () => this.isUnseen(arrival) && this.notified.isDue(arrival),
      onShown: () => this.notified.note(arrival),
    };
  }

  private senderOf({ chat, message }: Arrival): string {
    return nameOfAuthor(this.mercury, chat, message) + (chat.room ? ` in ${chat.title}` : '');
  }
}

/** When each chat was last told of. A mention is always due. */
class Reminders {
  private readonly last = new WeakMap<Chat, { readonly at: number; readonly key: string }>();

  isDue({ chat, message }: Arrival): boolean {
    const last = this.last.get(chat);
    if (!last || message.mentionsMe || Date.now() - last.at >= REMIND_MS) return true;
    return !chat.unread.some(({ key }) => key === last.key);
  }

  note({ chat, message }: Arrival): void {
    this.last.set(chat, { at: Date.now(), key: message.key });
  }
}

/** Each machine stores a message under a key of its own, so that is the last resort. */
function keyOf({ chat, message: { archiveId, id, body = '', key } }: Arrival): string {
  return `${chat.key} ${archiveId ?? (id === undefined ? key : `${id} ${body}`)}`;
}

function deservesToast({ chat: { room, isRequest }, message }: Arrival): boolean {
  if (isRequest) return false;
  return !room || message.mentionsMe === true || (room.isMembersOnly && room.occupants.size <= SMALL_ROOM);
}
