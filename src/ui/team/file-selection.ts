import * as vscode from 'vscode';
import { groupBy } from '../../base/collections';
import { listSome } from '../../base/text';
import type { Messenger } from '../../core/mercury';
import type { Project } from '../../team/project';
import { uriOf } from '../common/places';
import type { Target } from '../common/tree';

export interface FileSelection {
  readonly project: Project;
  readonly paths: string[];
}

/** The Explorer passes a file and then the whole selection, Source Control each of its rows, and the palette nothing. */
export function selectionsOf({ projects }: Messenger, args: unknown[]): FileSelection[] {
  const given = (Array.isArray(args[1]) ? (args[1] as unknown[]) : args).flatMap((argument) => {
    if (argument instanceof vscode.Uri) return [argument];
    const { resourceUri, project, path } = (argument ?? {}) as Target & { resourceUri?: vscode.Uri };
    return project && path !== undefined ? [uriOf({ project, path })] : (resourceUri ?? []);
  });
  const uris = given.length > 0 ? given : [vscode.window.activeTextEditor?.document.uri ?? []].flat();
  if (uris.length === 0) throw new Error('Open a file, or choose one in the Explorer.');
  const places = uris.map((uri) => {
    const place = projects.locate(uri.fsPath);
    if (!place)
      throw new Error(
        `${vscode.workspace.asRelativePath(uri)} is not in a git repository of this workspace${vscode.workspace.isTrusted ? '' : ', or waits for your trust'}.`,
      );
    return place;
  });
  return [...groupBy(places, ({ project }) => project)].map(([project, inside]) => ({
    project,
    paths: inside.map(({ path }) => path),
  }));
}

export function nameOfSelection({ project, paths }: FileSelection): string {
  return listSome(
    paths.map((path) => path || project.name),
    2,
  );
}
