// XEP-0047: a bytestream inside the XML stream. It is slow, and works wherever chat does.
import { PassThrough, Writable, type Readable } from 'node:stream';
import { deferred } from '../../base/async';
import { hasCondition, StanzaError } from '../core/errors';
import { readCount, xml } from '../core/xml';
import { NS } from './namespaces';
import { cancelledByPeer, STEP_MS, TransferError, type Transfer } from './transfer';

export const BLOCK_BYTES = 4096;
const SEQUENCE_SIZE = 65_536;
/** A sender that does not wait for answers may get this far ahead of the disk. */
const MAX_BACKLOG_BYTES = 4 * 1024 * 1024;

export async function sendInBand(transfer: Transfer, sid: string, blockBytes = BLOCK_BYTES): Promise<Writable> {
  const close = xml('close', { xmlns: NS.inBand, sid });
  let sent = 0;
  let isOpen = true;
  const sendBlocks = async (chunk: Buffer): Promise<void> => {
    for (let start = 0; start < chunk.length; start += blockBytes) {
      if (!isOpen) throw cancelledByPeer();
      const text = chunk.toString('base64', start, start + blockBytes);
      const block = xml('data', { xmlns: NS.inBand, sid, seq: sent++ % SEQUENCE_SIZE }, text);
      await transfer.ask(block, { lane: 'bulk', timeoutMs: STEP_MS }).catch((error: unknown) => {
        throw hasCondition(error, 'item-not-found') ? cancelledByPeer() : error;
      });
    }
  };
  const finish = async (): Promise<void> => {
    if (!isOpen) return;
    isOpen = false;
    await transfer.tell(close);
  };
  transfer.handle(NS.inBand, sid, ({ name }) => {
    if (name !== 'close') throw new StanzaError('not-acceptable');
    isOpen = false;
    return undefined;
  });
  await transfer.ask(xml('open', { xmlns: NS.inBand, sid, 'block-size': blockBytes, stanza: 'iq' }));
  transfer.onEnd(() => void finish());
  return new Writable({
    highWaterMark: blockBytes,
    write: (chunk: Buffer, _encoding, done) => void sendBlocks(chunk).then(() => done(), done),
    final: (done) => void finish().then(() => done()),
  });
}

/** Resolves when the peer opens the stream. */
export function receiveInBand(transfer: Transfer, sid: string): Promise<Readable> {
  const opened = deferred<Readable>();
  const stream = transfer.own(new PassThrough());
  let received: number | undefined;
  transfer.handle(NS.inBand, sid, async (payload) => {
    const { name, attrs } = payload;
    if (name === 'open') {
      if (received !== undefined || attrs.stanza === 'message') throw new StanzaError('not-acceptable');
      received = 0;
      opened.resolve(stream);
    } else if (received === undefined || stream.writableEnded) {
      throw new StanzaError('item-not-found');
    } else if (name === 'close') {
      stream.end();
    } else if (readCount(attrs.seq) !== received++ % SEQUENCE_SIZE || stream.writableLength > MAX_BACKLOG_BYTES) {
      transfer.end(new TransferError('failed-transport', 'Its parts came out of turn.'));
      throw new StanzaError('unexpected-request');
    } else {
      const written = new Promise((resolve) => stream.write(Buffer.from(payload.getText(), 'base64'), resolve));
      await transfer.during(written).catch(() => Promise.reject(new StanzaError('item-not-found')));
    }
    return undefined;
  });
  return opened.promise;
}
