import { createHash, type Hash } from 'node:crypto';
import fs from 'node:fs';
import { describeError, errorCode } from '../../base/log';
import { stampOf } from '../../platform/files';
import type { Repository } from '../repository';
import type { Attributes } from './attributes';
import { MODES, type Entry, type Objects } from './objects';
import type { ScratchStore } from './scratch';
import { isRegular } from './trees';

const MAX_STORED_BYTES = 8 * 1024 * 1024;
const LFS_VERSION = 'version https://git-lfs.github.com/spec/v1\n';
const MAX_POINTER_BYTES = 1024;

export interface WorkFile {
  readonly path: string;
  /** Unsaved text, or else the file on disk. */
  readonly source: Buffer | fs.Stats;
  readonly inHead: Entry | undefined;
}

/** A file that was gone by the time that it was read has neither. */
export interface StoredFile {
  readonly entry?: Entry;
  readonly failure?: string;
}

/** Stores files of the work tree as `git add` would, each only when it has changed since the last call. */
export class BlobCache {
  private stored = new Map<string, WorkFile & StoredFile>();
  /** By committed version and path, whether git has been seen to turn its CRLF into LF. */
  private readonly dropsCr = new Map<string, boolean>();

  constructor(
    private readonly repository: Repository,
    private readonly scratch: ScratchStore,
    private readonly objects: Objects,
    private readonly attributes: Attributes,
  ) {}

  /** Call when the rules of conversion may have changed. */
  clear(): void {
    this.stored.clear();
    this.dropsCr.clear();
  }

  /** By path. */
  async store(files: readonly WorkFile[]): Promise<ReadonlyMap<string, StoredFile>> {
    await this.attributes.read(files.map(({ path }) => path));
    const stored = new Map<string, WorkFile & StoredFile>();
    for (const file of files) {
      const known = this.stored.get(file.path);
      const isKnown = known && known.inHead?.id === file.inHead?.id && isSameSource(known.source, file.source);
      stored.set(file.path, isKnown ? known : { ...file, ...(await this.tryToStore(file)) });
    }
    // A file that was busy is tried again, and a filter that failed is not until the file changes.
    this.stored = new Map([...stored].filter(([, { failure }]) => !failure?.startsWith('EBUSY')));
    return stored;
  }

  private async tryToStore(file: WorkFile): Promise<StoredFile> {
    const { path, source, inHead } = file;
    try {
      if (!Buffer.isBuffer(source) && source.isSymbolicLink()) {
        const target = (await fs.promises.readlink(this.repository.absolute(path))).replaceAll('\\', '/');
        return { entry: { mode: MODES.link, id: await this.write(Buffer.from(target), inHead) } };
      }
      return { entry: { mode: modeOf(file), id: await this.storeContent(file) } };
    } catch (error) {
      const isGone = errorCode(error) === 'ENOENT' && !fs.existsSync(this.repository.absolute(path));
      return isGone ? {} : { failure: describeError(error) };
    }
  }

  private async storeContent(file: WorkFile): Promise<string> {
    const { path, source, inHead } = file;
    const { conversion } = this.attributes.of(path);
    const size = Buffer.isBuffer(source) ? source.length : source.size;
    if (conversion === 'lfs' && size > MAX_POINTER_BYTES) return this.storePointer(file, size);
    if (size > MAX_STORED_BYTES) {
      // A huge file counts as a binary one, for which its hash stands.
      const id = await this.hash(file, this.scratch.startHash('blob', size));
      return id === inHead?.id ? id : this.write(Buffer.from(`\0${id}`), inHead);
    }
    const content = Buffer.isBuffer(source) ? source : await fs.promises.readFile(this.repository.absolute(path));
    if (conversion === 'other') return this.scratch.writeConverted(this.repository, path, content);
    if (conversion === 'lfs' && size > 0 && !content.toString('latin1').startsWith(LFS_VERSION))
      return this.storePointer(file, size);
    return content.includes('\r\n') ? this.storeWithCrlf(file, content) : this.write(content, inHead);
  }

  /** What the filter of Git LFS would give. The filter itself would keep a copy of every version. */
  private async storePointer(file: WorkFile, size: number): Promise<string> {
    const pointer = `${LFS_VERSION}oid sha256:${await this.hash(file, createHash('sha256'))}\nsize ${size}\n`;
    return this.write(Buffer.from(pointer), file.inHead);
  }

  /** git is asked once what it does with a file's line ends, so that typing starts no process. */
  private async storeWithCrlf({ path, inHead }: WorkFile, content: Buffer): Promise<string> {
    const converted = Buffer.from(content.toString('latin1').replaceAll('\r\n', '\n'), 'latin1');
    const isPlainText = !converted.includes('\r') && !converted.includes(0);
    const key = `${inHead?.id ?? ''} ${path}`;
    const dropsCr = isPlainText ? this.dropsCr.get(key) : undefined;
    if (dropsCr !== undefined) return this.write(dropsCr ? converted : content, inHead);
    // `git add` leaves the line ends of such a file alone, and converting them would change every line.
    const isKept = inHead && isRegular(inHead.mode) && (await this.objects.content(inHead.id)).includes('\r\n');
    const id = await (isKept
      ? this.write(content, inHead)
      : this.scratch.writeConverted(this.repository, path, content));
    if (isPlainText) this.dropsCr.set(key, id === this.scratch.idOf('blob', converted));
    return id;
  }

  private async write(content: Buffer, inHead: Entry | undefined): Promise<string> {
    return inHead?.id === this.scratch.idOf('blob', content) ? inHead.id : this.scratch.write('blob', content);
  }

  private async hash({ path, source }: WorkFile, hash: Hash): Promise<string> {
    if (Buffer.isBuffer(source)) hash.update(source);
    else for await (const chunk of fs.createReadStream(this.repository.absolute(path))) hash.update(chunk as Buffer);
    return hash.digest('hex');
  }
}

/** Not every disk knows links or tells the truth about the executable bit, so a tracked file keeps its mode. */
function modeOf({ inHead }: WorkFile): string {
  const isKept = inHead && (isRegular(inHead.mode) || (inHead.mode === MODES.link && process.platform === 'win32'));
  return isKept ? inHead.mode : MODES.file;
}

function isSameSource(a: WorkFile['source'], b: WorkFile['source']): boolean {
  if (Buffer.isBuffer(a)) return Buffer.isBuffer(b) && a.equals(b);
  return !Buffer.isBuffer(b) && stampOf(a) === stampOf(b);
}
