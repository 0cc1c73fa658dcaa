import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import * as vscode from 'vscode';
import { Debouncer, everyMinute, SerialTask } from '../../base/async';
import { uniqueBy } from '../../base/collections';
import type { Event } from '../../base/emitter';
import { Owner } from '../../base/lifecycle';
import { logFailure, type Log } from '../../base/log';
import { digest, plural, singleLine } from '../../base/text';
import type { Chat } from '../../chat/chat';
import type { ActivityEntry } from '../../team/activity/entry';
import type { Project } from '../../team/project';
import type { Address } from '../../xmpp/core/address';
import { RenewedView } from './renewed-view';

/** The editor takes in a level without a pause, so a longer one has its rest behind a row that the user opens. */
const ROWS_AT_ONCE = 500;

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
  /** How many of its children are shown before the rest, where that is fewer than usual. */
  readonly atOnce?: number;
}

export interface TreeSource {
  readonly log: Log;
  readonly rows: () => Row[];
  readonly onDidChange: Event<unknown>;
  /** Sets the view's badge and message. It runs while the view is hidden too. */
  readonly decorate?: (view: vscode.TreeView<Row>) => void;
  readonly dragAndDrop?: vscode.TreeDragAndDropController<Row>;
}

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
  private readonly views: RenewedView<Row>;
  private readonly openCommand: string;
  private readonly ids = new WeakMap<Row, string>();
  /** How each level looked when the editor was given it, by the id of its parent. */
  private readonly drawn = new Map<string, string>();
  /** A row that looks the same is not drawn again, but its children must come from its newest self. */
  private readonly newest = new Map<string, Row>();
  /** What the user has opened and closed, which a view that is made anew would forget. */
  private readonly toggled = new Map<string | undefined, boolean>();

  private lastTurn: Promise<void> = Promise.resolve();

  constructor(
    name: string,
    private readonly source: TreeSource,
  ) {
    super();
    this.views = this.own(
      new RenewedView(`mercury.${name}`, {
        treeDataProvider: this,
        dragAndDropController: source.dragAndDrop,
      }),
    );
    this.own(this.views.onDidToggle(({ row, isOpen }) => this.toggled.set(this.ids.get(row), isOpen)));
    this.openCommand = `mercury.${name}.openSelected`;
    this.own(vscode.commands.registerCommand(this.openCommand, () => this.openSelected()));
    const redrawing = new SerialTask(
      async () => {
        await this.refresh();
        // After the rows: the editor would hold them back for 200 ms behind a message.
        if (!this.isDisposed()) source.decorate?.(this.view);
      },
      logFailure(source.log, `The view ${name} was not drawn`),
    );
    const refreshing = this.own(new Debouncer(redrawing.trigger, 60, 700));
    this.own(source.onDidChange(refreshing.schedule));
    this.own(
      everyMinute(() => {
        if (this.view.visible) refreshing.schedule();
      }),
    );
    this.own(this.views.onDidChange(refreshing.schedule));
    refreshing.schedule();
  }

  get view(): vscode.TreeView<Row> {
    return this.views.current;
  }

  async getChildren(parent?: Row): Promise<Row[]> {
    await this.takeTurn();
    const id = (parent && this.ids.get(parent)) ?? '';
    const rows = this.rowsUnder(id, this.newest.get(id) ?? parent);
    this.drawn.set(id, lookOf(rows));
    this.views.noteRows(rows.length);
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
      command: row.command && { command: this.openCommand, title: '' },
      contextValue: row.traits && ` ${row.traits.filter(Boolean).join(' ')} `,
      collapsibleState: !row.children
        ? None
        : (this.toggled.get(this.ids.get(row)) ?? row.isOpen)
          ? Expanded
          : Collapsed,
    });
  }

  /** A row's own command would fail when clicked during a refresh, since the editor has dropped its arguments by then. */
  private async openSelected(): Promise<void> {
    for (let attempt = 0; attempt < 40 && this.view.selection.length === 0; attempt++) await sleep(50);
    const { command, arguments: args = [] } = this.view.selection[0]?.command ?? {};
    if (command) await vscode.commands.executeCommand(command, ...(args as unknown[]));
  }

  /** Only when something shown has changed, since the editor fetches every open row again. */
  private async refresh(): Promise<void> {
    const isCurrent = this.view.visible && this.drawn.has('') && (await this.isAsDrawn('', undefined));
    if (isCurrent || this.isDisposed()) return;
    this.drawn.clear();
    this.newest.clear();
    this.changed.fire(undefined);
    void this.views.renewIfDue();
  }

  private async isAsDrawn(id: string, parent: Row | undefined): Promise<boolean> {
    if (parent?.children) this.newest.set(id, parent);
    if (!this.drawn.has(id)) return true;
    await this.takeTurn();
    const rows = this.rowsUnder(id, parent);
    if (this.drawn.get(id) !== lookOf(rows)) return false;
    for (const row of rows.filter(({ children }) => children))
      if (!(await this.isAsDrawn(this.ids.get(row) ?? '', row))) return false;
    return true;
  }

  /** Each level gets a turn of its own, so that a large view does not stall the extension host. */
  private takeTurn(): Promise<void> {
    this.lastTurn = this.lastTurn.then(() => nextTurn());
    return this.lastTurn;
  }

  private rowsUnder(id: string, parent: Row | undefined): Row[] {
    const listed = parent ? (parent.children?.() ?? []) : this.source.rows();
    // The editor refuses a whole level for one repeated id, and keys can come from other people.
    const rows = withRestFolded(
      uniqueBy(listed, ({ key }) => key),
      Math.min(parent?.atOnce ?? Infinity, ROWS_AT_ONCE),
    );
    // A row that gains its first children opens by itself only under a new id.
    for (const row of rows) this.ids.set(row, `${id}/${row.key.length}${row.children ? '+' : ':'}${row.key}`);
    return rows;
  }
}

function withRestFolded(rows: Row[], atOnce: number): Row[] {
  // "1 more" would take the room of the row that it hides.
  if (rows.length <= atOnce + 1) return rows;
  const rest = rows.slice(atOnce);
  const more = { key: '', label: plural(rest.length, 'more', 'more'), icon: icon('ellipsis'), children: () => rest };
  return [...rows.slice(0, atOnce), more];
}

function lookOf(rows: readonly Row[]): string {
  return digest(
    JSON.stringify(
      rows.map((row) => [
        row.key,
        row.label,
        row.description,
        row.tooltip,
        row.spoken,
        row.icon,
        row.traits,
        !row.children,
      ]),
    ),
  );
}
