import type { Log } from '../base/log';
import type { PresenceContainer } from '../presence/container';
import type { XmppClient } from '../xmpp/client';
import type { KnownGroupRooms } from './group/known-rooms';

/** The account through which every group of a workspace is reached. */
export interface AccountServices {
  readonly xmpp: XmppClient;
  readonly presence: PresenceContainer;
  readonly groupRooms: KnownGroupRooms;
  readonly log: Log;
}
