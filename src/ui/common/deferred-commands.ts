// The commands whose code is loaded when the first of them runs, which keeps it out of the editor's start-up.
import type { Disposable } from '../../base/lifecycle';
import { registerCommands, type Handler } from './commands';

const NAMES = {
  account: [
    'signIn',
    'signOut',
    'setStatus',
    'createAccount',
    'changePassword',
    'deleteAccount',
    'editProfile',
    'diagnoseConnection',
  ],
  contact: [
    'addContact',
    'addToContacts',
    'searchDirectory',
    'contactInfo',
    'renameContact',
    'moveContact',
    'removeContact',
    'blockContact',
    'unblockContact',
    'acceptRequest',
    'denyRequest',
  ],
  chat: [
    'goToChat',
    'openChat',
    'chatAbout',
    'messageGroup',
    'searchHistory',
    'clearHistory',
    'sendFile',
    'shareSelection',
  ],
  room: ['joinRoom', 'createRoom', 'leaveRoom', 'setSubject', 'showOccupants', 'invite'],
  encryption: ['verifyContact', 'manageDevices'],
  group: ['shareWorkspace', 'joinGroup', 'editGroup', 'leaveGroup', 'pauseSharing', 'resumeSharing', 'pauseProject'],
  teamMenu: ['addToSourceControl', 'checkOut', 'checkIn', 'undoCheckout', 'showTeamStatus'],
  radar: [
    'openFile',
    'openFileElsewhere',
    'reviewRadarTerms',
    'pullUpstream',
    'clearOtherClones',
    'fetch',
    'compareWithTeammate',
  ],
  filter: ['filterActivity', 'clearActivityFilter'],
  event: ['openChange', 'replyInChat', 'openOnWeb', 'clone', 'pull', 'mute', 'dismissEvent', 'clearActivity'],
  catchUp: ['catchUp', 'followCatchUpLink'],
  notifications: ['chooseSystemNotifications'],
} as const;
type Area = keyof typeof NAMES;

export type Handlers<A extends Area = Area> = Record<(typeof NAMES)[A][number], Handler>;

export function registerDeferredCommands(load: () => Promise<Handlers>): Disposable {
  let loading: Promise<Handlers> | undefined;
  const defer =
    (name: keyof Handlers): Handler =>
    async (...args) => {
      loading ??= load();
      return (await loading)[name](...args);
    };
  const names = Object.values(NAMES).flat();
  return registerCommands(Object.fromEntries(names.map((name) => [name, defer(name)])));
}
