import path from 'node:path';
import * as vscode from 'vscode';
import { Debouncer, SerialTask } from '../../base/async';
import { anyOf } from '../../base/emitter';
import { Owner } from '../../base/lifecycle';
import { describeError, logFailure, type Log } from '../../base/log';
import { Repository } from '../../git/repository';
import { GROUP_FILE } from '../../team/group/group';
import type { Projects } from '../../team/projects';
import { configuredGit, discoveredGit } from '../common/built-in-git';

/** Keeps a project open for each repository of the workspace. Without trust, git never runs. */
export class Workspace extends Owner {
  /** Why a repository could not be opened. */
  fault: string | undefined;
  private readonly scanning: SerialTask;
  private binary: string | undefined;

  constructor(
    private readonly projects: Projects,
    private readonly log: Log,
  ) {
    super();
    this.scanning = new SerialTask(
      () => this.scan(),
      logFailure(log, 'The workspace was not searched for repositories'),
    );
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
      return await Repository.find(folder, this.binary ?? configuredGit());
    } catch (error) {
      // git may be missing, or be the stand-in that macOS ships.
      const binary = this.binary === undefined ? await discoveredGit() : undefined;
      if (binary === undefined) throw error;
      const repository = await Repository.find(folder, binary);
      this.binary = binary;
      return repository;
    }
  }
}
