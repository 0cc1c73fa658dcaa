import path from 'node:path';
import * as vscode from 'vscode';
import { Owner } from '../../base/lifecycle';
import { singleLine } from '../../base/text';

const SCHEME = 'mercury';

/** Read-only documents: old revisions, teammates' versions and reports. They are never written to disk. */
export class Documents extends Owner {
  private readonly texts = new Map<string, string>();
  private count = 0;

  constructor() {
    super();
    const missing = 'This text was held in memory, and is gone. Open it again from Mercury.';
    this.own(
      vscode.workspace.registerTextDocumentContentProvider(SCHEME, {
        provideTextDocumentContent: ({ query }) => this.texts.get(query) ?? missing,
      }),
    );
    this.own(
      vscode.workspace.onDidCloseTextDocument(({ uri }) => uri.scheme === SCHEME && this.texts.delete(uri.query)),
    );
  }

  /** `name` decides the language. */
  add(name: string, content: string | Buffer | undefined): vscode.Uri {
    const query = `${Date.now()}-${++this.count}`;
    const isBinary = typeof content === 'object' && content.subarray(0, 8000).includes(0);
    this.texts.set(query, isBinary ? `A binary file of ${content.length} bytes.` : (content?.toString() ?? ''));
    return vscode.Uri.from({ scheme: SCHEME, path: `/${name}`, query });
  }

  async show(name: string, content: string | Buffer, selection?: vscode.Range): Promise<void> {
    await vscode.window.showTextDocument(this.add(name, content), { selection });
  }

  async diff(left: vscode.Uri, right: vscode.Uri, what: string): Promise<void> {
    await vscode.commands.executeCommand(
      'vscode.diff',
      left,
      right,
      singleLine(`${path.posix.basename(right.path)} (${what})`),
    );
  }
}
