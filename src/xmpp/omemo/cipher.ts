// XEP-0384 version 0.3, sections 4.5 to 4.7: encrypting for the devices of some accounts, and decrypting.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { digest } from '../../base/text';
import {
  addSession,
  identityAt,
  sessionFrom,
  spendSessions,
  unwrapKey,
  wrapKey,
  type Bundle,
} from '../../crypto/device';
import { encodeKey, fingerprintOf, isSignedBy } from '../../crypto/keys';
import { openPayload, sealPayload, type PlainPayload, type SealedPayload } from '../../crypto/payload';
import type { Session } from '../../crypto/ratchet';
import { bytesOf, CryptoError, textOf } from '../../crypto/symmetric';
import { BusyError, StorageError } from '../../store/storage-error';
import { readAddress, type Address } from '../core/address';
import type { Pep } from '../core/pep';
import { nothingIfRefused, type DeviceLists } from './device-lists';
import { readBundle, type Encrypted } from './elements';
import type { Ledger, Trust } from './ledger';
import { bundleNodeOf } from './namespaces';
import type { KeptKey, Vault, VaultState } from './vault';

export interface DeviceAddress {
  readonly address: Address;
  readonly id: number;
}

export interface KnownDevice extends DeviceAddress {
  readonly identity: string;
  readonly fingerprint: string;
  readonly trust: Trust;
}

export interface Opened extends PlainPayload {
  readonly identity: string;
  readonly wantsAnswer: boolean;
}

/** The message has no key for this device. */
export class NotForThisDevice extends Error {}

/** Long enough to serve from looking at a chat to sending, and short enough that its prekeys are still there. */
const BUNDLE_MS = { found: 60_000, missing: 2000 };
const ANSWER_MS = 10_000;
/** Above a page of the archive, which another window may be behind. */
const KEPT = { keys: 600, slots: 1000, ms: 7 * 86_400_000 };

export class Cipher {
  private readonly bundles = new Map<
    string,
    { readonly until: number; readonly bundle: Promise<Bundle | undefined> }
  >();

  constructor(
    private readonly own: Address,
    private readonly vault: Vault,
    private readonly pep: Pep,
    private readonly lists: DeviceLists,
    private readonly ledger: Ledger,
  ) {}

  async self(): Promise<KnownDevice> {
    const { id, identity } = (await this.vault.read()).device;
    return { ...this.describe({ address: this.own, id }, identity.public), trust: 'verified' };
  }

  /** Those on each account's list that have keys, but for this one. An account's lookup fails alone. */
  async devicesOf(addresses: readonly Address[]): Promise<Promise<KnownDevice[]>[]> {
    const [{ device }] = await Promise.all([this.vault.read(), this.ledger.load()]);
    const find = async (target: DeviceAddress): Promise<KnownDevice[]> => {
      if (target.address === this.own && target.id === device.id) return [];
      const identity = identityAt(device, nameOf(target)) ?? (await this.bundleOf(target))?.identity;
      return identity ? [this.describe(target, identity)] : [];
    };
    return addresses.map(async (address) =>
      (await Promise.all((await this.lists.of(address)).map((id) => find({ address, id })))).flat(),
    );
  }

  /** The ratchets have moved on, on disk, before anything is returned. `keys` are in the order of `targets`. */
  async encrypt(targets: readonly KnownDevice[], plain: PlainPayload, slot?: string): Promise<Encrypted> {
    const fresh = await this.newSessions(targets);
    await this.ledger.noteInUse(targets);
    const { secret, sealed } = sealPayload(plain);
    const encrypted = await this.vault.update((state) => {
      const { device } = state;
      const keys = targets.map((target) => {
        const name = nameOf(target);
        const session = identityAt(device, name) === target.identity ? undefined : fresh.get(name);
        if (session) addSession(device, name, session);
        if (identityAt(device, name) !== target.identity)
          throw new Error(`a device of ${target.address} has just changed its keys`);
        return { ...wrapKey(device, name, secret), recipient: target.id };
      });
      // A room's echo and the other windows' copies have no key for this device.
      const kept = { secret: textOf(secret), identity: device.identity.public, slot };
      if (plain.body ?? slot) keep(state, { ...kept, digest: digestOf(this.own, device.id, sealed) });
      return { ...sealed, sender: device.id, keys };
    });
    // Its prekey is spent.
    for (const name of fresh.keys()) this.bundles.delete(name);
    return encrypted;
  }

