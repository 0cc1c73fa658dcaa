// X3DH and the Double Ratchet, with the constants of OMEMO 0.3. Each step returns a new session and changes none.
import { createCipheriv, createDecipheriv, timingSafeEqual } from 'node:crypto';
import { agree, encodeKey, makeKeyPair, type KeyPair } from './keys';
import { bytesOf, CryptoError, derive, hmac, textOf } from './symmetric';
import { MAC_BYTES, readRatchetMessage, writeOpening, writeRatchetMessage, type Opening } from './wire';

interface Chain {
  readonly key: string;
  /** Of the next message. */
  readonly counter: number;
}

export interface Session {
  readonly ownIdentity: string;
  readonly theirIdentity: string;
  /** Names the session, on both sides. */
  readonly baseKey: string;
  /** Goes with every message until the other side has answered. */
  readonly opening?: Opening;
  readonly rootKey: string;
  readonly ownRatchet: KeyPair;
  readonly theirRatchet: string;
  /** Absent when the next message must begin a new chain. */
  readonly sending?: Chain;
  readonly sentInChain: number;
  readonly sentInPreviousChain: number;
  /** The newest first. Earlier ones stay open for late messages, as clients disagree on `previousCounter`. */
  readonly receiving: readonly (Chain & { readonly ratchetKey: string })[];
  /** The oldest first. */
  readonly skipped: readonly (Chain & { readonly ratchetKey: string })[];
}

export interface PublicPreKey {
  readonly id: number;
  readonly key: string;
}

export const LIMITS = { gap: 2000, skippedKeys: 500, chains: 10 };

export function beginSession(own: KeyPair, theirIdentity: string, signed: PublicPreKey, once: PublicPreKey): Session {
  const base = makeKeyPair();
  return {
    ...newSession([agree(own, signed.key), agree(base, theirIdentity), agree(base, signed.key), agree(base, once.key)]),
    ownIdentity: own.public,
    theirIdentity,
    baseKey: base.public,
    opening: { preKeyId: once.id, signedPreKeyId: signed.id, baseKey: base.public, identity: own.public },
    // The first message replaces it. The base key's secret must not be kept.
    ownRatchet: makeKeyPair(),
    theirRatchet: signed.key,
  };
}

export function acceptSession(own: KeyPair, signed: KeyPair, once: KeyPair, { identity, baseKey }: Opening): Session {
  return {
    ...newSession([agree(signed, identity), agree(own, baseKey), agree(signed, baseKey), agree(once, baseKey)]),
    ownIdentity: own.public,
    theirIdentity: identity,
    baseKey,
    ownRatchet: signed,
    theirRatchet: baseKey,
  };
}

export function encrypt(before: Session, plain: Buffer): { session: Session; bytes: Buffer } {
  const session = before.sending ? { ...before, sending: before.sending } : beginSendingChain(before);
  const { sending, opening } = session;
  const keys = keysOf(messageKeyOf(sending));
  const cipher = createCipheriv('aes-256-cbc', keys.cipher, keys.iv);
  const signed = writeRatchetMessage(
    { ratchetKey: session.ownRatchet.public, counter: sending.counter, previousCounter: session.sentInPreviousChain },
    Buffer.concat([cipher.update(plain), cipher.final()]),
  );
  const message = Buffer.concat([signed, macOf(keys.mac, session.ownIdentity, session.theirIdentity, signed)]);
  return {
    session: { ...session, sending: advance(sending), sentInChain: sending.counter + 1 },
    bytes: opening ? writeOpening(opening, message) : message,
  };
}

