import path from 'node:path';
import * as vscode from 'vscode';
import { Debouncer, SerialTask } from '../../base/async';
import { anyOf } from '../../base/emitter';
import { Owner } from '../../base/lifecycle';
import { describeError, logFailure, type Log } from '../../base/log';
import { Repository } from '../../git/repository';
import type { Buffers } from '../../git/snapshot';
import { GROUP_FILE } from '../../team/group/group';
import type { Projects } from '../../team/projects';
import { configuredGit, discoveredGit } from '../common/built-in-git';

/** The unsaved files of a repository, as they would be saved. */
export async function unsavedFiles(repository: Repository): Promise<Buffers> {
  const buffers = new Map<string, Buffer>();
  for (const document of vscode.workspace.textDocuments) {
    const file = document.isDirty && document.uri.scheme === 'file' && repository.relative(document.uri.fsPath);
    if (!file) continue;
    const { encoding } = document;
    buffers.set(
      file,
      encoding === 'utf8'
        ? Buffer.from(document.getText())
        : Buffer.from(await vscode.workspace.encode(document.getText(), { encoding })),
    );
  }
  return buffers;
}

/** Keeps a project open for each repository of the workspace, and tells it of edits. Without trust, git never runs. */
export class Workspace extends Owner {
  /** Why a repository could not be opened. */
  fault: string | undefined;
  private readonly scanning: SerialTask;
  private binary: string | undefined;
  private watching: Owner | undefined;

  constructor(
    private readonly projects: Projects,
    private readonly log: Log,
  ) {
    super();
    this.scanning = new SerialTask(
      () => this.scan(),
      logFailure(log, 'The workspace was not searched for repositories'),
    );
    this.own({ dispose: () => this.watching?.dispose() });
  }

  start(): void {
    const { workspace } = vscode;
    const rescanning = this.own(new Debouncer(this.scanning.trigger, 300));
    const markers = this.own(workspace.createFileSystemWatcher(`**/{.git,${GROUP_FILE}}`, false, true, false));
    this.own(
      anyOf(
        workspace.onDidChangeWorkspaceFolders,
        workspace.onDidGrantWorkspaceTrust,
        markers.onDidCreate,
        markers.onDidDelete,
      )(rescanning.schedule),
    );
    this.own(this.projects.onDidChange(() => this.watchWhileJoined()));
    this.scanning.trigger();
  }

  refresh(): Promise<void> {
    return this.scanning.run();
  }

  async initRepository(folder: string): Promise<void> {
    await Repository.init(folder, this.binary ?? configuredGit() ?? (await discoveredGit()));
    await this.refresh();
  }

  private async scan(): Promise<void> {
    const { isTrusted, workspaceFolders = [] } = vscode.workspace;
    const folders = workspaceFolders
      .filter(({ uri }) => isTrusted && uri.scheme === 'file')
      .map(({ uri }) => uri.fsPath);
    const roots = new Set<string>();
    this.fault = undefined;
    for (const folder of folders.flatMap((top) => [top, ...Repository.nestedIn(top)])) {
      const repository = await this.find(folder).catch((error: unknown) => {
        this.fault = describeError(error);
        logFailure(this.log, `git cannot read ${path.basename(folder)}`)(error);
        return undefined;
      });
      if (!repository) continue;
      roots.add(repository.root);
      await this.projects.open(repository);
    }
    for (const project of this.projects.all) if (!roots.has(project.repository.root)) this.projects.close(project);
  }

  private async find(folder: string): Promise<Repository | undefined> {
    try {
      return await Repository.find(folder, configuredGit() ?? this.binary);
    } catch (error) {
      if (this.binary !== undefined || !describeError(error).includes('git was not found')) throw error;
      this.binary = await discoveredGit();
      return Repository.find(folder, this.binary);
    }
  }

  private watchWhileJoined(): void {
    const { workspace } = vscode;
    if (this.projects.joined.length > 0 === (this.watching !== undefined)) return;
    this.watching?.dispose();
    this.watching = undefined;
    if (this.projects.joined.length === 0) return;
    const watching = (this.watching = new Owner());
    const locate = (uri: vscode.Uri) => (uri.scheme === 'file' ? this.projects.locate(uri.fsPath) : undefined);
    const note = (uri: vscode.Uri): void => {
      const place = locate(uri);
      place?.project.radar.notePath(place.path);
    };
    const files = watching.own(workspace.createFileSystemWatcher('**'));
    for (const event of [files.onDidCreate, files.onDidChange, files.onDidDelete]) watching.own(event(note));
    watching.own(workspace.onDidChangeTextDocument(({ document }) => note(document.uri)));
    // A file outside the opened folder, or one that the editor does not watch, is known only by these.
    for (const event of [workspace.onDidSaveTextDocument, workspace.onDidCloseTextDocument])
      watching.own(event(({ uri }) => note(uri)));
    watching.own(
      workspace.onDidRenameFiles(async ({ files: renames }) => {
        for (const [from, to] of renames.map(({ oldUri, newUri }) => [locate(oldUri), locate(newUri)]))
          if (from && from.project === to?.project)
            from.project.checkouts.rename(from.path, to.path, await from.project.repository.workingBranch());
      }),
    );
  }
}
