import type { Message } from '../../xmpp/messaging/envelope';
import type { Omemo } from '../../xmpp/omemo/omemo';
import { EVENT_MESSAGE_PREFIX } from '../events/message-id';

/** A step of the intake. A sealed group's event counts only from a trusted device, and is otherwise just its text. */
export function screenSealedEvent(message: Message, { ledger }: Omemo): boolean {
  const { event, protection, isMine, source } = message;
  const isNews = !isMine && source !== 'backlog';
  // Events are not encrypted for the sender's other devices, nor for one that is newer than they are.
  if (message.undecryptable) return isNews || !message.id?.startsWith(EVENT_MESSAGE_PREFIX);
  if (!event || protection === 'encrypted') return true;
  // The views show the project, so the server must not forge an event under that name either.
  const sealed = Object.values(ledger?.value.sealedGroups ?? {});
  if (!protection && !sealed.some(({ id, project }) => id === event.group || project === event.project)) return true;
  message.event = undefined;
  return isNews;
}
