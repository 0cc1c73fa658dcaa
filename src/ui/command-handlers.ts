// What the deferred commands do. Nothing that runs at start-up may import this.
import type * as vscode from 'vscode';
import type { Messenger } from '../core/mercury';
import type { Account } from './account/account';
import { accountCommands } from './account/account-commands';
import type { ActivityView } from './activity/activity-view';
import { catchUpCommands } from './activity/catch-up-commands';
import { eventCommands } from './activity/event-commands';
import type { EventTraits } from './activity/event-traits';
import { chatCommands } from './chat/chat-commands';
import { CodeLinks } from './chat/code-links';
import { encryptionCommands } from './chat/encryption-commands';
import type { ChatPanels } from './chat/panel/chat-panels';
import { roomCommands } from './chat/room-commands';
import type { Handlers } from './common/deferred-commands';
import type { Documents } from './common/documents';
import { groupCommands } from './group/group-commands';
import type { Workspace } from './group/workspace';
import { notificationCommands } from './notifications/notification-commands';
import { contactCommands } from './roster/contact-commands';
import { radarCommands } from './team/radar-commands';
import { teamMenuCommands } from './team/team-menu';

export interface CommandServices {
  readonly mercury: Messenger;
  readonly account: Account;
  readonly workspace: Workspace;
  readonly documents: Documents;
  readonly traits: EventTraits;
  readonly activityView: ActivityView;
  readonly panels: ChatPanels;
  readonly extensionUri: vscode.Uri;
}

export function createHandlers(services: CommandServices): Handlers {
  const { mercury, account, workspace, documents, panels, traits, activityView, extensionUri } = services;
  const links = new CodeLinks(mercury.projects, documents);
  return {
    filterActivity: () => activityView.chooseFilter(),
    clearActivityFilter: () => activityView.clearFilter(),
    ...eventCommands({ mercury, traits, documents, links }),
    ...accountCommands(mercury, account, documents),
    ...contactCommands(mercury, account),
    ...chatCommands(mercury, account, panels),
    ...roomCommands(mercury, account, panels),
    ...encryptionCommands(mercury, account),
    ...groupCommands(mercury, account, workspace),
    ...teamMenuCommands(mercury),
    ...radarCommands(mercury, documents),
    ...catchUpCommands(mercury, links, extensionUri),
    ...notificationCommands(),
  };
}
