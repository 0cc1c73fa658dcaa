// One table of git's reftable format, versions 1 and 2, as git's Documentation/technical/reftable describes it.
import fs from 'node:fs';
import { inflateSync, type Zlib } from 'node:zlib';
import { SYMBOLIC } from './ref-store';
import { unlessZero, type PlacedEntry } from './reflog';

export type Section = 'refs' | 'logs';

/** A record with no value is a deletion, which hides the same key in older tables. */
export interface TableRecord {
  readonly key: Buffer;
  readonly ref?: { readonly value: string; readonly updateIndex: number };
  readonly entry?: PlacedEntry;
  /** In an index: the block that ends with this key. */
  readonly blockAt?: number;
}

interface Block {
  readonly records: Bytes;
  readonly nextAt: number;
}

const BLOCK_TYPES: Record<Section, string> = { refs: 'r', logs: 'g' };
const BLOCK_HEADER_BYTES = 4;
const FOOTER_FIELDS_BYTES = 44;

export class ReftableFile {
  readonly lastUpdateIndex: number;
  readonly writtenAt: number;
  private readonly firstUpdateIndex: number;
  private readonly headerBytes: number;
  private readonly idBytes: number;
  private readonly blockBytes: number;
  private readonly footerAt: number;
  private readonly sections: Record<Section, { readonly at: number; readonly indexAt: number }>;

  /** The caller closes `descriptor`. */
  constructor(private readonly descriptor: number) {
    const { size, mtimeMs } = fs.fstatSync(descriptor);
    const header = this.read(0, 28);
    const version = header.toString('latin1', 0, 4) === 'REFT' ? header[4] : undefined;
    if (version !== 1 && version !== 2) throw new Error('a reftable is damaged, or of a newer git');
    this.writtenAt = mtimeMs;
    this.headerBytes = version === 1 ? 24 : 28;
    this.idBytes = version === 2 && header.toString('latin1', 24, 28) === 's256' ? 32 : 20;
    this.blockBytes = header.readUIntBE(5, 3);
    this.firstUpdateIndex = Number(header.readBigUInt64BE(8));
    this.lastUpdateIndex = Number(header.readBigUInt64BE(16));
    this.footerAt = size - FOOTER_FIELDS_BYTES - this.headerBytes;
    const footer = this.read(size - FOOTER_FIELDS_BYTES, FOOTER_FIELDS_BYTES);
    const field = (index: number): number => Number(footer.readBigUInt64BE(index * 8));
    this.sections = { refs: { at: 0, indexAt: field(0) }, logs: { at: field(3), indexAt: field(4) } };
  }

  /** In the order of their keys. */
  *startingWith(section: Section, prefix: Buffer): Generator<TableRecord> {
    for (const record of this.recordsFrom(this.seek(section, prefix), BLOCK_TYPES[section])) {
      const order = record.key.subarray(0, prefix.length).compare(prefix);
      if (order > 0) return;
      if (order === 0) yield record;
    }
  }

  /** Where the first block is that can hold `key`. An index may have several levels. */
  private seek(section: Section, key: Buffer): number {
    const { at, indexAt } = this.sections[section];
    let position = indexAt || at;
    while (this.typeAt(position) === 'i') {
      let below = this.footerAt;
      for (const record of this.recordsFrom(position, 'i')) {
        if (record.key.compare(key) < 0) continue;
        below = record.blockAt ?? below;
        break;
      }
      if (below >= position) return this.footerAt;
      position = below;
    }
    return position;
  }

  private *recordsFrom(position: number, type: string): Generator<TableRecord> {
    for (let at = position; this.typeAt(at) === type;) {
      const { records, nextAt } = this.blockAt(at);
      let key = Buffer.alloc(0);
      while (!records.isAtEnd) {
        const sharedBytes = records.number();
        const lengthAndKind = records.number();
        key = Buffer.concat([key.subarray(0, sharedBytes), records.take(lengthAndKind >> 3)]);
        if (type === 'i') yield { key, blockAt: records.number() };
        else if (type === 'r') yield { key, ref: this.readRef(records, lengthAndKind & 7) };
        else yield { key, entry: lengthAndKind & 7 ? this.readEntry(records, key) : undefined };
      }
      at = nextAt;
    }
  }

