// Loads the extension with the bytecode of its last start, since compiling is half of what a start costs.
import path from 'node:path';
import type * as vscode from 'vscode';
import type { MercuryExtension } from './api/mercury';
import { loadCompiled } from './store/code-cache';
import type * as Main from './ui/main';

let main: typeof Main | undefined;

export function activate(context: vscode.ExtensionContext): MercuryExtension {
  const { exports, keepCode } = loadCompiled(
    context.asAbsolutePath(path.join('dist', 'extension-main.cjs')),
    path.join(context.globalStorageUri.fsPath, 'code-cache.bin'),
  );
  main = exports as typeof Main;
  if (keepCode) setImmediate(keepCode);
  return main.activate(context);
}

export async function deactivate(): Promise<void> {
  await main?.deactivate();
}
