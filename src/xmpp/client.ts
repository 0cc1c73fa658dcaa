import type { Log } from '../base/log';
import { Registration } from './account/registration';
import { BlockList } from './contacts/blocking';
import { DeviceInfo } from './contacts/device-info';
import { PresenceChannel } from './contacts/presence';
import { Profiles } from './contacts/profiles';
import { ServerRoster } from './contacts/roster';
import { Connection, type Timing, type RouteMemory } from './core/connection';
import { Discovery } from './core/discovery';
import { Iq } from './core/iq';
import { Pep } from './core/pep';
import type { ArchivePositions } from './messaging/archive';
import { DirectMessages } from './messaging/direct-messages';
import { Intake } from './messaging/intake';
import { ReadSync } from './messaging/read-sync';
import { RunPositions } from './messaging/run-positions';
import { Omemo } from './omemo/omemo';
import { Bookmarks } from './rooms/bookmarks';
import { RoomRegistry } from './rooms/room-registry';
import { TeamNodes } from './team/nodes';
import { SealedIq } from './team/sealed-iq';
import { WindowChannel } from './team/windows';
import { Uploader } from './transfer/upload';

export interface XmppClient {
  readonly connection: Connection;
  readonly iq: Iq;
  readonly discovery: Discovery;
  readonly presence: PresenceChannel;
  readonly roster: ServerRoster;
  readonly blockList: BlockList;
  readonly deviceInfo: DeviceInfo;
  readonly profiles: Profiles;
  readonly registration: Registration;
  readonly intake: Intake;
  readonly omemo: Omemo;
  readonly sealedIq: SealedIq;
  readonly messages: DirectMessages;
  readonly rooms: RoomRegistry;
  readonly bookmarks: Bookmarks;
  readonly readSync: ReadSync;
  readonly uploader: Uploader;
  readonly teamNodes: TeamNodes;
  readonly windows: WindowChannel;
}

/** The parts live as long as one another and hold nothing open but the connection, so none needs disposing. */
export function createXmppClient(
  log: Log,
  positions?: ArchivePositions,
  timing?: Timing,
  routes?: RouteMemory,
): XmppClient {
  const connection = new Connection(log, timing, routes);
  const iq = new Iq(connection);
  const discovery = new Discovery(connection, iq);
  const presence = new PresenceChannel(connection, discovery);
  const pep = new Pep(connection, iq, discovery);
  const intake = new Intake(log);
  connection.acknowledgeAfter(intake);
  const omemo = new Omemo({ connection, discovery, presence, pep, log });
  intake.addStep((message) => omemo.decrypt(message));
  const archives = { connection, iq, intake, log, positions };
  const roomArchives = {
    ...archives,
    positions: positions ?? new RunPositions(),
    keepsHistory: positions !== undefined,
  };
  return {
    connection,
    iq,
    discovery,
    presence,
    roster: new ServerRoster(iq),
    blockList: new BlockList(iq, discovery),
    deviceInfo: new DeviceInfo(iq, discovery),
    profiles: new Profiles(iq, pep, discovery),
    registration: new Registration(connection, iq),
    intake,
    omemo,
    sealedIq: new SealedIq(iq, omemo),
    messages: new DirectMessages(archives, discovery),
    rooms: new RoomRegistry({ ...roomArchives, discovery, presence }),
    bookmarks: new Bookmarks(iq, pep, discovery),
    readSync: new ReadSync(connection, pep, discovery),
    uploader: new Uploader(connection, iq, discovery),
    teamNodes: new TeamNodes(connection, pep, discovery),
    windows: new WindowChannel(connection, iq, pep),
  };
}
