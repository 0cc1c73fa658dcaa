// All that follows the workspace's repositories. It is loaded with the first folder.
import type * as vscode from 'vscode';
import { Owner } from '../base/lifecycle';
import type { Messenger } from '../core/mercury';
import { onDidChangeSetting } from './common/settings';
import { EditWatcher } from './group/edits';
import { Workspace } from './group/workspace';
import type { SystemAlerts } from './notifications/system-alerts';
import { ConflictProblems } from './team/conflict-problems';
import { FileBadges } from './team/file-badges';
import { FileStates } from './team/file-states';
import { LineMarks } from './team/line-marks';
import { TeamWarnings } from './team/team-warnings';

export class Repositories extends Owner {
  readonly workspace: Workspace;

  constructor(mercury: Messenger, system: SystemAlerts, extensionUri: vscode.Uri) {
    super();
    const { projects, log } = mercury;
    this.workspace = this.own(new Workspace(projects, log));
    this.own(new EditWatcher(projects));
    this.own(new FileStates(projects, log));
    this.own(new FileBadges(projects));
    this.own(new LineMarks(projects, extensionUri));
    this.own(new ConflictProblems(projects));
    this.own(new TeamWarnings(mercury, system));
    this.own(onDidChangeSetting('radar.share')(() => projects.joined.forEach(({ radar }) => radar.noteSettings())));
  }

  start(): void {
    if (!this.isDisposed()) this.workspace.start();
  }
}
