import * as vscode from 'vscode';
import type { Disposable } from '../../base/lifecycle';
import { guarded } from './notices';

export type Handler = (...args: never[]) => unknown;

/**
 * Registers each handler as `mercury.<name>`. What a handler throws is shown to the user. A button in a view's title
 * passes the focused row, so its command must not take a target.
 */
export function registerCommands(handlers: Record<string, Handler>): Disposable {
  return vscode.Disposable.from(
    ...Object.entries(handlers).map(([name, handler]) =>
      vscode.commands.registerCommand(`mercury.${name}`, (...args: never[]) => guarded(() => handler(...args))),
    ),
  );
}

export async function runCommand(name: string, ...args: unknown[]): Promise<void> {
  await vscode.commands.executeCommand(`mercury.${name}`, ...args);
}

export function commandOf(name: string, ...args: unknown[]): vscode.Command {
  return { command: `mercury.${name}`, title: '', arguments: args };
}

const contexts = new Map<string, string>();

/** For the `when` clauses of the manifest. */
export function setContext(name: string, value: unknown): void {
  const json = JSON.stringify(value);
  if (contexts.get(name) !== json) void vscode.commands.executeCommand('setContext', `mercury.${name}`, value);
  contexts.set(name, json);
}
