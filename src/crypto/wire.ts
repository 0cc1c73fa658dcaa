// The two messages of the Signal protocol, version 3: a version byte, then Protocol Buffers fields.
import { decodeKey, encodeKey } from './keys';
import { CryptoError } from './symmetric';

export interface RatchetHeader {
  readonly ratchetKey: string;
  readonly counter: number;
  readonly previousCounter: number;
}

export interface RatchetMessage extends RatchetHeader {
  readonly ciphertext: Buffer;
  /** The bytes that `mac` covers. */
  readonly signed: Buffer;
  readonly mac: Buffer;
}

/** What the other side needs to work out a new session. */
export interface Opening {
  readonly preKeyId: number;
  readonly signedPreKeyId: number;
  readonly baseKey: string;
  readonly identity: string;
}

export const MAC_BYTES = 8;
const VERSION = 0x33;
const TYPE = { number: 0, bytes: 2 };
const LARGEST_NUMBER = 0xffff_ffff;

export function writeRatchetMessage(header: RatchetHeader, ciphertext: Buffer): Buffer {
  return writeFields([encodeKey(header.ratchetKey), header.counter, header.previousCounter, ciphertext]);
}

export function readRatchetMessage(bytes: Buffer): RatchetMessage {
  const signed = bytes.subarray(0, -MAC_BYTES);
  const fields = new Fields(signed);
  return {
    ratchetKey: decodeKey(fields.bytes(1)),
    counter: fields.number(2),
    previousCounter: fields.number(3),
    ciphertext: fields.bytes(4),
    signed,
    mac: bytes.subarray(-MAC_BYTES),
  };
}

export function writeOpening({ preKeyId, baseKey, identity, signedPreKeyId }: Opening, message: Buffer): Buffer {
  const registrationId = 0;
  return writeFields([preKeyId, encodeKey(baseKey), encodeKey(identity), message, registrationId, signedPreKeyId]);
}

export function readOpening(bytes: Buffer): { opening: Opening; message: Buffer } {
  const fields = new Fields(bytes);
  return {
    opening: {
      preKeyId: fields.number(1),
      baseKey: decodeKey(fields.bytes(2)),
      identity: decodeKey(fields.bytes(3)),
      signedPreKeyId: fields.number(6),
    },
    message: fields.bytes(4),
  };
}

/** The fields are numbered from 1. */
function writeFields(values: readonly (number | Buffer)[]): Buffer {
  const parts = values.flatMap((value, index) =>
    typeof value === 'number'
      ? [varint((index + 1) * 8 + TYPE.number), varint(value)]
      : [varint((index + 1) * 8 + TYPE.bytes), varint(value.length), value],
  );
  return Buffer.concat([Buffer.of(VERSION), ...parts]);
}

function varint(value: number): Buffer {
  return value < 0x80 ? Buffer.of(value) : Buffer.concat([Buffer.of((value & 0x7f) | 0x80), varint(value >>> 7)]);
}

class Fields {
  private readonly values = new Map<number, number | Buffer>();
  private offset = 1;

  constructor(private readonly source: Buffer) {
    if ((source[0] ?? 0) >> 4 !== VERSION >> 4) throw new CryptoError('malformed');
    while (this.offset < source.length) {
      const tag = this.readVarint();
      const value = this.readVarint();
      if (tag % 8 === TYPE.number) this.values.set(tag >>> 3, value);
      else if (tag % 8 === TYPE.bytes) this.values.set(tag >>> 3, this.readBytes(value));
      else throw new CryptoError('malformed');
    }
  }

  /** An absent number is 0. */
  number(field: number): number {
    const value = this.values.get(field) ?? 0;
    if (typeof value !== 'number') throw new CryptoError('malformed');
    return value;
  }

  bytes(field: number): Buffer {
    const value = this.values.get(field);
    if (typeof value !== 'object') throw new CryptoError('malformed');
    return value;
  }

  private readBytes(length: number): Buffer {
    if (this.offset + length > this.source.length) throw new CryptoError('malformed');
    this.offset += length;
    return this.source.subarray(this.offset - length, this.offset);
  }

  private readVarint(): number {
    for (let value = 0, weight = 1; weight <= LARGEST_NUMBER; weight *= 0x80) {
      const byte = this.source[this.offset++];
      if (byte === undefined) break;
      value += (byte & 0x7f) * weight;
      if (byte < 0x80 && value <= LARGEST_NUMBER) return value;
    }
    throw new CryptoError('malformed');
  }
}
