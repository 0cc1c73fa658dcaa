// Puts the core into VS Code: its settings, and every view, panel and command.
import * as vscode from 'vscode';
import { Owner } from '../base/lifecycle';
import { Messenger } from '../core/mercury';
import { patrolNow } from '../platform/patrol';
import { Account } from './account/account';
import { registerAccountCommands } from './account/account-commands';
import { Onboarding } from './account/onboarding';
import { StatusBar } from './account/status-bar';
import { ActivityView } from './activity/activity-view';
import { EventActions } from './activity/event-actions';
import { EventToasts } from './activity/event-toasts';
import { registerChatCommands } from './chat/chat-commands';
import { ChatPanels } from './chat/chat-panels';
import { ChatToasts } from './chat/chat-toasts';
import { CodeLinks } from './chat/code-links';
import { registerEncryptionCommands } from './chat/encryption-commands';
import { registerRoomCommands } from './chat/room-commands';
import { Documents } from './common/documents';
import { LogChannel } from './common/log-channel';
import { onDidChangeSetting, setting } from './common/settings';
import { askToShareCode } from './group/code-requests';
import { unsavedFiles, EditWatcher } from './group/edits';
import { registerGroupCommands } from './group/group-commands';
import { GroupFileNotices } from './group/group-file-notices';
import { Workspace } from './group/workspace';
import { registerContactCommands } from './roster/contact-commands';
import { toastFileOffers } from './roster/file-offers';
import { toastContactRequests } from './roster/request-toasts';
import { createRosterView } from './roster/roster-view';
import { ConflictProblems } from './team/conflict-problems';
import { FileBadges } from './team/file-badges';
import { FileStates } from './team/file-states';
import { LineMarks } from './team/line-marks';
import { registerRadarCommands } from './team/radar-commands';
import { registerTeamMenu } from './team/team-menu';
import { TeamWarnings } from './team/team-warnings';
import { createTeamWorkView } from './team/team-work-view';

export class MercuryUi extends Owner {
  readonly mercury: Messenger;

  constructor(context: vscode.ExtensionContext) {
    super();
    const log = this.own(new LogChannel());
    const mercury: Messenger = new Messenger({
      log,
      version: (context.extension.packageJSON as { version: string }).version,
      storage: context.globalStorageUri.fsPath,
      appearance: 'receiving',
      staysOpen: true,
      requestPolicy: () => setting('contacts.requests'),
      awayAfterMs: () => setting('presence.awayAfterMinutes') * 60_000,
      sharesActivity: () => setting('chat.shareTypingAndReading'),
      encryption: { mode: () => setting('chat.encryption'), secrets: context.secrets },
      radar: {
        level: () => setting('radar.share'),
        buffers: unsavedFiles,
        mayCompare: (request) => askToShareCode(mercury, request),
      },
    });
    this.mercury = mercury;
    const { presence, projects, idle } = mercury;
    const documents = this.own(new Documents());
    const account = this.own(new Account(presence, context, log));
    const workspace = this.own(new Workspace(projects, log));
    const links = new CodeLinks(projects, documents);
    const panels = this.own(new ChatPanels(mercury, links, context.extensionUri));
    const actions = this.own(new EventActions(mercury, documents, links));
    const parts = [
      new StatusBar(mercury),
      createRosterView(mercury),
      new ActivityView(mercury, actions),
      new EventToasts(mercury, actions),
      new ChatToasts(mercury, panels),
      toastContactRequests(mercury),
      toastFileOffers(mercury),
      new Onboarding(mercury, account, context),
      createTeamWorkView(mercury),
      new GroupFileNotices(mercury),
      new EditWatcher(projects),
      new FileStates(projects, log),
      new FileBadges(projects),
      new LineMarks(projects, context.extensionUri),
      new ConflictProblems(projects),
      new TeamWarnings(mercury),
      registerAccountCommands(mercury, account, documents),
      registerContactCommands(mercury, account),
      registerChatCommands(mercury, account, panels),
      registerRoomCommands(mercury, account, panels),
      registerEncryptionCommands(mercury, account),
      onDidChangeSetting('chat.encryption')(() => mercury.xmpp.omemo.review()),
      registerGroupCommands(mercury, account, workspace),
      registerTeamMenu(mercury),
      registerRadarCommands(mercury, documents),
      onDidChangeSetting('radar.share')(() => projects.joined.forEach(({ radar }) => radar.noteSettings())),
      onDidChangeSetting('presence.awayAfterMinutes')(() => idle.review()),
      vscode.window.onDidChangeWindowState(({ active, focused }) => {
        idle.setActive(active);
        if (focused && active) patrolNow();
      }),
    ];
    for (const part of parts) this.own(part);

    account.start();
    // These start git and write to disk, which activation does not wait for.
    const starting = setTimeout(() => {
      workspace.start();
      idle.setActive(vscode.window.state.active);
    });
    this.own({ dispose: () => clearTimeout(starting) });
  }

  async stop(): Promise<void> {
    this.dispose();
    await this.mercury.stop();
  }
}
