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

export interface Manifest {
  readonly version: string;
  readonly contributes: { readonly menus: Record<string, readonly { readonly command?: string }[] | undefined> };
}

/**
 * A row's menu passes the row and the selection. While the editor draws a view anew it knows no rows, and passes nothing
 * in their place. A button in the view's title does that as a rule.
 */
function hasLostRow({ contributes: { menus } }: Manifest, name: string, args: readonly unknown[]): boolean {
  const isIn = (menu: string): boolean => menus[menu]?.some(({ command }) => command === `mercury.${name}`) ?? false;
  return args.length === 2 && args[0] === undefined && isIn('view/item/context') && !isIn('view/title');
}

export function registerDeferredCommands(manifest: Manifest, load: () => Promise<Handlers>): Disposable {
  let loading: Promise<Handlers> | undefined;
  const defer =
    (name: keyof Handlers): Handler =>
    async (...args) => {
      // It must not act on something else, such as the active chat or file.
      if (hasLostRow(manifest, name, args))
        throw new Error('The view changed as you clicked, so nothing was done. Try again.');
      loading ??= load();
      return (await loading)[name](...args);
    };
  const names = Object.values(NAMES).flat();
  return registerCommands(Object.fromEntries(names.map((name) => [name, defer(name)])));
}
