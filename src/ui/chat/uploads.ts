import fs from 'node:fs';
import path from 'node:path';
import { Readable } from 'node:stream';
import { Emitter } from '../../base/emitter';
import { explainFailure } from '../../base/log';
import type { Chat } from '../../chat/chat';
import type { PageState } from '../../webview/protocol';
import type { Upload } from '../../xmpp/transfer/upload';

type Source = Pick<Upload, 'name' | 'size' | 'open'>;

/** Other clients show these in place. Everything else is sent as bytes to download. */
const TYPES = new Map(
  Object.entries({
    png: 'image/png',
    jpg: 'image/jpeg',
    jpeg: 'image/jpeg',
    gif: 'image/gif',
    webp: 'image/webp',
    pdf: 'application/pdf',
    txt: 'text/plain',
    log: 'text/plain',
    mp4: 'video/mp4',
  }),
);

export async function fileSource(file: string): Promise<Source> {
  const stat = await fs.promises.stat(file);
  if (!stat.isFile()) throw new Error(`${path.basename(file)} is not a file.`);
  return {
    name: path.basename(file),
    size: stat.size,
    open: () => fs.createReadStream(file, { end: Math.max(0, stat.size - 1) }),
  };
}

export function bytesSource(name: string, bytes: Buffer): Source {
  const chunk = 64 * 1024;
  return {
    name,
    size: bytes.length,
    open: () =>
      Readable.from(
        Array.from({ length: Math.ceil(bytes.length / chunk) }, (_, index) =>
          bytes.subarray(index * chunk, (index + 1) * chunk),
        ),
      ),
  };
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

  get views(): PageState['uploads'] {
    return [...this.running].map(([id, { name, percent }]) => ({ id, name, percent }));
  }

  async send(chat: Chat, source: Source): Promise<void> {
    const id = ++this.count;
    const upload = { name: source.name, percent: 0, abort: new AbortController() };
    const onProgress = (sent: number): void => {
      upload.percent = Math.floor((100 * sent) / Math.max(1, source.size));
      this.changed.fire();
    };
    this.running.set(id, upload);
    this.changed.fire();
    try {
      await chat.sendFile({
        ...source,
        type: TYPES.get(path.extname(source.name).slice(1).toLowerCase()) ?? 'application/octet-stream',
        signal: upload.abort.signal,
        onProgress,
      });
    } catch (error) {
      if (!upload.abort.signal.aborted)
        throw new Error(explainFailure(`${source.name} was not sent`, error), { cause: error });
    } finally {
      this.running.delete(id);
      this.changed.fire();
    }
  }

  cancel(id: number): void {
    this.running.get(id)?.abort.abort();
  }
}
