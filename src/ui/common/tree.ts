import * as vscode from 'vscode';
import { Debouncer } from '../../base/async';
import type { Event } from '../../base/emitter';
import { Owner } from '../../base/lifecycle';
import { singleLine } from '../../base/text';
import type { Chat } from '../../chat/chat';
import type { ActivityEntry } from '../../team/activity';
import type { Project } from '../../team/project';
import type { Address } from '../../xmpp/address';

/** What a row is about. Commands on its menus get this. */
export interface Target {
  readonly address?: Address;
  readonly chat?: Chat;
  readonly project?: Project;
  readonly path?: string;
  readonly entry?: ActivityEntry;
  readonly rosterGroup?: string;
}

/** All of its text is shown as text: labels and string tooltips know no icons and no Markdown. */
export interface Row extends Target {
  /** Unique among its siblings, and the same from one refresh to the next. */
  readonly key: string;
  readonly label: string;
  readonly description?: string;
  readonly tooltip?: string;
  /** For a screen reader, where the icon says something that the text does not. */
  readonly spoken?: string;
  readonly icon?: vscode.ThemeIcon;
  readonly command?: vscode.Command;
  /** Words that the manifest's menus look for. */
  readonly traits?: readonly (string | false | undefined)[];
  readonly children?: () => Row[];
  readonly isOpen?: boolean;
}

export interface TreeSource {
  readonly rows: () => Row[];
  readonly onDidChange: Event<unknown>;
  /** Sets the view's badge and message. It runs while the view is hidden too. */
  readonly decorate?: (view: vscode.TreeView<Row>) => void;
  readonly dragAndDrop?: vscode.TreeDragAndDropController<Row>;
}

const AGE_TICK_MS = 60_000;

export function icon(id: string, colour?: string): vscode.ThemeIcon {
  return new vscode.ThemeIcon(id, colour === undefined ? undefined : new vscode.ThemeColor(colour));
}

/** A badge of 0 would still be read out. */
export function badge(value: number, tooltip: string): vscode.ViewBadge | undefined {
  return value > 0 ? { value, tooltip } : undefined;
}

export function details(...parts: (string | false | undefined)[]): string {
  return parts.filter(Boolean).join(' · ');
}

/** A view that is drawn anew from its source. A storm of changes costs a refresh or two a second. */
export class Tree extends Owner implements vscode.TreeDataProvider<Row> {
  private readonly changed = this.own(new vscode.EventEmitter<undefined>());
  readonly onDidChangeTreeData = this.changed.event;
  readonly view: vscode.TreeView<Row>;
  private readonly ids = new WeakMap<Row, string>();

  constructor(
    name: string,
    private readonly source: TreeSource,
  ) {
    super();
    this.view = this.own(
      vscode.window.createTreeView(`mercury.${name}`, {
        treeDataProvider: this,
        dragAndDropController: source.dragAndDrop,
      }),
    );
    const refreshing = this.own(
      new Debouncer(() => [this.changed.fire(undefined), source.decorate?.(this.view)], 60, 700),
    );
    this.own(source.onDidChange(refreshing.schedule));
    // Rows tell ages and days.
    const ticking = setInterval(() => this.view.visible && refreshing.schedule(), AGE_TICK_MS).unref();
    this.own({ dispose: () => clearInterval(ticking) });
    this.own(this.view.onDidChangeVisibility(({ visible }) => visible && refreshing.schedule()));
    refreshing.schedule();
  }

  getChildren(parent?: Row): Row[] {
    const prefix = (parent && this.ids.get(parent)) ?? '';
    // The editor refuses a whole level for one repeated id, and keys can come from other people.
    const rows = [
      ...new Map((parent ? (parent.children?.() ?? []) : this.source.rows()).map((row) => [row.key, row])).values(),
    ];
    // A row that gains its first children opens by itself only under a new id.
    for (const row of rows) this.ids.set(row, `${prefix}/${row.key.length}${row.children ? '+' : ':'}${row.key}`);
    return rows;
  }

  getTreeItem(row: Row): vscode.TreeItem {
    const { Collapsed, Expanded, None } = vscode.TreeItemCollapsibleState;
    const label = singleLine(row.label, 300);
    const description = row.description && singleLine(row.description, 300);
    return Object.assign(new vscode.TreeItem(label), {
      id: this.ids.get(row),
      description,
      tooltip: row.tooltip ?? details(label, description),
      accessibilityInformation: { label: [label, row.spoken, description].filter(Boolean).join(', ') },
      iconPath: row.icon,
      command: row.command,
      contextValue: row.traits && ` ${row.traits.filter(Boolean).join(' ')} `,
      collapsibleState: !row.children ? None : row.isOpen ? Expanded : Collapsed,
    });
  }
}
