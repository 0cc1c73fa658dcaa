import * as vscode from 'vscode';
import { columnForChat, columnForCode, type EditorGroup } from './columns';
import { VIEW_TYPE } from './view-type';

export function chatColumn(own?: vscode.ViewColumn): vscode.ViewColumn {
  return columnForChat(editorGroups(), own) ?? vscode.ViewColumn.Beside;
}

export function codeColumn(): vscode.ViewColumn {
  return columnForCode(editorGroups()) ?? vscode.ViewColumn.Beside;
}

/** The editor shows its toasts over the bottom of this one. */
export function lastColumn(): vscode.ViewColumn | undefined {
  return editorGroups().at(-1)?.column;
}

/** From the tabs, since a chat that was open before a reload has no panel until it is first shown. */
function editorGroups(): EditorGroup<vscode.ViewColumn>[] {
  const isChat = ({ input }: vscode.Tab): boolean =>
    input instanceof vscode.TabInputWebview && input.viewType.endsWith(VIEW_TYPE);
  return vscode.window.tabGroups.all
    .map(({ viewColumn, isActive, activeTab, tabs }): EditorGroup<vscode.ViewColumn> => {
      const shows = activeTab && (isChat(activeTab) ? 'chat' : 'other');
      return { column: viewColumn, isActive, shows: shows ?? 'nothing', holdsChat: tabs.some(isChat) };
    })
    .sort((a, b) => a.column - b.column);
}
