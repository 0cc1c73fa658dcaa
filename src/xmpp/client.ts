import type { Log } from '../base/log';
import type { ArchivePositions } from './archive';
import { BlockList } from './blocking';
import { Bookmarks } from './bookmarks';
import { Connection, type Timing } from './connection';
import { DeviceInfo } from './device-info';
import { Discovery } from './discovery';
import { Iq } from './iq';
import { DirectMessages } from './messages';
import { Pep } from './pep';
import { PresenceChannel } from './presence';
import { Profiles } from './profiles';
import { ReadSync } from './read-sync';
import { Registration } from './registration';
import { Rooms } from './rooms';
import { ServerRoster } from './roster';
import { TeamNodes } from './team-nodes';
import { Uploader } from './upload';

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
  readonly messages: DirectMessages;
  readonly rooms: Rooms;
  readonly bookmarks: Bookmarks;
  readonly readSync: ReadSync;
  readonly uploader: Uploader;
  readonly teamNodes: TeamNodes;
}

/** The parts live as long as one another and hold nothing open but the connection, so none needs disposing. */
export function createXmppClient(log: Log, positions?: ArchivePositions, timing?: Timing): XmppClient {
  const connection = new Connection(log, timing);
  const iq = new Iq(connection);
  const discovery = new Discovery(connection, iq);
  const presence = new PresenceChannel(connection, discovery);
  const pep = new Pep(connection, iq, discovery);
  const archives = { connection, iq, log, positions };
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
    messages: new DirectMessages(archives, discovery),
    rooms: new Rooms({ ...archives, discovery, presence }),
    bookmarks: new Bookmarks(iq, pep, discovery),
    readSync: new ReadSync(connection, pep, discovery),
    uploader: new Uploader(connection, iq, discovery),
    teamNodes: new TeamNodes(connection, pep),
  };
}
