import * as vscode from 'vscode';
import { Owner } from '../../base/lifecycle';
import type { Log } from '../../base/log';
import { singleLine } from '../../base/text';
import { registerCommands } from './commands';
import { toast } from './notices';

/** A fault that lasts, such as a full disk, is not worth a toast for each write. */
const REPEAT_AFTER_MS = 30 * 60_000;

export class LogChannel extends Owner implements Log {
  private opened: vscode.LogOutputChannel | undefined;
  private readonly shownAt = new Map<string, number>();

  constructor() {
    super();
    this.own(registerCommands({ showLog: () => this.channel.show() }));
  }

  /** Opening it writes to disk, so it waits for its first line. */
  private get channel(): vscode.LogOutputChannel {
    return (this.opened ??= this.own(vscode.window.createOutputChannel('Mercury', { log: true })));
  }

  info(message: string): void {
    if (!this.isDisposed()) this.channel.info(singleLine(message, 2000));
  }

  problem(message: string): void {
    if (this.isDisposed()) return;
    this.channel.warn(singleLine(message, 2000));
    const topic = message.split(': ', 1)[0] ?? message;
    if (Date.now() - (this.shownAt.get(topic) ?? 0) < REPEAT_AFTER_MS) return;
    this.shownAt.set(topic, Date.now());
    toast('warning', message);
  }
}
