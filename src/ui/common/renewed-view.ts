import * as vscode from 'vscode';
import { Emitter } from '../../base/emitter';
import { Owner } from '../../base/lifecycle';

/** About a megabyte. */
const ROWS_BEFORE_RENEWAL = 5000;

/**
 * VS Code keeps some 230 bytes for every row that a tree view is ever given, until the view is disposed. This one is
 * made anew now and then. That resets its scrolling, so it waits until the user is not looking.
 */
export class RenewedView<T> extends Owner {
  private readonly changed = new Emitter();
  /** The view was shown, hidden or made anew. */
  readonly onDidChange = this.changed.event;
  private readonly toggled = new Emitter<{ row: T; isOpen: boolean }>();
  readonly onDidToggle = this.toggled.event;

  current: vscode.TreeView<T>;
  private rowsGiven = 0;

  constructor(
    private readonly id: string,
    private readonly options: vscode.TreeViewOptions<T>,
  ) {
    super();
    this.current = this.create();
    this.own({ dispose: () => void this.current.dispose() });
    this.own(vscode.window.onDidChangeWindowState(() => this.renewIfDue()));
  }

  noteRows(count: number): void {
    this.rowsGiven += count;
  }

  async renewIfDue(): Promise<void> {
    if (this.rowsGiven < ROWS_BEFORE_RENEWAL || (this.current.visible && vscode.window.state.active)) return;
    this.rowsGiven = 0;
    // Despite its type, disposing ends later, and would take a view that was made meanwhile with it.
    await (this.current.dispose() as Promise<void> | undefined);
    if (this.isDisposed()) return;
    this.current = this.create();
    this.changed.fire();
  }

  private create(): vscode.TreeView<T> {
    const view = vscode.window.createTreeView(this.id, this.options);
    view.onDidChangeVisibility(() => {
      this.changed.fire();
      void this.renewIfDue();
    });
    view.onDidExpandElement(({ element }) => this.toggled.fire({ row: element, isOpen: true }));
    view.onDidCollapseElement(({ element }) => this.toggled.fire({ row: element, isOpen: false }));
    return view;
  }
}
