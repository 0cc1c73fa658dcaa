// One device's keys, and its sessions with other devices. A function changes the device only when it succeeds.
import { randomInt } from 'node:crypto';
import { encodeKey, isSignedBy, makeIdentity, makeKeyPair, sign, type Identity, type KeyPair } from './keys';
import { acceptSession, beginSession, decrypt, encrypt, LIMITS, type PublicPreKey, type Session } from './ratchet';
import { bytesOf, CryptoError, textOf } from './symmetric';
import { readOpening, type Opening } from './wire';

interface PreKey extends KeyPair {
  readonly id: number;
  /** A used prekey stays for a while, because several senders may have picked it before it was withdrawn. */
  usedAt?: number;
  /** The sessions that it began, which a replayed message must not begin again. */
  baseKeys?: string[];
}

interface SignedPreKey extends KeyPair {
  readonly id: number;
  readonly signature: string;
  readonly madeAt: number;
}

/** A spent session still receives, and never sends again. */
type KeptSession = Session & { readonly isSpent?: boolean };

export interface Device {
  readonly id: number;
  readonly identity: Identity;
  /** The published one first. */
  signedPreKeys: SignedPreKey[];
  preKeys: PreKey[];
  lastKeyId: number;
  /**
   * By a name for the other device, the least recently used first. Of its sessions the first is in use, and the others
   * serve for messages that crossed, or come late.
   */
  links: Record<string, KeptSession[]>;
}

export interface Bundle {
  readonly identity: string;
  readonly signedPreKey: PublicPreKey & { readonly signature: string };
  readonly preKeys: readonly PublicPreKey[];
}

export interface WrappedKey {
  readonly bytes: Buffer;
  readonly isOpening: boolean;
}

export interface UnwrappedKey {
  readonly plain: Buffer;
  readonly identity: string;
  /** The session is new, or has run one way for so long that its keys should be renewed. */
  readonly wantsAnswer: boolean;
}

const PRE_KEYS = 100;
const DAY_MS = 86_400_000;
const KEPT = { sessions: 5, links: 1000, signedPreKeys: 4, usedPreKeys: 200, baseKeys: 50, usedMs: 14 * DAY_MS };
/** In all sessions together. Past it, those that hold the most give some up. */
export const MAX_SKIPPED_KEYS = 5000;
const SIGNED_PRE_KEY_MS = 30 * DAY_MS;
/** XEP-0384 names this count for a heartbeat. */
const ONE_WAY_MESSAGES = 53;

export function makeDevice(): Device {
  return {
    id: randomInt(1, 2 ** 31),
    identity: makeIdentity(),
    signedPreKeys: [],
    preKeys: [],
    lastKeyId: 0,
    links: {},
  };
}

export function missingPreKeys({ preKeys }: Device): number {
  return PRE_KEYS - preKeys.filter(({ usedAt }) => usedAt === undefined).length;
}

/** Fills up from `fresh`, which take long to make, and lets old keys go. */
export function renewKeys(device: Device, fresh: readonly KeyPair[], now: number): void {
  const added = fresh.slice(0, missingPreKeys(device)).map((pair) => ({ ...pair, id: ++device.lastKeyId }));
  const used = device.preKeys.filter(({ usedAt = -Infinity }) => now - usedAt < KEPT.usedMs);
  const unused = device.preKeys.filter(({ usedAt }) => usedAt === undefined);
  device.preKeys = [...used.slice(-KEPT.usedPreKeys), ...unused, ...added];
  if (now - (device.signedPreKeys[0]?.madeAt ?? -Infinity) < SIGNED_PRE_KEY_MS) return;
  const pair = makeKeyPair();
  const signature = textOf(sign(device.identity, encodeKey(pair.public)));
  const signed = { ...pair, id: ++device.lastKeyId, signature, madeAt: now };
  device.signedPreKeys = [signed, ...device.signedPreKeys].slice(0, KEPT.signedPreKeys);
}

export function bundleOf({ identity, signedPreKeys: [signed], preKeys }: Device): Bundle {
  if (!signed) throw new Error('The device has no keys yet.');
  return {
    identity: identity.public,
    signedPreKey: { id: signed.id, key: signed.public, signature: signed.signature },
    preKeys: preKeys.flatMap(({ id, public: key, usedAt }) => (usedAt === undefined ? [{ id, key }] : [])),
  };
}

