import * as vscode from 'vscode';
import type { Project } from '../../team/project';
import type { Place, Projects } from '../../team/projects';
import { pickIfSeveral } from './prompts';

/** Undefined for a document that is no file of an open repository. */
export function placeOf(projects: Projects, uri: vscode.Uri): Place | undefined {
  return uri.scheme === 'file' ? projects.locate(uri.fsPath) : undefined;
}

export function pickProject(
  title: string,
  projects: readonly Project[],
  ifNone = 'You have joined no development group here.',
): Promise<Project> {
  const choices = projects.map((project) => ({
    label: project.name,
    description: project.repository.root,
    icon: 'repo',
    value: project,
  }));
  return pickIfSeveral(title, choices, ifNone);
}

export function uriOf({ project, path }: Place): vscode.Uri {
  return vscode.Uri.file(project.repository.absolute(path));
}
