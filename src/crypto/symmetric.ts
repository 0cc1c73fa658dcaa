// AES, HMAC and HKDF (RFC 5869), in the shapes that the protocols use.
import { createCipheriv, createDecipheriv, createHmac, hkdfSync, randomBytes } from 'node:crypto';

export type CryptoFault =
  | 'malformed'
  /** It was altered, or made for a session that this side does not have. */
  | 'unauthentic'
  /** Its key has been used, and is gone. */
  | 'repeated'
  | 'too far ahead'
  | 'no session'
  | 'unknown prekey';

export class CryptoError extends Error {
  constructor(readonly fault: CryptoFault) {
    super(fault);
  }
}

export const NONCE_BYTES = 12;
export const TAG_BYTES = 16;

export function bytesOf(base64: string): Buffer {
  return Buffer.from(base64, 'base64');
}

export function textOf(bytes: Uint8Array): string {
  return Buffer.from(bytes).toString('base64');
}

export function hmac(key: Buffer, data: Buffer): Buffer {
  return createHmac('sha256', key).update(data).digest();
}

export function derive(secret: Buffer, info: string | Buffer, length: number, salt: Buffer = Buffer.alloc(32)): Buffer {
  return Buffer.from(hkdfSync('sha256', secret, salt, info, length));
}

function gcmOf(key: Buffer): 'aes-128-gcm' | 'aes-256-gcm' {
  return key.length === 16 ? 'aes-128-gcm' : 'aes-256-gcm';
}

/** AES-GCM. The tag ends the result. */
export function encryptGcm(key: Buffer, nonce: Buffer, plain: Buffer): Buffer {
  const cipher = createCipheriv(gcmOf(key), key, nonce);
  return Buffer.concat([cipher.update(plain), cipher.final(), cipher.getAuthTag()]);
}

export function decryptGcm(key: Buffer, nonce: Buffer, sealed: Buffer): Buffer {
  try {
    const cipher = createDecipheriv(gcmOf(key), key, nonce, { authTagLength: TAG_BYTES });
    cipher.setAuthTag(sealed.subarray(-TAG_BYTES));
    return Buffer.concat([cipher.update(sealed.subarray(0, -TAG_BYTES)), cipher.final()]);
  } catch {
    throw new CryptoError('unauthentic');
  }
}

/** Under a random nonce, which begins the result. */
export function box(key: Buffer, plain: Buffer): Buffer {
  const nonce = randomBytes(NONCE_BYTES);
  return Buffer.concat([nonce, encryptGcm(key, nonce, plain)]);
}

export function unbox(key: Buffer, boxed: Buffer): Buffer {
  return decryptGcm(key, boxed.subarray(0, NONCE_BYTES), boxed.subarray(NONCE_BYTES));
}
