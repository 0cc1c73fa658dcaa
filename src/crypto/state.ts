// Standing state: encrypted once under a key that all its readers hold, and signed, so that none of them can forge it.
import { createHash, randomBytes } from 'node:crypto';
import { isSignedBy, sign, type Identity } from './keys';
import { box, bytesOf, CryptoError, textOf, unbox } from './symmetric';

export interface SealedState {
  readonly keyId: string;
  /** The signature, then the ciphertext. */
  readonly bytes: Buffer;
}

const SIGNATURE_BYTES = 64;
/** Earlier keys open what another process sealed, and has not sealed again. */
const RING_SIZE = 16;

/** The key in use comes first. */
export function withNewKey(ring: readonly string[]): string[] {
  return [textOf(randomBytes(32)), ...ring].slice(0, RING_SIZE);
}

/** `context` says whose state it is, where it stands and how new it is. It opens with the same context alone. */
export function sealState(identity: Identity, key: string, context: readonly string[], plain: Buffer): SealedState {
  const boxed = box(bytesOf(key), plain);
  return { keyId: idOf(key), bytes: Buffer.concat([sign(identity, signedPart(context, boxed)), boxed]) };
}

export function openState(
  identity: string,
  ring: readonly string[],
  context: readonly string[],
  { keyId, bytes }: SealedState,
): Buffer {
  const key = ring.find((other) => idOf(other) === keyId);
  const boxed = bytes.subarray(SIGNATURE_BYTES);
  if (!key) throw new CryptoError('no session');
  if (!isSignedBy(identity, signedPart(context, boxed), bytes.subarray(0, SIGNATURE_BYTES)))
    throw new CryptoError('unauthentic');
  return unbox(bytesOf(key), boxed);
}

function idOf(key: string): string {
  return createHash('sha256').update(bytesOf(key)).digest('hex').slice(0, 12);
}

/** The identity also signs prekeys, which begin otherwise. */
function signedPart(context: readonly string[], boxed: Buffer): Buffer {
  return Buffer.concat([
    Buffer.from(`Mercury state ${JSON.stringify(context)}`),
    createHash('sha512').update(boxed).digest(),
  ]);
}
