// XEP-0454: a file under AES-256-GCM, whose key travels in the fragment of its link. It needs no curve.
import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';

export const FILE_TAG_BYTES = 16;
/** Older clients use an IV of 16 bytes. */
const LINK = /^aesgcm:(\/\/[^\s#]{1,4000})#((?:[0-9a-f]{8}){3,4})([0-9a-f]{64})$/i;

export interface FileKey {
  readonly key: Buffer;
  readonly iv: Buffer;
}

export function makeFileKey(): FileKey {
  return { key: randomBytes(32), iv: randomBytes(12) };
}

export function writeFileLink(url: string, { key, iv }: FileKey): string {
  return `${url.replace(/^https:/, 'aesgcm:').replace(/#.*/, '')}#${iv.toString('hex')}${key.toString('hex')}`;
}

/** A thumbnail may follow on a second line. */
export function readFileLink(body: string | undefined): (FileKey & { readonly url: string }) | undefined {
  const [, place, iv, key] = LINK.exec(body?.replace(/\ndata:image\/jpeg[^\n]*$/, '') ?? '') ?? [];
  if (!place || !iv || !key) return undefined;
  return { url: `https:${place}`, iv: Buffer.from(iv, 'hex'), key: Buffer.from(key, 'hex') };
}

export async function* encryptFile(chunks: AsyncIterable<Buffer>, { key, iv }: FileKey): AsyncIterable<Buffer> {
  const cipher = createCipheriv('aes-256-gcm', key, iv);
  for await (const chunk of chunks) yield cipher.update(chunk);
  yield Buffer.concat([cipher.final(), cipher.getAuthTag()]);
}

/** Nothing that `update` returns may be used until `finish` has returned. */
export class FileDecryptor {
  private readonly cipher;
  private tail = Buffer.alloc(0);

  constructor({ key, iv }: FileKey) {
    this.cipher = createDecipheriv('aes-256-gcm', key, iv, { authTagLength: FILE_TAG_BYTES });
  }

  update(chunk: Buffer): Buffer {
    const bytes = Buffer.concat([this.tail, chunk]);
    this.tail = bytes.subarray(-FILE_TAG_BYTES);
    return this.cipher.update(bytes.subarray(0, -FILE_TAG_BYTES));
  }

  finish(): void {
    try {
      this.cipher.setAuthTag(this.tail).final();
    } catch {
      throw new Error('the file was altered, or is not whole');
    }
  }
}