  private readRef(bytes: Bytes, kind: number): TableRecord['ref'] {
    const updateIndex = this.firstUpdateIndex + bytes.number();
    if (kind === 0) return undefined;
    if (kind === 3) return { updateIndex, value: SYMBOLIC + bytes.text() };
    // The second kind is followed by what the tag points at.
    return { updateIndex, value: bytes.take(kind * this.idBytes).toString('hex', 0, this.idBytes) };
  }

  private readEntry(bytes: Bytes, key: Buffer): PlacedEntry | undefined {
    const previous = unlessZero(bytes.take(this.idBytes).toString('hex'));
    const revision = unlessZero(bytes.take(this.idBytes).toString('hex'));
    // The committer's name and address.
    bytes.text();
    bytes.text();
    const time = bytes.number() * 1000;
    // The time zone.
    bytes.take(2);
    const message = bytes.text().replace(/\n$/, '');
    const offset = Number(BigInt.asUintN(64, ~key.readBigUInt64BE(key.length - 8)));
    return revision === undefined ? undefined : { previous, revision, time, message, offset, length: 0 };
  }

  /** The first block begins with the file's header, and counts it in its length. */
  private headerOfBlockAt(position: number): number {
    return position === 0 ? this.headerBytes : position;
  }

  private typeAt(position: number): string | undefined {
    const at = this.headerOfBlockAt(position);
    return at < this.footerAt ? this.read(at, 1).toString('latin1') : undefined;
  }

  private blockAt(position: number): Block {
    const bodyAt = this.headerOfBlockAt(position) + BLOCK_HEADER_BYTES;
    const header = this.read(bodyAt - BLOCK_HEADER_BYTES, BLOCK_HEADER_BYTES);
    const type = header.toString('latin1', 0, 1);
    const length = position + header.readUIntBE(1, 3) - bodyAt;
    let body: Buffer;
    let nextAt: number;
    if (type === BLOCK_TYPES.logs) {
      // Only the length before compression is stated, and compression can add a little.
      const inflated = inflateSync(this.read(bodyAt, 2 * length + 64), { info: true }) as unknown as Inflated;
      body = inflated.buffer;
      nextAt = bodyAt + inflated.engine.bytesWritten;
    } else {
      const andNextByte = this.read(bodyAt, length + 1);
      const isPadded = andNextByte[length] === 0;
      body = andNextByte.subarray(0, length);
      nextAt = Math.max(bodyAt + length, isPadded ? position + this.blockBytes : 0);
    }
    const restartTableBytes = 2 + 3 * body.readUInt16BE(body.length - 2);
    return { records: new Bytes(body.subarray(0, -restartTableBytes)), nextAt };
  }

  private read(position: number, length: number): Buffer {
    const buffer = Buffer.allocUnsafe(length);
    return buffer.subarray(0, fs.readSync(this.descriptor, buffer, 0, length, position));
  }
}

interface Inflated {
  readonly buffer: Buffer;
  readonly engine: Zlib;
}

class Bytes {
  private at = 0;

  constructor(private readonly buffer: Buffer) {}

  get isAtEnd(): boolean {
    return this.at >= this.buffer.length;
  }

  take(length: number): Buffer {
    this.at += length;
    return this.buffer.subarray(this.at - length, this.at);
  }

  number(): number {
    let value = -1;
    for (;;) {
      const byte = this.buffer.readUInt8(this.at++);
      value = (value + 1) * 128 + (byte & 0x7f);
      if (byte < 0x80) return value;
    }
  }

  text(): string {
    return this.take(this.number()).toString('utf8');
  }
}
