// The extension itself. It is a bundle of its own, which `extension.ts` loads.
import type * as vscode from 'vscode';
import { createExtensionApi } from '../api/api';
import type { MercuryExtension } from '../api/mercury';
import { MercuryUi } from './mercury-ui';

let ui: MercuryUi | undefined;

export function activate(context: vscode.ExtensionContext): MercuryExtension {
  ui = new MercuryUi(context);
  return createExtensionApi(ui.mercury);
}

export async function deactivate(): Promise<void> {
  await ui?.stop();
}
