import * as vscode from 'vscode';
import { ignoreFailure } from '../../base/async';
import { unique } from '../../base/collections';
import { readChanges } from '../../git/changes/diffs';
import { readCommits } from '../../git/commits';
import { shortRevision } from '../../team/events/wording';
import type { Project } from '../../team/project';
import type { Projects } from '../../team/projects';
import { CODE_REFERENCE } from '../../webview/protocol';
import type { Snippet } from '../../xmpp/messaging/message-content';
import { readPath } from '../../xmpp/team/values';
import { showChange } from '../activity/changes';
import type { Documents } from '../common/documents';
import { pickIfSeveral } from '../common/prompts';
import { codeColumn } from './panel/editor-groups';

const REFERENCES_PER_MESSAGE = 20;

export function referencesIn(body: string | undefined): string[] {
  return unique(body?.match(CODE_REFERENCE) ?? []).slice(0, REFERENCES_PER_MESSAGE);
}

/** Finds the places in the open repositories that messages speak of. Nothing outside them is ever opened. */
export class CodeLinks {
  constructor(
    private readonly projects: Projects,
    private readonly documents: Documents,
  ) {}

  /** Those of `references` that lead somewhere. */
  async resolvable(references: readonly string[]): Promise<Set<string>> {
    const found = new Set(references.filter((reference) => reference.includes(':') && this.findFile(reference)));
    const commits = references.filter((reference) => !reference.includes(':'));
    for (const { repository } of commits.length > 0 ? this.projects.all : []) {
      const ids = await repository.resolve(commits.map((commit) => `${commit}^{commit}`)).catch(ignoreFailure);
      commits.forEach((commit, index) => {
        if (ids?.[index]) found.add(commit);
      });
    }
    return found;
  }

  async openReference(reference: string): Promise<void> {
    const place = this.findFile(reference);
    if (place) return showFile(place.file, lineRange(place.line, place.line));
    for (const project of /^[0-9a-f]+$/.test(reference) ? this.projects.all : []) {
      const id = await project.repository.resolveCommit(reference);
      if (id) return this.openCommit(project, id);
    }
    throw new Error(`${reference} is not in an open repository.`);
  }

  async openSnippet({ project: name, group, path, firstLine, lastLine, revision }: Snippet): Promise<void> {
    const { all } = this.projects;
    const project =
      all.find((open) => group !== undefined && (open.group ?? open.proposal?.group)?.id === group) ??
      all.find((open) => open.name === name);
    if (!project) throw new Error(`Open your clone of ${name} to see this in place.`);
    const range = lineRange(firstLine, lastLine);
    const file = project.repository.resolveInside(path);
    if (file) return showFile(file, range);
    const content = revision && (await project.repository.readFile(revision, path));
    if (!content) throw new Error(`${path} is not in your clone of ${name}.`);
    await this.documents.show(path, content, range);
  }

  private async openCommit({ repository }: Project, id: string): Promise<void> {
    const commit = (await readCommits(repository, [id])).get(id);
    const [parent = repository.emptyTree] = commit?.parents ?? [];
    const choices = (await readChanges(repository, parent, id)).map((file) => ({ label: file.path, value: file }));
    const file = await pickIfSeveral(
      `${shortRevision(id)} ${commit?.subject ?? ''}`,
      choices,
      `${shortRevision(id)} changes no file.`,
    );
    await showChange(this.documents, repository, parent, id, file);
  }

  private findFile(reference: string): { file: string; line: number } | undefined {
    const [, typed, line] = /^(?:\.[/\\])?(.+):(\d+)$/.exec(reference) ?? [];
    const path = readPath(typed?.replaceAll('\\', '/'));
    const file = path && this.projects.all.map(({ repository }) => repository.resolveInside(path)).find(Boolean);
    return file ? { file, line: Number(line) } : undefined;
  }
}

function lineRange(first: number, last: number): vscode.Range {
  const index = (line: number): number => Math.min(Math.max(0, line - 1), 2 ** 30);
  return new vscode.Range(index(first), 0, index(last), first === last ? 0 : 2 ** 20);
}

async function showFile(file: string, selection: vscode.Range): Promise<void> {
  await vscode.window.showTextDocument(vscode.Uri.file(file), { selection, viewColumn: codeColumn() });
}
