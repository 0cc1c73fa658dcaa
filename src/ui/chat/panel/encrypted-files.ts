import os from 'node:os';
import path from 'node:path';
import * as vscode from 'vscode';
import { explainFailure } from '../../../base/log';
import type { Messenger } from '../../../core/mercury';
import { safeFileName } from '../../../store/received-files';
import { downloadEncrypted } from '../../../xmpp/omemo/files';
import { toast } from '../../common/notices';
import { answered } from '../../common/prompts';
import { withTransferProgress } from '../../common/transfer-progress';

/** Fetched only now, on a click: its host learns that the message was opened. */
export async function saveEncryptedFile({ xmpp }: Messenger, link: string, name: string): Promise<void> {
  const defaultUri = vscode.Uri.file(path.join(os.homedir(), safeFileName(name)));
  const { fsPath } = answered(await vscode.window.showSaveDialog({ title: 'Save File', defaultUri }));
  await withTransferProgress(`Saving ${name}`, 0, ({ signal }) =>
    downloadEncrypted(link, fsPath, xmpp.connection.credentials, signal).catch((error: unknown) => {
      throw new Error(explainFailure(`${name} was not saved`, error), { cause: error });
    }),
  );
  toast('info', `Saved ${fsPath}.`);
}
