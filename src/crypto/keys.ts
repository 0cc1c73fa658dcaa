// X25519 (RFC 7748) and Ed25519 (RFC 8032), joined as XEdDSA joins them. Keys are base64, so that state is plain JSON.
import { createHash, randomBytes } from 'node:crypto';
import { ed25519, x25519 } from '@noble/curves/ed25519';
import { bytesOf, CryptoError, textOf } from './symmetric';

export interface KeyPair {
  readonly secret: string;
  readonly public: string;
}

/** One seed signs as Ed25519, and agrees on keys as X25519. */
export interface Identity extends KeyPair {
  readonly seed: string;
}

const KEY_BYTES = 32;
const CURVE_TYPE = 5;
const SIGN_BIT = 0x80;

export function makeKeyPair(secret: Buffer = randomBytes(KEY_BYTES)): KeyPair {
  return { secret: textOf(secret), public: textOf(x25519.getPublicKey(secret)) };
}

export function makeIdentity(seed: Buffer = randomBytes(KEY_BYTES)): Identity {
  return { ...makeKeyPair(createHash('sha512').update(seed).digest().subarray(0, KEY_BYTES)), seed: textOf(seed) };
}

export function agree(own: KeyPair, theirs: string): Buffer {
  try {
    return Buffer.from(x25519.getSharedSecret(bytesOf(own.secret), bytesOf(theirs)));
  } catch {
    throw new CryptoError('malformed');
  }
}

/** An X25519 key lacks the sign of its Edwards point, so that travels in the signature's spare top bit. */
export function sign({ seed }: Identity, message: Buffer): Buffer {
  const signature = Buffer.from(ed25519.sign(message, bytesOf(seed)));
  const sign = Buffer.from(ed25519.getPublicKey(bytesOf(seed))).readUInt8(31) & SIGN_BIT;
  signature.writeUInt8(signature.readUInt8(63) | sign, 63);
  return signature;
}

export function isSignedBy(identity: string, message: Buffer, signature: Buffer): boolean {
  try {
    const { Fp } = ed25519.Point;
    const u = Fp.create(BigInt(`0x${bytesOf(identity).reverse().toString('hex')}`));
    const key = Buffer.from(Fp.toBytes(Fp.div(Fp.sub(u, 1n), Fp.add(u, 1n))));
    const plain = Buffer.from(signature);
    key.writeUInt8(key.readUInt8(31) | (plain.readUInt8(63) & SIGN_BIT), 31);
    plain.writeUInt8(plain.readUInt8(63) & ~SIGN_BIT, 63);
    return ed25519.verify(plain, message, key, { zip215: false });
  } catch {
    return false;
  }
}

/** On the wire a public key has a byte for its type. */
export function encodeKey(key: string): Buffer {
  return Buffer.concat([Buffer.of(CURVE_TYPE), bytesOf(key)]);
}

export function decodeKey(bytes: Buffer): string {
  // X25519 ignores the top bit, which would give one key two fingerprints.
  if (bytes.length !== KEY_BYTES + 1 || bytes[0] !== CURVE_TYPE || bytes.readUInt8(KEY_BYTES) & SIGN_BIT)
    throw new CryptoError('malformed');
  return textOf(bytes.subarray(1));
}

/** As other clients show it: 64 hexadecimal digits, in groups of 8. */
export function fingerprintOf(identity: string): string {
  return bytesOf(identity)
    .toString('hex')
    .replace(/.{8}(?!$)/g, '$& ');
}