export function sessionFrom(own: Identity, { identity, signedPreKey, preKeys }: Bundle): Session {
  const preKey = preKeys[randomInt(Math.max(1, preKeys.length))];
  if (!preKey) throw new CryptoError('malformed');
  if (!isSignedBy(identity, encodeKey(signedPreKey.key), bytesOf(signedPreKey.signature)))
    throw new CryptoError('unauthentic');
  return beginSession(own, identity, signedPreKey, preKey);
}

/** The identity that a message for `name` would go to. Undefined when a new session is needed. */
export function identityAt({ links }: Device, name: string): string | undefined {
  return links[name]?.find(({ isSpent }) => !isSpent)?.theirIdentity;
}

export function addSession(device: Device, name: string, session: Session): void {
  setLink(device, name, [session, ...(device.links[name] ?? [])].slice(0, KEPT.sessions));
}

/** For sessions that are broken, or whose keys may have been used by a later copy of this device. */
export function spendSessions(device: Device, name: string): void {
  const sessions = device.links[name];
  if (sessions) device.links[name] = sessions.map((session) => ({ ...session, isSpent: true }));
}

export function wrapKey(device: Device, name: string, plain: Buffer): WrappedKey {
  const sessions = device.links[name] ?? [];
  const current = sessions.find(({ isSpent }) => !isSpent);
  if (!current) throw new CryptoError('no session');
  const { session, bytes } = encrypt(current, plain);
  setLink(
    device,
    name,
    sessions.map((other) => (other === current ? session : other)),
  );
  return { bytes, isOpening: session.opening !== undefined };
}

export function unwrapKey(device: Device, name: string, { bytes, isOpening }: WrappedKey, now: number): UnwrappedKey {
  const sessions = device.links[name] ?? [];
  const { opening, message } = isOpening ? readOpening(bytes) : { opening: undefined, message: bytes };
  const candidates = sessions.filter(({ baseKey }) => !opening || baseKey === opening.baseKey);
  if (opening && candidates.length === 0) return accept(device, name, opening, message, now);
  let failure = new CryptoError('no session');
  for (const candidate of candidates) {
    try {
      const { session, plain, counter } = decrypt(candidate, message);
      // Only a newer message than any before shows which session the other side is using.
      const isInUse = session.theirRatchet !== candidate.theirRatchet;
      const updated = sessions.map((other) => (other === candidate ? session : other));
      const ordered = isInUse ? [session, ...updated.filter((other) => other !== session)] : updated;
      setLink(device, name, ordered);
      return { plain, identity: session.theirIdentity, wantsAnswer: counter === ONE_WAY_MESSAGES };
    } catch (error) {
      if (!(error instanceof CryptoError)) throw error;
      if (failure.fault !== 'repeated') failure = error;
    }
  }
  throw failure;
}

function accept(device: Device, name: string, opening: Opening, message: Buffer, now: number): UnwrappedKey {
  const signed = device.signedPreKeys.find(({ id }) => id === opening.signedPreKeyId);
  const preKey = device.preKeys.find(({ id }) => id === opening.preKeyId);
  const baseKeys = preKey?.baseKeys ?? [];
  if (baseKeys.includes(opening.baseKey)) throw new CryptoError('repeated');
  if (!signed || !preKey || baseKeys.length >= KEPT.baseKeys) throw new CryptoError('unknown prekey');
  const ratchet = { secret: signed.secret, public: signed.public };
  const { session, plain } = decrypt(acceptSession(device.identity, ratchet, preKey, opening), message);
  preKey.usedAt ??= now;
  preKey.baseKeys = [...baseKeys, opening.baseKey];
  addSession(device, name, session);
  return { plain, identity: session.theirIdentity, wantsAnswer: true };
}

function setLink(device: Device, name: string, sessions: KeptSession[]): void {
  const others = Object.entries(device.links).filter(([other]) => other !== name);
  let links = [...others.slice(1 - KEPT.links), [name, sessions] as const];
  const skippedKeys = (): number => links.flatMap(([, kept]) => kept).reduce((n, { skipped }) => n + skipped.length, 0);
  for (let most = LIMITS.skippedKeys >> 1; skippedKeys() > MAX_SKIPPED_KEYS; most >>= 1) {
    const trim = (session: KeptSession): KeptSession => ({
      ...session,
      skipped: session.skipped.slice(Math.max(0, session.skipped.length - most)),
    });
    links = links.map(([other, kept]) => [other, kept.map(trim)]);
  }
  device.links = Object.fromEntries(links);
}
