import * as vscode from 'vscode';
import type { Place, Projects } from '../../team/projects';

/** Undefined for a document that is no file of an open repository. */
export function placeOf(projects: Projects, uri: vscode.Uri): Place | undefined {
  return uri.scheme === 'file' ? projects.locate(uri.fsPath) : undefined;
}

export function uriOf({ project, path }: Place): vscode.Uri {
  return vscode.Uri.file(project.repository.absolute(path));
}