  /** The ratchet's step and the message's key are stored together, so any process can read the message again. */
  async decrypt(sender: Address, encrypted: Encrypted, slot?: string): Promise<Opened> {
    const step = (state: VaultState): Opened => {
      const mark = digestOf(sender, encrypted.sender, encrypted);
      const kept = state.kept.find((other) => other.digest === mark);
      if (kept) return { ...openPayload(bytesOf(kept.secret), encrypted), identity: kept.identity, wantsAnswer: false };
      const { plain, identity, wantsAnswer } = unwrapOwn(
        state,
        nameOf({ address: sender, id: encrypted.sender }),
        encrypted,
      );
      const opened = openPayload(plain, encrypted);
      keep(state, { digest: mark, secret: textOf(plain), identity, slot });
      return { ...opened, identity, wantsAnswer };
    };
    return this.vault.update(step).catch((error: unknown) => {
      // A full disk must not also cost the message. A step that is not stored is harmless here, and is taken again.
      const copy = error instanceof StorageError && !(error instanceof BusyError) && this.vault.scratchCopy();
      if (!copy) throw error;
      return { ...step(copy), wantsAnswer: false };
    });
  }

  /** For a room that no longer says who wrote a message. Decrypting then proves it. */
  async ownerOf(id: number): Promise<Address | undefined> {
    const { device } = await this.vault.read();
    if (id === device.id) return this.own;
    return readAddress(
      Object.keys(device.links)
        .find((name) => name.endsWith(` ${id}`))
        ?.split(' ')[0],
    );
  }

  /** The next message to that device begins a new session. */
  async abandon(target: DeviceAddress): Promise<void> {
    this.bundles.delete(nameOf(target));
    await this.vault.update(({ device }) => spendSessions(device, nameOf(target)));
  }

  /** Even one that is not on its account's list. */
  async find(target: DeviceAddress): Promise<KnownDevice | undefined> {
    const { device } = await this.vault.read();
    const identity = identityAt(device, nameOf(target)) ?? (await this.bundleOf(target))?.identity;
    return identity === undefined ? undefined : this.describe(target, identity);
  }

  private describe({ address, id }: DeviceAddress, identity: string): KnownDevice {
    return {
      address,
      id,
      identity,
      fingerprint: fingerprintOf(identity),
      trust: this.ledger.trustIn(address, identity),
    };
  }

  private async newSessions(targets: readonly KnownDevice[]): Promise<Map<string, Session>> {
    const { device } = await this.vault.read();
    const sessions = new Map<string, Session>();
    for (const target of targets.filter((other) => identityAt(device, nameOf(other)) === undefined)) {
      const bundle = await this.bundleOf(target);
      if (bundle) sessions.set(nameOf(target), sessionFrom(device.identity, bundle));
      await nextTurn();
    }
    return sessions;
  }

  private bundleOf(target: DeviceAddress): Promise<Bundle | undefined> {
    const name = nameOf(target);
    for (const [other, { until }] of this.bundles) if (Date.now() > until) this.bundles.delete(other);
    const known = this.bundles.get(name);
    if (known) return known.bundle;
    const bundle = this.fetchBundle(target);
    this.bundles.set(name, { until: Date.now() + BUNDLE_MS.found, bundle });
    bundle.then(
      (found) => found ?? this.bundles.set(name, { until: Date.now() + BUNDLE_MS.missing, bundle }),
      () => this.bundles.delete(name),
    );
    return bundle;
  }

  private async fetchBundle({ address, id }: DeviceAddress): Promise<Bundle | undefined> {
    const items = await this.pep
      .items(bundleNodeOf(id), address, undefined, { timeoutMs: ANSWER_MS })
      .catch(nothingIfRefused);
    const bundle = readBundle(items.at(-1)?.payload);
    if (!bundle) return undefined;
    const { key, signature } = bundle.signedPreKey;
    return isSignedBy(bundle.identity, encodeKey(key), bytesOf(signature)) ? bundle : undefined;
  }
}

export function nameOf({ address, id }: DeviceAddress): string {
  return `${address} ${id}`;
}

/** In a room, two people's devices may have one id. */
function unwrapOwn({ device }: VaultState, name: string, { keys }: Encrypted): ReturnType<typeof unwrapKey> {
  let failure: Error = new NotForThisDevice();
  for (const key of keys.filter(({ recipient }) => recipient === device.id).slice(0, 3)) {
    try {
      return unwrapKey(device, name, key, Date.now());
    } catch (error) {
      if (!(error instanceof CryptoError)) throw error;
      failure = error;
    }
  }
  throw failure;
}

function digestOf(address: Address, id: number, { iv, body, annex }: SealedPayload): string {
  return digest([address, id, ...[iv, body, annex].map((part) => part && textOf(part))].join(' '), 32);
}

function keep(state: VaultState, key: Omit<KeptKey, 'at'>): void {
  const at = Date.now();
  // Another window may have yet to read what the slot held.
  const earlier = state.kept.map((other) =>
    key.slot && other.slot === key.slot ? { ...other, slot: undefined, at } : other,
  );
  const all = [...earlier, { ...key, at }];
  state.kept = [
    ...all.filter(({ slot }) => slot).slice(-KEPT.slots),
    ...all.filter((other) => !other.slot && at - other.at < KEPT.ms).slice(-KEPT.keys),
  ];
}
