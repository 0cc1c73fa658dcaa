import * as vscode from 'vscode';
import type { Buffers } from '../../git/changes/snapshot';
import type { Repository } from '../../git/repository';

/** The unsaved files of a repository, as they would be saved. */
export async function unsavedFiles(repository: Repository): Promise<Buffers> {
  const buffers = new Map<string, Buffer>();
  for (const document of vscode.workspace.textDocuments) {
    const file = document.isDirty && document.uri.scheme === 'file' && repository.relative(document.uri.fsPath);
    if (!file) continue;
    const { encoding } = document;
    buffers.set(
      file,
      encoding === 'utf8'
        ? Buffer.from(document.getText())
        : Buffer.from(await vscode.workspace.encode(document.getText(), { encoding })),
    );
  }
  return buffers;
}
