import path from 'node:path';
import * as vscode from 'vscode';
import { Debouncer } from '../../base/async';
import { Owner } from '../../base/lifecycle';
import { logFailure } from '../../base/log';
import type { Messenger } from '../../core/mercury';
import type { FileProblem } from '../../team/group/file/file-reader';
import { GROUP_FILE } from '../../team/group/group';
import { runCommand } from '../common/commands';
import { toast } from '../common/notices';
import { isDoNotDisturb } from '../notifications/alerts';
import { readGroupText } from './group-text';

/** What the group file has to tell the user: its faults, as diagnostics, and its proposal, offered once. */
export class GroupFileNotices extends Owner {
  private readonly diagnostics = this.own(vscode.languages.createDiagnosticCollection('mercury'));

  constructor(private readonly mercury: Messenger) {
    super();
    const { workspace } = vscode;
    const checking = this.own(new Debouncer(() => this.diagnose(), 150, 1000));
    const offering = this.own(new Debouncer(() => this.offer(), 500, 3000));
    const noteDocument = (document: vscode.TextDocument): void => {
      if (isGroupFile(document)) checking.schedule();
    };
    this.own(
      mercury.projects.onDidChange(() => {
        checking.schedule();
        offering.schedule();
      }),
    );
    this.own(workspace.onDidChangeTextDocument(({ document }) => noteDocument(document)));
    this.own(workspace.onDidOpenTextDocument(noteDocument));
    this.own(workspace.onDidCloseTextDocument(noteDocument));
    checking.schedule();
  }

  private async diagnose(): Promise<void> {
    const problems = new Map(this.mercury.projects.all.map(({ file }) => [file.path, file.read()?.problems ?? []]));
    for (const document of vscode.workspace.textDocuments.filter(isGroupFile)) {
      // The editor may misread an encoding that Mercury reads well, so a saved file is judged from disk.
      if (document.isDirty || !problems.has(document.uri.fsPath))
        problems.set(document.uri.fsPath, (await readGroupText(document.getText(), 'project')).problems);
    }
    if (this.isDisposed()) return;
    this.diagnostics.clear();
    for (const [file, found] of problems) this.diagnostics.set(vscode.Uri.file(file), found.map(diagnosticOf));
  }

  private async offer(): Promise<void> {
    for (const project of isDoNotDisturb(this.mercury) ? [] : this.mercury.projects.all) {
      const { proposal } = project;
      const review = (): Promise<void> => runCommand('joinGroup', { project });
      try {
        if (!proposal || !(await project.membership.claimOffer(proposal.changes))) continue;
        if (proposal.changes.length === 0)
          toast('info', `${project.name} has a development group. Nothing is shared until you join it.`, {
            'Join…': review,
          });
        else
          toast(
            'info',
            `The group file of ${project.name} ${proposal.changes.join(', ')}. That waits for your consent.`,
            { 'Review…': review },
          );
      } catch (error) {
        logFailure(this.mercury.log, 'The group was not offered')(error);
      }
    }
  }
}

function isGroupFile({ uri }: vscode.TextDocument): boolean {
  return uri.scheme === 'file' && path.basename(uri.fsPath) === GROUP_FILE;
}

function diagnosticOf({ line, column, length, message, isWarning }: FileProblem): vscode.Diagnostic {
  const { Error, Warning } = vscode.DiagnosticSeverity;
  return Object.assign(
    new vscode.Diagnostic(new vscode.Range(line, column, line, column + length), message, isWarning ? Warning : Error),
    { source: 'Mercury' },
  );
}
