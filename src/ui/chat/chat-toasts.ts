import * as vscode from 'vscode';
import { groupBy } from '../../base/collections';
import { Owner } from '../../base/lifecycle';
import { listSome, singleLine } from '../../base/text';
import type { Chat } from '../../chat/chat';
import type { ChatMessage } from '../../chat/timeline';
import type { Messenger } from '../../core/mercury';
import { readFileLink } from '../../crypto/file';
import { Alerts } from '../common/alerts';
import { runCommand } from '../common/commands';
import { toast } from '../common/notices';
import { unreadLabel } from '../common/people';
import type { ChatPanels } from './chat-panels';
import { nameOfAuthor, titleOf } from './page-state';

/** In a room that is public or larger than this, only a mention raises a toast. */
const SMALL_ROOM = 10;
/** A chat that stays unread raises one toast in this time. */
const REMIND_MS = 60_000;

interface Arrival {
  readonly chat: Chat;
  readonly message: ChatMessage;
}

/** Tells of messages in chats that are not in view. */
export class ChatToasts extends Owner {
  private readonly toasted = new WeakMap<Chat, { readonly at: number; readonly key: string }>();

  constructor(
    private readonly mercury: Messenger,
    private readonly panels: ChatPanels,
  ) {
    super();
    const alerts = this.own(
      new Alerts<Arrival>(mercury, {
        quietMs: 250,
        keyOf,
        isDue: ({ chat, message: { invitation } }) =>
          chat.summary.unread > 0 &&
          !panels.isShowing(chat) &&
          !(invitation?.continues && mercury.xmpp.rooms.find(invitation.room)),
        show: (arrivals) => this.announce(arrivals),
      }),
    );
    this.own(
      mercury.chats.onDidReceive((arrival) => {
        if (!deservesToast(arrival)) return;
        // The user is reading it here, which another machine would learn too late.
        if (vscode.window.state.focused && panels.isShowing(arrival.chat)) alerts.silence(arrival);
        else alerts.add(arrival);
      }),
    );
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
          Reply: () => this.panels.open(chat),
        });
      else
        toast(
          'info',
          `${who}: ${singleLine([subject, readFileLink(body) ? 'An encrypted file' : (body ?? notice)].filter(Boolean).join(': '), 160)}${chat.summary.unread > 1 ? ` (${unreadLabel(chat.summary) ?? ''})` : ''}`,
          { Reply: () => this.panels.open(chat) },
        );
    }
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
