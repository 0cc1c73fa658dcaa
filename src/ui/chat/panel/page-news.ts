import * as vscode from 'vscode';
import { Debouncer } from '../../../base/async';
import { Owner } from '../../../base/lifecycle';
import { singleLine } from '../../../base/text';
import type { NewsView } from '../../../webview/protocol';
import { guarded, offeredActions, type Actions } from '../../common/notices';

/** As many, and for as long, as the editor shows toasts. */
const MAX_SHOWN = 3;
const SHOWN_MS = 15_000;

/** Toasts that a chat shows at its own top, since the editor's would cover its composer. */
export class PageNews extends Owner {
  private items: { readonly id: number; readonly text: string; readonly actions: Map<string, () => unknown> }[] = [];
  private count = 0;
  private readonly expiring = this.own(new Debouncer(() => this.expire(), SHOWN_MS));

  constructor(private readonly onChange: () => void) {
    super();
    this.own(vscode.window.onDidChangeWindowState(() => this.items.length > 0 && this.expiring.schedule()));
  }

  get views(): NewsView[] {
    return this.items.map(({ id, text, actions }) => ({ id, text, actions: [...actions.keys()] }));
  }

  add(text: string, actions: Actions): void {
    const item = { id: ++this.count, text: singleLine(text, 600), actions: offeredActions(actions) };
    this.items = [...this.items, item].slice(-MAX_SHOWN);
    this.expiring.schedule();
    this.onChange();
  }

  /** Without a label it is only dismissed. */
  async answer(id: number, label = ''): Promise<void> {
    const action = this.items.find((item) => item.id === id)?.actions.get(label);
    this.items = this.items.filter((item) => item.id !== id);
    this.onChange();
    if (action) await guarded(action);
  }

  /** News waits for a user who is in another application. */
  private expire(): void {
    if (!vscode.window.state.focused) return;
    this.items = [];
    this.onChange();
  }
}
