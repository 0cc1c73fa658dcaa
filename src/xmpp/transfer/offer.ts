import fs from 'node:fs';
import { deferred, ignoreFailure } from '../../base/async';
import { safeFileName } from '../../store/received-files';
import { StanzaError } from '../core/errors';
import { readCount } from '../core/xml';
import type { FileOffer, FileReceiver, SavedFile } from './direct';
import type { Reception } from './file-bytes';
import { ANSWER_MS, declined, TransferError, type Transfer } from './transfer';

export type Acceptance = Pick<Reception, 'folder' | 'name' | 'size' | 'onProgress'>;

export function readOfferedFile(name: string | undefined, size: string | undefined): Pick<FileOffer, 'name' | 'size'> {
  const bytes = readCount(size);
  if (bytes === undefined) throw new StanzaError('bad-request');
  return { name: safeFileName(name ?? ''), size: bytes };
}

/** Puts an offer to the user. `receive` runs if they accept, and `conclude` in any case, with the failure if any. */
export function putOffer(
  transfer: Transfer,
  receiver: FileReceiver,
  file: Pick<FileOffer, 'name' | 'size'>,
  receive: (acceptance: Acceptance) => Promise<SavedFile>,
  conclude: (failure?: unknown) => Promise<void>,
): void {
  const accepted = deferred<Acceptance>();
  const run = async (): Promise<SavedFile> => {
    try {
      const acceptance = await transfer.during(accepted.promise, ANSWER_MS).catch((error: unknown) => {
        throw transfer.signal.aborted ? error : new TransferError('timeout', 'The offer has lapsed.');
      });
      await requireRoom(acceptance);
      const saved = await receive(acceptance);
      await conclude();
      return saved;
    } catch (error) {
      await conclude(error);
      throw error;
    } finally {
      transfer.end();
    }
  };
  const outcome = run();
  outcome.catch(ignoreFailure);
  const offer: FileOffer = {
    ...file,
    from: transfer.device.address,
    accept(folder, { signal, onProgress } = {}) {
      transfer.endWith(signal);
      accepted.resolve({ ...file, folder, onProgress });
      return outcome;
    },
    decline: () => transfer.end(declined()),
  };
  // After the offer itself has been acknowledged.
  setImmediate(() => receiver.consider(offer));
}

async function requireRoom({ folder, size }: Acceptance): Promise<void> {
  await fs.promises.mkdir(folder, { recursive: true });
  const disk = await fs.promises.statfs(folder).catch(ignoreFailure);
  if (disk && disk.blocks > 0 && disk.bavail * disk.bsize < size)
    throw new TransferError('media-error', `There is not enough room in ${folder}.`);
}
