// The objects that other extensions hold. Each is frozen, and reaches the real one only through a closure.
import type { Event } from '../base/emitter';
import type { Chat } from '../chat/chat';
import type { ChatMessage } from '../chat/timeline';
import type { Messenger } from '../core/mercury';
import { parseAddress, readAddress, type Address } from '../xmpp/core/address';
import type * as api from './mercury';

export function signal(event: Event<unknown>): api.Event<void> {
  return (listener) => event(() => listener());
}

export class Facades {
  private readonly buddies = new Map<Address, api.Buddy>();
  private readonly chats = new WeakMap<Chat, api.Chat>();
  private readonly realChats = new WeakMap<api.Chat, Chat>();

  constructor(private readonly mercury: Messenger) {}

  buddy(address: Address): api.Buddy {
    const { presence, projects, chats } = this.mercury;
    const real = () => presence.roster.get(address);
    const buddy =
      this.buddies.get(address) ??
      Object.freeze<api.Buddy>({
        address,
        get name() {
          return projects.nameOf(address);
        },
        get groups() {
          return [...real().groups];
        },
        get availability() {
          return real().availability;
        },
        get statusMessage() {
          return real().statusMessage;
        },
        chat: () => this.chat(chats.with(address)),
        remove: () => real().remove(),
      });
    this.buddies.set(address, buddy);
    return buddy;
  }

  chat(real: Chat): api.Chat {
    const chat: api.Chat =
      this.chats.get(real) ??
      Object.freeze<api.Chat>({
        address: real.place.address,
        isRoom: real.room !== undefined,
        onDidReceive: (listener) => real.onDidReceive((message) => listener(this.message(real, message))),
        send: async (text) => this.realChat(chat).sent(real.send(text)),
        invite: async (...buddies) =>
          this.chat(
            await this.mercury.rooms.invite(
              this.realChat(chat),
              buddies.map(({ address }) => parseAddress(address)),
            ),
          ),
      });
    this.chats.set(real, chat);
    this.realChats.set(chat, real);
    return chat;
  }

  realChat(chat: api.Chat): Chat {
    const real = this.realChats.get(chat);
    if (!real || this.mercury.chats.byKey(real.key) !== real)
      throw new Error('This is not a chat of the account that is in use.');
    return real;
  }

  message(chat: Chat, { author, body = '', time }: ChatMessage): api.Message {
    const from = chat.place.kind === 'occupant' || !author.includes('@') ? undefined : readAddress(author);
    return { chat: this.chat(chat), from: from && this.buddy(from), text: body, time: new Date(time) };
  }
}
