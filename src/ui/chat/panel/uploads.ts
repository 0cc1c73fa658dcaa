import { Readable } from 'node:stream';
import * as vscode from 'vscode';
import { Emitter } from '../../../base/emitter';
import { explainFailure } from '../../../base/log';
import type { Chat } from '../../../chat/chat';
import type { Messenger } from '../../../core/mercury';
import type { PageState } from '../../../webview/protocol';
import type { OutgoingFile } from '../../../xmpp/transfer/direct';
import { mediaTypeOf } from '../../../xmpp/transfer/sources';
import { isOverQuota } from '../../../xmpp/transfer/upload';
import { chooseWarily, toast } from '../../common/notices';
import { answered } from '../../common/prompts';

/** What encryption adds to an uploaded file. */
const TAG_BYTES = 16;

const CHUNK_BYTES = 64 * 1024;

export function bytesSource(name: string, bytes: Buffer): OutgoingFile {
  function* chunks(): Generator<Buffer> {
    for (let at = 0; at < bytes.length; at += CHUNK_BYTES) yield bytes.subarray(at, at + CHUNK_BYTES);
  }
  return { name, size: bytes.length, open: () => Readable.from(chunks()) };
}

/** The files that one panel is sending. */
export class Uploads {
  private readonly changed = new Emitter();
  readonly onDidChange = this.changed.event;
  private readonly running = new Map<
    number,
    { readonly name: string; percent: number; readonly abort: AbortController }
  >();
  private count = 0;

  constructor(private readonly mercury: Messenger) {}

  get views(): PageState['uploads'] {
    return [...this.running].map(([id, { name, percent }]) => ({ id, name, percent }));
  }

  async send(chat: Chat, source: OutgoingFile): Promise<void> {
    const id = ++this.count;
    const upload = { name: source.name, percent: 0, abort: new AbortController() };
    const onProgress = (sent: number): void => {
      const percent = Math.floor((100 * sent) / Math.max(1, source.size));
      if (percent === upload.percent) return;
      upload.percent = percent;
      this.changed.fire();
    };
    this.running.set(id, upload);
    this.changed.fire();
    try {
      await this.deliver(chat, { ...source, signal: upload.abort.signal, onProgress });
    } catch (error) {
      if (!upload.abort.signal.aborted && !(error instanceof vscode.CancellationError))
        throw new Error(explainFailure(`${source.name} was not sent`, error), { cause: error });
    } finally {
      this.running.delete(id);
      this.changed.fire();
    }
  }

  cancel(id: number): void {
    this.running.get(id)?.abort.abort();
  }

  /** An upload reaches every device, also later. What the server will not keep goes directly. */
  private async deliver(chat: Chat, file: OutgoingFile): Promise<void> {
    const { xmpp, presence } = this.mercury;
    const { kind, address } = chat.place;
    const isEncrypted = await chat.wouldEncrypt();
    if (kind !== 'direct' || (await xmpp.uploader.takes(file.size + (isEncrypted ? TAG_BYTES : 0)))) {
      try {
        return await chat.sendFile({ ...file, type: mediaTypeOf(file.name) });
      } catch (error) {
        if (kind !== 'direct' || !isOverQuota(error)) throw error;
      }
    }
    if (isEncrypted) {
      const detail = `This chat is encrypted end to end, but the server will not store this file, so it must go directly to ${chat.title}. Whoever runs the server could read it on its way, and so could the network if ${chat.title} does not use Mercury.`;
      answered(await chooseWarily(`Send ${file.name} unencrypted?`, detail, 'Send Unencrypted'));
    }
    const sending = presence.files.send(address, file);
    vscode.window.setStatusBarMessage('$(loading~spin) Sending a file, once it is accepted', sending);
    await sending;
    toast('info', `${chat.title} has received ${file.name}.`);
  }
}
