import * as vscode from 'vscode';
import type { Messenger } from '../../core/mercury';
import { shortRevision } from '../../team/events/wording';
import type { Snippet } from '../../xmpp/messaging/message-content';
import { placeOf } from '../common/places';

/** The selected lines as a message, with their place when they lie in a repository. */
export async function describeSelection({ projects }: Messenger): Promise<{ body: string; snippet?: Snippet }> {
  const editor = vscode.window.activeTextEditor;
  if (!editor) throw new Error('Select some code in an editor first.');
  const {
    document,
    selection: { start, end },
  } = editor;
  const last = end.character === 0 && end.line > start.line ? end.line - 1 : end.line;
  const code = document
    .getText(new vscode.Range(start.line, 0, last, document.lineAt(last).text.length))
    .replaceAll('\r\n', '\n');
  // A line of three backticks would end the block.
  const block = `\`\`\`${document.languageId}\n${code.replace(/^```$/gm, '``` ')}\n\`\`\``;
  const place = placeOf(projects, document.uri);
  if (!place) return { body: block };
  const { project, path } = place;
  const revision = await project.repository.head();
  const snippet = {
    project: project.name,
    group: project.group?.id,
    path,
    firstLine: start.line + 1,
    lastLine: last + 1,
    revision,
  };
  return {
    snippet,
    body: `[${project.name}] ${path}:${start.line + 1}${last > start.line ? `-${last + 1}` : ''}${revision ? ` at ${shortRevision(revision)}` : ''}\n${block}`,
  };
}
