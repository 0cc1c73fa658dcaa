// What chats and their authors are called.
import { singleLine } from '../../base/text';
import type { Chat } from '../../chat/chat';
import { ME, type Entry } from '../../chat/entry';
import type { Messenger } from '../../core/mercury';
import { readAddress, type Address } from '../../xmpp/core/address';

export function titleOf({ projects }: Messenger, chat: Chat): string {
  if (chat.isRequest) return chat.place.address;
  return chat.place.kind === 'direct' ? projects.nameOf(chat.place.address) : chat.title;
}

export function nameOfAuthor(mercury: Messenger, chat: Chat, { author, nick }: Pick<Entry, 'author' | 'nick'>): string {
  if (author === ME) return 'You';
  if (chat.place.kind === 'direct') return titleOf(mercury, chat);
  // In a room anyone may take any nickname, so a known person goes by the name that the user knows.
  const address = addressOfAuthor(mercury, chat, author);
  return address && (nick === undefined || mercury.presence.roster.isKnown(address))
    ? mercury.projects.nameOf(address)
    : singleLine(nick ?? chat.title, 80);
}

export function addressOfAuthor({ presence }: Messenger, chat: Chat, author: string): Address | undefined {
  if (author === ME) return presence.address;
  return chat.place.kind === 'occupant' || /^(id|nick):/.test(author) ? undefined : readAddress(author);
}
