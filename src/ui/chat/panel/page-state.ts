// From a chat to what its page draws.
import { explainFailure } from '../../../base/log';
import { listSome, singleLine } from '../../../base/text';
import type { Chat } from '../../../chat/chat';
import { ME, type Entry } from '../../../chat/entry';
import type { ChatMessage } from '../../../chat/timeline';
import type { Messenger } from '../../../core/mercury';
import { readFileLink } from '../../../crypto/file';
import type { MessageView, PageState } from '../../../webview/protocol';
import type { Address } from '../../../xmpp/core/address';
import { isSignedOut } from '../../../xmpp/core/connection';
import { PRESENCE } from '../../common/availability';
import { details } from '../../common/tree';
import { bodyWithoutPlace, excerptOf } from '../excerpt';
import { addressOfAuthor, nameOfAuthor, titleOf } from '../names';

export function describeChat(
  mercury: Messenger,
  chat: Chat,
): Pick<
  PageState,
  'chatKey' | 'account' | 'title' | 'subtitle' | 'presence' | 'isRoom' | 'occupants' | 'banner' | 'typing'
> {
  const {
    room,
    place: { kind, address },
  } = chat;
  const buddy = kind === 'direct' ? mercury.presence.roster.get(address) : undefined;
  const title = titleOf(mercury, chat);
  const typists = chat.typing.names.map((name) => singleLine(name, 40) || title);
  return {
    chatKey: chat.key,
    account: mercury.presence.address ?? '',
    title,
    subtitle: buddy
      ? details(PRESENCE[buddy.availability].label, buddy.statusMessage, title !== address && address)
      : singleLine(room?.subject ?? '', 500) || address,
    presence: buddy?.availability,
    isRoom: room !== undefined,
    occupants: [...(room?.occupants.keys() ?? [])].sort(),
    banner: bannerOf(mercury, chat),
    typing: typists.length === 0 ? undefined : `${listSome(typists, 3)} ${typists.length === 1 ? 'is' : 'are'} typing…`,
  };
}

function bannerOf({ presence }: Messenger, { room, isRequest, place }: Chat): PageState['banner'] {
  const { kind } = presence.state;
  if (isSignedOut(presence.state))
    return { text: 'You are signed out. What you write is sent when you sign in.', actions: [['Sign In', 'signIn']] };
  if (kind === 'waiting' || (kind === 'connecting' && presence.roster.isLoaded))
    return { text: 'You are offline. What you write is sent when the connection is back.', actions: [] };
  if (isRequest)
    return {
      text: `${place.address} is not in your contacts. They cannot tell that you have read this.`,
      actions: [
        ['Accept', 'accept'],
        ['Delete', 'dismiss'],
        ['Block', 'block'],
      ],
    };
  if (room?.state.kind === 'refused')
    return {
      text: explainFailure('You are not in this room', room.state.error),
      actions: [['Join', 'join']],
    };
  return room && !room.isWanted && presence.isOnline
    ? { text: 'You are not in this room.', actions: [['Join', 'join']] }
    : undefined;
}

export interface Lookups {
  readonly avatarOf: (address: Address) => string | undefined;
  readonly referencesOf: (body: string | undefined) => string[];
  readonly expectsEncryption: boolean;
}

export function viewMessages(
  mercury: Messenger,
  chat: Chat,
  entries: readonly Entry[],
  lookups: Lookups,
): MessageView[] {
  const messages = entries.map((entry) => chat.history.timeline.resolve(entry));
  // A read marker covers every message before it.
  const lastRead = messages.findLastIndex(({ delivery }) => delivery === 'displayed');
  // In a chat where nothing is encrypted, the composer says so once.
  const marksPlain = lookups.expectsEncryption || messages.some(({ protection }) => protection);
  return messages.map((message, index) => {
    const {
      key,
      time,
      author,
      body,
      subject,
      notice,
      isUnstyled,
      isEdited,
      isRetracted,
      mentionsMe,
      reason,
      attachment,
      snippet,
      invitation,
      delivery,
    } = message;
    const address = addressOfAuthor(mercury, chat, author);
    const file = readFileLink(body)?.url;
    const hasTravelled = body !== undefined && delivery !== 'waiting' && delivery !== 'failed';
    return {
      ...{ key, time, author, subject, notice, isUnstyled, isEdited, isRetracted, mentionsMe, reason },
      attachment: file ?? attachment,
      isAttachmentEncrypted: file !== undefined,
      protection: message.protection ?? (marksPlain && hasTravelled ? 'plain' : undefined),
      name: nameOfAuthor(mercury, chat, message),
      avatar: address && lookups.avatarOf(address),
      isMine: author === ME,
      delivery: index < lastRead && (delivery === 'sent' || delivery === 'received') ? 'displayed' : delivery,
      reply: viewReply(mercury, chat, message),
      snippet:
        snippet &&
        `${snippet.project}: ${snippet.path}:${snippet.firstLine}${snippet.lastLine > snippet.firstLine ? `-${snippet.lastLine}` : ''}`,
      body: file ?? bodyWithoutPlace(message),
      invitation: invitation && { room: invitation.room, reason: invitation.reason },
      reactions: message.reactions.map(({ emoji, by }) => ({
        emoji,
        names: by.map((reactor) => nameOfAuthor(mercury, chat, reactor)),
        isMine: by.some((reactor) => reactor.author === ME),
      })),
      references: lookups.referencesOf(body),
    };
  });
}

function viewReply(mercury: Messenger, chat: Chat, { replyTo }: ChatMessage): MessageView['reply'] {
  if (!replyTo) return undefined;
  const { timeline } = chat.history;
  const original = timeline.find(replyTo.id);
  if (!original) return { text: excerptOf({ body: replyTo.quote }) || 'An earlier message' };
  return {
    key: original.key,
    name: nameOfAuthor(mercury, chat, original),
    text: excerptOf(timeline.resolve(original)),
  };
}
