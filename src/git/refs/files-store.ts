import fs from 'node:fs';
import path from 'node:path';
import {
  exactStamp,
  exactStat,
  fileStamp,
  listFolder,
  readIfPresent,
  readRange,
  statIfPresent,
} from '../../platform/files';
import { HEADS, isRevision, type RefStore, type RefWrite } from './ref-store';
import { parseReflog, take, type PlacedEntry } from './reflog';

const FIRST_CHUNK_BYTES = 4096;
const SAME_COMMAND_MS = 20;
const EMPTY_PACK_BYTES = '# pack-refs with: peeled fully-peeled sorted \n'.length;
/** By file. It can hold megabytes of tags, and changes seldom. */
const packedBranches = new Map<string, { stamp: string; tips: ReadonlyMap<string, string> }>();

/** git's `files` format: a file for each ref and each log, and packed-refs. */
export class FilesStore implements RefStore {
  readonly headLocks: readonly string[];
  private readonly pack: string;

  constructor(
    private readonly gitDir: string,
    private readonly commonDir: string,
  ) {
    this.headLocks = [path.join(gitDir, 'HEAD.lock')];
    this.pack = path.join(commonDir, 'packed-refs');
  }

  read(name: string): string | undefined {
    const loose = readIfPresent(this.fileOf(name))?.trim();
    return loose ?? (name.startsWith(HEADS) ? this.packed().get(name.slice(HEADS.length)) : undefined);
  }

  branches(): Map<string, string> {
    // In this order, since packing writes the pack before it deletes the loose files.
    const loose = this.looseBranches('');
    return new Map([...this.packed(), ...loose].filter(([, tip]) => isRevision(tip)));
  }

  *log(name: string): Generator<PlacedEntry> {
    const file = this.fileOf(name, 'logs');
    const stat = exactStat(file);
    let end = stat?.isFile() ? stat.size : 0;
    for (let size = FIRST_CHUNK_BYTES; end > 0; size *= 4) {
      const start = Math.max(0, end - size);
      const bytes = readRange(file, start, end);
      const firstLine = start === 0 ? 0 : bytes.indexOf(0x0a) + 1;
      if (start > 0 && firstLine === 0) continue;
      yield* parseReflog(bytes.subarray(firstLine), start + firstLine).reverse();
      end = start + firstLine;
    }
  }

  headStamp(): string {
    return [this.fileOf('HEAD'), this.fileOf('HEAD', 'logs')].map(fileStamp).join();
  }

  lastWrite(name: string): RefWrite | undefined {
    const time = statIfPresent(this.fileOf(name))?.mtimeMs;
    return time === undefined ? undefined : { order: time, earliest: time, latest: time };
  }

  orderOfCreation(name: string): number | undefined {
    const first = [...take(this.log(name), 500)].at(-1);
    if (!first || first.previous) return undefined;
    // An entry counts whole seconds. The log's birth is finer, unless `git gc` has written the logs anew.
    const logs = path.join(this.commonDir, 'logs');
    const [own, folder, ofHead] = [this.fileOf(name, 'logs'), logs, path.join(logs, 'HEAD')].map(statIfPresent);
    if (!own || !folder || !ofHead) return first.time;
    const isOriginal = Math.abs(ofHead.birthtimeMs - folder.birthtimeMs) < SAME_COMMAND_MS;
    // A disk that keeps no birth time gives the time of the last change.
    const hasBirthTimes = ofHead.birthtimeMs < ofHead.ctimeMs;
    const isInSecond = own.birthtimeMs > first.time && own.birthtimeMs < first.time + 1000;
    return isOriginal && hasBirthTimes && isInSecond ? own.birthtimeMs : first.time;
  }

  orderOfEntry(entry: PlacedEntry): number {
    return entry.time;
  }

  deletionMark(): string {
    const stat = statIfPresent(this.pack);
    return `${stat?.size ?? EMPTY_PACK_BYTES} ${stat?.mtimeMs ?? 0}`;
  }

  howDeleted(mark: string): ReturnType<RefStore['howDeleted']> {
    const now = this.deletionMark();
    if (now === mark) return 'singly before 2.44';
    // Pruning used to write the pack anew even when it held none of the refs.
    return parseInt(now) === parseInt(mark) ? 'in one go' : 'unknown';
  }

  private fileOf(name: string, folder = ''): string {
    return path.join(name.startsWith('refs/') ? this.commonDir : this.gitDir, folder, name);
  }

  private looseBranches(prefix: string): [string, string][] {
    return listFolder(this.fileOf(HEADS + prefix)).flatMap((entry): [string, string][] => {
      const name = prefix + entry.name;
      if (entry.isDirectory()) return this.looseBranches(`${name}/`);
      const tip = name.endsWith('.lock') ? undefined : readIfPresent(this.fileOf(HEADS + name));
      // macOS may split an accented letter in two, and git there joins it again.
      return tip === undefined ? [] : [[process.platform === 'darwin' ? name.normalize() : name, tip.trim()]];
    });
  }

  private packed(): ReadonlyMap<string, string> {
    const stamp = exactStamp(this.pack);
    const known = packedBranches.get(this.pack);
    if (known?.stamp === stamp) return known.tips;
    const bytes = stamp ? fs.readFileSync(this.pack) : Buffer.alloc(0);
    const tips = new Map<string, string>();
    for (let at = bytes.indexOf(` ${HEADS}`); at >= 0; at = bytes.indexOf(` ${HEADS}`, at + 1)) {
      const name = bytes.toString('utf8', at + 1 + HEADS.length, bytes.indexOf(0x0a, at));
      tips.set(name, bytes.toString('latin1', bytes.lastIndexOf(0x0a, at) + 1, at));
    }
    packedBranches.set(this.pack, { stamp, tips });
    return tips;
  }
}