export function decrypt(before: Session, bytes: Buffer): { session: Session; plain: Buffer; counter: number } {
  const { ratchetKey, counter, ciphertext, signed, mac } = readRatchetMessage(bytes);
  const { session, messageKey } = takeMessageKey(before, ratchetKey, counter);
  const keys = keysOf(messageKey);
  if (!timingSafeEqual(mac, macOf(keys.mac, session.theirIdentity, session.ownIdentity, signed)))
    throw new CryptoError('unauthentic');
  try {
    const cipher = createDecipheriv('aes-256-cbc', keys.cipher, keys.iv);
    const plain = Buffer.concat([cipher.update(ciphertext), cipher.final()]);
    return { session: { ...session, opening: undefined }, plain, counter };
  } catch {
    throw new CryptoError('malformed');
  }
}

function newSession(secrets: readonly Buffer[]) {
  const rootKey = textOf(derive(Buffer.concat([Buffer.alloc(32, 0xff), ...secrets]), 'WhisperText', 32));
  return { rootKey, sentInChain: 0, sentInPreviousChain: 0, receiving: [], skipped: [] };
}

function turnRoot(rootKey: string, own: KeyPair, theirs: string): { rootKey: string; chain: Chain } {
  const keys = derive(agree(own, theirs), 'WhisperRatchet', 64, bytesOf(rootKey));
  return { rootKey: textOf(keys.subarray(0, 32)), chain: { key: textOf(keys.subarray(32)), counter: 0 } };
}

function beginSendingChain(session: Session): Session & { sending: Chain } {
  const ownRatchet = makeKeyPair();
  const { rootKey, chain } = turnRoot(session.rootKey, ownRatchet, session.theirRatchet);
  return { ...session, rootKey, ownRatchet, sending: chain, sentInPreviousChain: session.sentInChain };
}

function takeMessageKey(
  session: Session,
  ratchetKey: string,
  counter: number,
): { session: Session; messageKey: string } {
  const kept = session.skipped.find((entry) => entry.ratchetKey === ratchetKey && entry.counter === counter);
  if (kept)
    return {
      session: { ...session, skipped: session.skipped.filter((entry) => entry !== kept) },
      messageKey: kept.key,
    };
  const open = session.receiving.find((chain) => chain.ratchetKey === ratchetKey);
  if (!open) return takeMessageKey(beginReceivingChain(session, ratchetKey), ratchetKey, counter);
  if (counter < open.counter) throw new CryptoError('repeated');
  if (counter - open.counter > LIMITS.gap) throw new CryptoError('too far ahead');
  const skipped = [...session.skipped];
  let chain: Chain = open;
  for (; chain.counter < counter; chain = advance(chain))
    skipped.push({ ratchetKey, counter: chain.counter, key: messageKeyOf(chain) });
  const receiving = session.receiving.map((other) => (other === open ? { ...advance(chain), ratchetKey } : other));
  return {
    session: { ...session, receiving, skipped: skipped.slice(-LIMITS.skippedKeys) },
    messageKey: messageKeyOf(chain),
  };
}

function beginReceivingChain(session: Session, ratchetKey: string): Session {
  const { rootKey, chain } = turnRoot(session.rootKey, session.ownRatchet, ratchetKey);
  const receiving = [{ ...chain, ratchetKey }, ...session.receiving].slice(0, LIMITS.chains);
  return { ...session, rootKey, receiving, theirRatchet: ratchetKey, sending: undefined };
}

function messageKeyOf({ key }: Chain): string {
  return textOf(hmac(bytesOf(key), Buffer.of(1)));
}

function advance({ key, counter }: Chain): Chain {
  return { key: textOf(hmac(bytesOf(key), Buffer.of(2))), counter: counter + 1 };
}

function keysOf(messageKey: string): { cipher: Buffer; mac: Buffer; iv: Buffer } {
  const keys = derive(bytesOf(messageKey), 'WhisperMessageKeys', 80);
  return { cipher: keys.subarray(0, 32), mac: keys.subarray(32, 64), iv: keys.subarray(64) };
}

function macOf(key: Buffer, sender: string, recipient: string, signed: Buffer): Buffer {
  return hmac(key, Buffer.concat([encodeKey(sender), encodeKey(recipient), signed])).subarray(0, MAC_BYTES);
}
