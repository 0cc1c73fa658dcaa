import type { Log } from '../base/log';
import type { PresenceContainer } from '../presence/container';
import type { StoreFolder } from '../store/folder';
import type { XmppClient } from '../xmpp/client';
import type { Message } from '../xmpp/messaging/envelope';
import type { ChatIndex } from './chat-index';

export interface ChatServices {
  readonly xmpp: XmppClient;
  readonly presence: PresenceContainer;
  readonly log: Log;
  readonly folder: StoreFolder;
  readonly index: ChatIndex;
  /** False for a message that is another part's business, or that a filter drops. */
  readonly accepts: (message: Message) => boolean;
  /** Whether others are told when the user types and reads. */
  readonly sharesActivity: () => boolean;
}
