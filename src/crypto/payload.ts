// The body of an OMEMO 0.3 message, and beside it Mercury's annex for all that is not text.
import { randomBytes } from 'node:crypto';
import { box, CryptoError, decryptGcm, derive, encryptGcm, hmac, NONCE_BYTES, TAG_BYTES, unbox } from './symmetric';

export interface SealedPayload {
  readonly iv: Buffer;
  readonly body?: Buffer;
  readonly annex?: Buffer;
}

export interface PlainPayload {
  readonly body?: Buffer;
  readonly annex?: Buffer;
}

const KEY_BYTES = 16;
const SALT_BYTES = 32;
const ANNEX_INFO = 'Mercury annex';

/** `secret` is what each recipient's ratchet carries: the key, and the body's tag. */
export function sealPayload({ body, annex }: PlainPayload): { secret: Buffer; sealed: SealedPayload } {
  const salt = randomBytes(SALT_BYTES);
  // The key commits to the annex, so that one recipient cannot make another annex for the others.
  const key = commitment(salt, annex ?? Buffer.alloc(0));
  const iv = randomBytes(NONCE_BYTES);
  const tagged = encryptGcm(key, iv, body ?? Buffer.alloc(0));
  return {
    secret: Buffer.concat([key, tagged.subarray(-TAG_BYTES)]),
    sealed: {
      iv,
      body: body && tagged.subarray(0, -TAG_BYTES),
      annex: annex && box(derive(key, ANNEX_INFO, 32), Buffer.concat([salt, annex])),
    },
  };
}

export function openPayload(secret: Buffer, { iv, body, annex }: SealedPayload): PlainPayload {
  const key = secret.subarray(0, KEY_BYTES);
  if (body && secret.length !== KEY_BYTES + TAG_BYTES) throw new CryptoError('malformed');
  return {
    body: body && decryptGcm(key, iv, Buffer.concat([body, secret.subarray(KEY_BYTES)])),
    annex: annex && openAnnex(key, annex),
  };
}

function openAnnex(key: Buffer, sealed: Buffer): Buffer {
  const salted = unbox(derive(key, ANNEX_INFO, 32), sealed);
  const annex = salted.subarray(SALT_BYTES);
  if (!commitment(salted.subarray(0, SALT_BYTES), annex).equals(key)) throw new CryptoError('unauthentic');
  return annex;
}

function commitment(salt: Buffer, annex: Buffer): Buffer {
  return hmac(salt, annex).subarray(0, KEY_BYTES);
}
