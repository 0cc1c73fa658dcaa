import type { Log } from '../base/log';
import type { PresenceContainer } from '../presence/container';
import type { StoreFolder } from '../store/folder';
import type { XmppClient } from '../xmpp/client';
import type { ChatIndex } from './chat-index';

export interface ChatServices {
  readonly xmpp: XmppClient;
  readonly presence: PresenceContainer;
  readonly log: Log;
  readonly folder: StoreFolder;
  readonly index: ChatIndex;
  /** Whether others are told when the user types and reads. */
  readonly sharesActivity: () => boolean;
}
