import type * as vscode from 'vscode';
import { createExtensionApi } from './api/api';
import type { MercuryExtension } from './api/mercury';
import { Editor } from './ui/mercury-ui';

let editor: Editor | undefined;

export function activate(context: vscode.ExtensionContext): MercuryExtension {
  editor = new Editor(context);
  return createExtensionApi(editor.mercury);
}

export async function deactivate(): Promise<void> {
  await editor?.stop();
}
