import * as vscode from 'vscode';
import { Owner } from '../../base/lifecycle';
import type { Projects } from '../../team/projects';
import { placeOf } from '../common/places';

/** Tells the radar and the checkouts of edits and renames. It watches only while a group is joined. */
export class EditWatcher extends Owner {
  private watching: Owner | undefined;

  constructor(private readonly projects: Projects) {
    super();
    this.own(projects.onDidChange(() => this.watchWhileJoined()));
    this.own({ dispose: () => this.watching?.dispose() });
  }

  private watchWhileJoined(): void {
    const { workspace } = vscode;
    if (this.projects.joined.length > 0 === (this.watching !== undefined)) return;
    this.watching?.dispose();
    this.watching = undefined;
    if (this.projects.joined.length === 0) return;
    const watching = new Owner();
    this.watching = watching;
    const locate = (uri: vscode.Uri) => placeOf(this.projects, uri);
    const note = (uri: vscode.Uri): void => {
      const place = locate(uri);
      place?.project.workTree.noteEdit(place.path);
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
            await from.project.checkouts.rename(from.path, to.path, await from.project.repository.workingBranch());
      }),
    );
  }
}
