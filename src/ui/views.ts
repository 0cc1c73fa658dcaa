// The views, the chat tabs and the toasts. They are loaded once activation has returned.
import * as vscode from 'vscode';
import { Owner } from '../base/lifecycle';
import type { Messenger } from '../core/mercury';
import type { CompareRequest } from '../team/radar/comparisons';
import type { Account } from './account/account';
import { ActivityView } from './activity/activity-view';
import { EventToasts } from './activity/event-toasts';
import { EventTraits } from './activity/event-traits';
import { ChatToasts } from './chat/chat-toasts';
import { ChatPanels } from './chat/panel/chat-panels';
import type { Handlers } from './common/deferred-commands';
import type { Documents } from './common/documents';
import { guarded } from './common/notices';
import { askToShareCode } from './group/code-requests';
import { GroupFileNotices } from './group/group-file-notices';
import { SystemAlerts } from './notifications/system-alerts';
import type { Repositories } from './repositories';
import { toastFileOffers } from './roster/file-offers';
import { toastContactRequests } from './roster/request-toasts';
import { createRosterView } from './roster/roster-view';
import { createTeamWorkView } from './team/team-work-view';

export interface ViewServices {
  readonly mercury: Messenger;
  readonly account: Account;
  readonly documents: Documents;
  readonly extensionUri: vscode.Uri;
}

export class Views extends Owner {
  readonly panels: ChatPanels;
  private readonly traits: EventTraits;
  private readonly activityView: ActivityView;
  private readonly system: SystemAlerts;
  private repositories: Promise<Repositories> | undefined;

  constructor(private readonly services: ViewServices) {
    super();
    const { mercury, documents, extensionUri } = services;
    this.panels = this.own(new ChatPanels(mercury, documents, extensionUri));
    this.traits = this.own(new EventTraits(mercury));
    this.system = this.own(new SystemAlerts(mercury));
    this.activityView = this.own(new ActivityView(mercury, this.traits));
    this.own(createRosterView(mercury));
    this.own(createTeamWorkView(mercury));
    this.own(new EventToasts(mercury, this.traits, this.panels));
    this.own(new ChatToasts(mercury, this.panels, this.system));
    this.own(toastContactRequests(mercury));
    this.own(toastFileOffers(mercury));
    this.own(new GroupFileNotices(mercury));
    const followFolders = (): void => {
      if (vscode.workspace.workspaceFolders?.length) void guarded(() => this.loadRepositories());
    };
    this.own(vscode.workspace.onDidChangeWorkspaceFolders(followFolders));
    followFolders();
  }

  askToShareCode(request: CompareRequest): Promise<boolean> {
    return askToShareCode(this.services.mercury, request);
  }

  async loadCommands(): Promise<Handlers> {
    const { createHandlers } = await import(/* webpackChunkName: "commands" */ './command-handlers');
    const { workspace } = await this.loadRepositories();
    const { panels, traits, activityView } = this;
    return createHandlers({ ...this.services, workspace, panels, traits, activityView });
  }

  private loadRepositories(): Promise<Repositories> {
    this.repositories ??= import(/* webpackChunkName: "repositories" */ './repositories').then(({ Repositories }) => {
      const repositories = this.own(new Repositories(this.services.mercury, this.system, this.services.extensionUri));
      repositories.start();
      return repositories;
    });
    return this.repositories;
  }
}
