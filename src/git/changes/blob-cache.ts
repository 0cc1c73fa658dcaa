import fs from 'node:fs';
import { stampOf } from '../../platform/files';
import type { Repository } from '../repository';
import type { ScratchStore } from './scratch';

const MAX_HASHED_BYTES = 8 * 1024 * 1024;

export interface WorkFile {
  readonly path: string;
  /** Unsaved text, or else the file on disk. */
  readonly source: Buffer | fs.Stats;
  /** `git add` leaves the line ends of such a file alone, and converting them would change every line. */
  readonly keepsCrlf: boolean;
}

interface StoredFile {
  readonly source: WorkFile['source'];
  readonly blob: string;
}

/** Stores files of the work tree as scratch blobs, each only when it has changed since the last call. */
export class BlobCache {
  private stored = new Map<string, StoredFile>();

  constructor(
    private readonly repository: Repository,
    private readonly scratch: ScratchStore,
  ) {}

  clear(): void {
    this.stored.clear();
  }

  /** By path. */
  async store(files: readonly WorkFile[]): Promise<Map<string, string>> {
    const earlier = this.stored;
    const stored = new Map<string, StoredFile>();
    this.stored = stored;
    const plain: WorkFile[] = [];
    for (const file of files) {
      const known = earlier.get(file.path);
      const blob = known && isSameSource(known.source, file.source) ? known.blob : await this.storeSpecial(file);
      if (blob) stored.set(file.path, { source: file.source, blob });
      else plain.push(file);
    }
    const blobs = await this.scratch.addFiles(plain.map(({ path }) => path));
    plain.forEach(({ path, source }, index) => stored.set(path, { source, blob: blobs[index] ?? '' }));
    return new Map([...stored].map(([path, { blob }]) => [path, blob]));
  }

  /** Undefined for a file that git can read by itself, along with others. */
  private async storeSpecial({ path, source, keepsCrlf }: WorkFile): Promise<string | undefined> {
    if (Buffer.isBuffer(source)) return this.scratch.addContent(keepsCrlf ? undefined : path, source);
    // A huge file counts as a binary one that differs from every other version.
    if (source.size > MAX_HASHED_BYTES) return this.scratch.addContent(path, Buffer.from(`\0${stampOf(source)}`));
    return keepsCrlf
      ? this.scratch.addContent(undefined, await fs.promises.readFile(this.repository.absolute(path)))
      : undefined;
  }
}

function isSameSource(a: WorkFile['source'], b: WorkFile['source']): boolean {
  if (Buffer.isBuffer(a)) return Buffer.isBuffer(b) && a.equals(b);
  return !Buffer.isBuffer(b) && stampOf(a) === stampOf(b);
}
