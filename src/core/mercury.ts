// The headless product: every part, wired once for the editor, the command line and the demo bot.
import path from 'node:path';
import { ignoreFailure, withDeadline } from '../base/async';
import { Owner } from '../base/lifecycle';
import type { Log } from '../base/log';
import { Chats } from '../chat/chats';
import { RoomChats } from '../chat/room-chats';
import { AccountHome } from '../presence/account-home';
import { StoredArchivePositions } from '../presence/archive-positions';
import { Avatars } from '../presence/avatars';
import { PresenceContainer, type PresenceOptions } from '../presence/container';
import { StoredRoutes } from '../presence/routes';
import { AlertClaims } from '../presence/windows/alert-claims';
import { IdleTracker } from '../presence/windows/idle';
import { waitingSteps } from '../store/patience';
import type { AccountServices } from '../team/account-services';
import { ActivityFeed } from '../team/activity/feed';
import type { CloneOptions } from '../team/clone';
import { EVENT_MESSAGE_PREFIX } from '../team/events/message-id';
import { KnownGroupRooms } from '../team/group/known-rooms';
import { Projects } from '../team/projects';
import { createXmppClient, type XmppClient } from '../xmpp/client';
import type { Timing } from '../xmpp/core/connection';
import type { Message } from '../xmpp/messaging/envelope';
import { EncryptionWiring, type CoreEncryption } from './encryption';

export interface CoreOptions extends PresenceOptions, CloneOptions {
  readonly version: string;
  readonly log: Log;
  /** Where accounts keep their history. Without it nothing of an account is stored, and no archive is read. */
  readonly storage?: string;
  /** Where the last good route to each server is kept. By default with the accounts. */
  readonly routesFolder?: string;
  readonly awayAfterMs?: () => number;
  readonly timing?: Timing;
  /** Without it, chat is not encrypted. */
  readonly encryption?: CoreEncryption;
}

export interface MessengerOptions extends CoreOptions {
  readonly storage: string;
  readonly sharesActivity: () => boolean;
}

/** How long stopping waits for files that are busy. */
const LAST_WRITES_MS = 4000;

/** Presence and development groups. */
export class Core extends Owner implements AccountServices {
  readonly log: Log;
  readonly xmpp: XmppClient;
  readonly routes: StoredRoutes | undefined;
  readonly presence: PresenceContainer;
  readonly idle: IdleTracker;
  readonly groupRooms: KnownGroupRooms;
  readonly activity: ActivityFeed;
  readonly projects: Projects;
  protected readonly positions: StoredArchivePositions | undefined;

  constructor(options: CoreOptions) {
    super();
    const { log, storage, routesFolder = storage } = options;
    const home = this.own(new AccountHome(storage, log));
    this.log = log;
    this.positions = storage ? this.own(new StoredArchivePositions(home, log)) : undefined;
    this.routes = routesFolder ? new StoredRoutes(routesFolder, log) : undefined;
    this.xmpp = createXmppClient(log, this.positions, options.timing, this.routes);
    this.presence = this.own(new PresenceContainer(this.xmpp, home, options, log));
    this.idle = this.own(new IdleTracker(this.xmpp, this.presence, options.awayAfterMs ?? (() => 0), log));
    this.groupRooms = this.own(new KnownGroupRooms(this.xmpp, home));
    this.activity = this.own(new ActivityFeed(this));
    const { xmpp, presence, idle, activity } = this;

    const { encryption = { mode: () => 'off' } } = options;
    this.own(new EncryptionWiring(this, activity, encryption, options.appearance === 'receiving'));
    this.projects = this.own(new Projects(this, options));

    this.own(xmpp.intake.addKeeper(activity.keeper));
    this.positions?.holdBackWhile(() => activity.keeper.hasUnsaved() || xmpp.intake.isBusy);
    xmpp.deviceInfo.answerFor({
      version: options.version,
      idleSeconds: () => (options.awayAfterMs?.() === 0 ? undefined : Math.floor(idle.idleSeconds)),
      mayKnow: (address) => presence.roster.maySeeMe(address),
    });
    this.projects.onDidOpenClone(({ courier }) => {
      courier.onWillSend((event) => activity.noteOwn(event));
      courier.onDidFail(({ id, member, reason }) => activity.noteBounce(id, member, reason));
    });
  }

  /** Says goodbye to the server, then stores what is left. */
  async stop(): Promise<void> {
    this.projects.dispose();
    await this.presence.signOut();
    this.dispose();
    await withDeadline(waitingSteps(), LAST_WRITES_MS, () => new Error('A file is busy.')).catch(ignoreFailure);
  }
}

/** The core, with chat. */
export class Messenger extends Core {
  readonly chats: Chats;
  readonly rooms: RoomChats;
  readonly avatars: Avatars;
  readonly alerts: AlertClaims;

  constructor(options: MessengerOptions) {
    super(options);
    const { xmpp, presence, log } = this;
    const chats = this.own(
      new Chats(xmpp, presence, { sharesActivity: options.sharesActivity, isForeign: isTeamBusiness }, log),
    );
    this.chats = chats;
    this.rooms = this.own(new RoomChats(xmpp, presence, chats, log));
    this.avatars = this.own(new Avatars(xmpp, presence.roster, path.join(options.storage, 'avatars'), log));
    this.alerts = this.own(new AlertClaims(xmpp, presence.home, presence.windows));
    this.own(xmpp.intake.addKeeper(chats.keeper));
    this.positions?.holdBackWhile(() => chats.keeper.hasUnsaved());
  }
}

export function isTeamBusiness({ event, error, id }: Message): boolean {
  return event !== undefined || (error !== undefined && id?.startsWith(EVENT_MESSAGE_PREFIX) === true);
}
