import os from 'node:os';
import path from 'node:path';
import * as vscode from 'vscode';
import type { Disposable } from '../../base/lifecycle';
import { explainFailure } from '../../base/log';
import type { Messenger } from '../../core/mercury';
import { describeSize, type FileOffer } from '../../xmpp/transfer/direct';
import { toast } from '../common/notices';
import { withTransferProgress } from '../common/transfer-progress';
import { isDoNotDisturb } from '../notifications/alerts';

/** Asks before any file is taken. Every window asks, since the sender does not know where the user is. */
export function toastFileOffers(mercury: Messenger): Disposable {
  return mercury.presence.files.receiveWith((offer) => {
    if (isDoNotDisturb(mercury)) return offer.decline();
    const saveElsewhere = async (): Promise<void> => {
      const [folder] =
        (await vscode.window.showOpenDialog({
          title: 'Save the File In',
          canSelectFiles: false,
          canSelectFolders: true,
        })) ?? [];
      if (folder) await save(offer, folder.fsPath);
      else offer.decline();
    };
    const actions = {
      'Save to Downloads': () => save(offer, path.join(os.homedir(), 'Downloads')),
      'Save In…': saveElsewhere,
      Decline: () => offer.decline(),
    };
    toast(
      'info',
      `${offer.from} wants to send you ${offer.name} (${describeSize(offer.size)}).`,
      actions,
      actions.Decline,
    );
  });
}

async function save(offer: FileOffer, folder: string): Promise<void> {
  const saved = await withTransferProgress(`Receiving ${offer.name}`, offer.size, (watch) =>
    offer.accept(folder, watch).catch((error: unknown) => {
      throw new Error(explainFailure(`${offer.name} was not received`, error), { cause: error });
    }),
  );
  const caveat = saved.isVerified ? '' : ' Its sender gave no hash, so only its size was checked.';
  toast('info', `Saved as ${saved.path}.${caveat}`, {
    'Copy Path': () => vscode.env.clipboard.writeText(saved.path),
  });
}
