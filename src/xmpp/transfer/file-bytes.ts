// The bytes of a file, between the disk and a stream. Only a few chunks are ever in memory.
import { createCipheriv, createHash, type Cipher } from 'node:crypto';
import { Socket } from 'node:net';
import type { Readable, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { errorCode } from '../../base/log';
import { saveWhole } from '../../store/received-files';
import type { OutgoingFile, SavedFile } from './direct';
import { STEP_MS, TransferError, type Transfer } from './transfer';

export interface Reception {
  readonly folder: string;
  readonly name: string;
  readonly size: number;
  /** As Node names it. */
  readonly algorithm: string;
  readonly key?: Buffer;
  /** Asked once every byte is in. Undefined when the sender gives none. */
  readonly expectedHash: () => Promise<Buffer | undefined>;
  readonly onProgress?: (bytes: number) => void;
}

export const KEY_BYTES = 32;

/** A key serves one stream, so the counter may start at zero. The hash, which travels under TLS, shows any change. */
function cipherOf(key: Buffer | undefined): Cipher | undefined {
  return key && createCipheriv('aes-256-ctr', key, Buffer.alloc(16));
}

/** Ends the transfer when `work` stops calling `onMove`. */
async function whileMoving(transfer: Transfer, work: (onMove: () => void) => Promise<void>): Promise<void> {
  const stall = setTimeout(() => transfer.end(new TransferError('timeout', 'It has stalled.')), 2 * STEP_MS);
  transfer.isIdle = false;
  try {
    await transfer.during(work(() => stall.refresh()));
  } catch (error) {
    transfer.signal.throwIfAborted();
    if (/^(EPIPE|ECONNRESET|ERR_STREAM_\w+)$/.test(errorCode(error) ?? '')) throw brokenOff();
    throw error;
  } finally {
    clearTimeout(stall);
    transfer.isIdle = true;
  }
}

function brokenOff(): TransferError {
  return new TransferError('failed-transport', 'It was broken off.');
}

/** Returns the SHA-256 of what was sent. */
export async function sendBytes(transfer: Transfer, file: OutgoingFile, sink: Writable, key?: Buffer): Promise<Buffer> {
  const hash = createHash('sha256');
  const cipher = cipherOf(key);
  const changed = (): Error => new TransferError('media-error', 'It changed while it was being sent.');
  await whileMoving(transfer, (onMove) => {
    const chunks = async function* (): AsyncIterable<Buffer> {
      let sent = 0;
      for await (const whole of transfer.own(file.open()) as AsyncIterable<Buffer>) {
        if (sent + whole.length > file.size) throw changed();
        hash.update(whole);
        // In-band, one chunk of the file may take minutes.
        const step = sink instanceof Socket ? whole.length : sink.writableHighWaterMark;
        for (let start = 0; start < whole.length; start += step) {
          const chunk = whole.subarray(start, start + step);
          yield cipher?.update(chunk) ?? chunk;
          sent += chunk.length;
          onMove();
          file.onProgress?.(sent);
        }
      }
      if (sent < file.size) throw changed();
    };
    return pipeline(chunks, sink, { signal: transfer.signal });
  });
  return hash.digest();
}

export async function saveBytes(transfer: Transfer, source: Readable, reception: Reception): Promise<SavedFile> {
  const { folder, name, size, onProgress } = reception;
  const hash = createHash(reception.algorithm);
  const cipher = cipherOf(reception.key);
  const chunks = async function* (onMove: () => void): AsyncIterable<Buffer> {
    let received = 0;
    if (size === 0) return;
    for await (const raw of source.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      received += raw.length;
      if (received > size) throw new TransferError('media-error', 'It is larger than was offered.');
      const chunk = cipher?.update(raw) ?? raw;
      hash.update(chunk);
      yield chunk;
      onMove();
      onProgress?.(received);
      // Some senders keep the stream open until they are told that the file is in.
      if (received === size) return;
    }
    throw brokenOff();
  };
  let isVerified = false;
  const path = await saveWhole(folder, name, async (output) => {
    await whileMoving(transfer, (onMove) => pipeline(chunks(onMove), output, { signal: transfer.signal }));
    const expected = await reception.expectedHash();
    if (expected && !isSameHash(expected, hash.digest()))
      throw new TransferError('media-error', 'It was damaged on its way: its hash is not the sender’s.');
    transfer.signal.throwIfAborted();
    isVerified = expected !== undefined;
  });
  return { path, isVerified };
}

/** Libervia encodes the hexadecimal text of a hash, and not its bytes. */
function isSameHash(given: Buffer, actual: Buffer): boolean {
  return given.equals(actual) || given.toString('latin1') === actual.toString('hex');
}
