import * as vscode from 'vscode';
import { Debouncer, everyMinute } from '../../base/async';
import { anyOf } from '../../base/emitter';
import { Owner } from '../../base/lifecycle';
import { age } from '../../base/text';
import type { Projects } from '../../team/projects';
import { describeSource } from '../../team/radar/findings';
import type { LineMark } from '../../team/radar/radar';
import { placeOf } from '../common/places';
import { markdownText } from '../common/plain-text';

/** Gutter and overview-ruler marks on the lines that teammates are changing. Between updates the editor moves them. */
export class LineMarks extends Owner {
  private readonly types: readonly { readonly isConflict: boolean; readonly type: vscode.TextEditorDecorationType }[];
  private readonly marked = new WeakSet<vscode.TextEditor>();

  constructor(
    private readonly projects: Projects,
    extensionUri: vscode.Uri,
  ) {
    super();
    this.types = [false, true].map((isConflict) => {
      const type = vscode.window.createTextEditorDecorationType({
        isWholeLine: true,
        gutterIconPath: vscode.Uri.joinPath(
          extensionUri,
          'media',
          isConflict ? 'gutter-conflict.svg' : 'gutter-teammate.svg',
        ),
        overviewRulerColor: new vscode.ThemeColor(isConflict ? 'editorOverviewRuler.errorForeground' : 'charts.purple'),
        overviewRulerLane: vscode.OverviewRulerLane.Center,
        rangeBehavior: vscode.DecorationRangeBehavior.ClosedClosed,
      });
      return { isConflict, type: this.own(type) };
    });
    const drawing = this.own(
      new Debouncer(() => vscode.window.visibleTextEditors.forEach((editor) => this.draw(editor)), 20, 200),
    );
    this.own(everyMinute(drawing.schedule));
    this.own(anyOf(projects.onDidChangeWork, vscode.window.onDidChangeVisibleTextEditors)(drawing.schedule));
  }

  private draw(editor: vscode.TextEditor): void {
    const { document } = editor;
    const place = placeOf(this.projects, document.uri);
    const marks = place?.project.radar.marks.filter(({ path }) => path === place.path) ?? [];
    if (marks.length === 0 && !this.marked.delete(editor)) return;
    if (marks.length > 0) this.marked.add(editor);
    const lineAt = (line: number): vscode.Range =>
      document.lineAt(Math.max(0, Math.min(line, document.lineCount - 1))).range;
    for (const { isConflict, type } of this.types) {
      editor.setDecorations(
        type,
        marks
          .filter((mark) => mark.isConflict === isConflict)
          .map((mark) => ({ range: lineAt(mark.first).union(lineAt(mark.last)), hoverMessage: this.hoverOf(mark) })),
      );
    }
  }

  private hoverOf(mark: LineMark): vscode.MarkdownString {
    const { member, branch, since, path, first, isConflict } = mark;
    if (!member)
      return new vscode.MarkdownString(`Your change conflicts with **${markdownText(describeSource(mark, String))}**.`);
    const target = encodeURIComponent(JSON.stringify([{ address: member, path: `${path}:${first + 1}` }])).replace(
      /[()]/g,
      (bracket) => `%${bracket.charCodeAt(0).toString(16)}`,
    );
    const who = `**${markdownText(this.projects.nameOf(member))}** is changing these lines${branch ? ` on ${markdownText(branch)}` : ''}, since ${age(since ?? Date.now())}.`;
    const hover = new vscode.MarkdownString(
      `${who}${isConflict ? ' This conflicts with your change.' : ''}\n\n[Chat About This](command:mercury.chatAbout?${target})`,
    );
    hover.isTrusted = { enabledCommands: ['mercury.chatAbout'] };
    return hover;
  }
}
