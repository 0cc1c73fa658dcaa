// What an account knows of other people's encryption, and has decided about it. Nothing in it is secret.
import * as v from 'valibot';
import { sameJson } from '../../base/collections';
import type { Event } from '../../base/emitter';
import { Owner } from '../../base/lifecycle';
import { Document, type DocumentFormat } from '../../store/document';
import type { StoreFolder } from '../../store/folder';
import type { Address } from '../core/address';

const Decision = v.picklist(['blind', 'verified', 'refused']);
export type Trust = v.InferOutput<typeof Decision> | 'undecided';

/** `plain` and `forced` are the user's answers, when the chat could not be encrypted for everyone. */
const ChatChoice = v.picklist(['encrypted', 'plain', 'forced']);
export type ChatChoice = v.InferOutput<typeof ChatChoice>;

const Stored = v.object({
  /** Names the secret that protects the keys. */
  storeId: v.optional(v.string()),
  /** Set once the device has been published. */
  deviceId: v.optional(v.number()),
  /** By account, then by identity key. */
  trust: v.record(v.string(), v.record(v.string(), Decision)),
  chats: v.record(v.string(), ChatChoice),
  /** When each account was last seen with a Mercury that cannot decrypt. */
  plainReaders: v.record(v.string(), v.number()),
  mercuryDevices: v.record(v.string(), v.array(v.number())),
  /** By clone. Every window must know them, since any may be the one to hear an event. */
  sealedGroups: v.record(v.string(), v.object({ id: v.string(), project: v.string() })),
});
type Stored = v.InferOutput<typeof Stored>;
type Table = Exclude<keyof Stored, 'storeId' | 'deviceId'>;

const FORMAT: DocumentFormat<Stored> = {
  name: 'encryption.json',
  version: 1,
  schema: Stored,
  empty: { trust: {}, chats: {}, plainReaders: {}, mercuryDevices: {}, sealedGroups: {} },
};

export function isTrusted(trust: Trust): boolean {
  return trust === 'blind' || trust === 'verified';
}

export class Ledger extends Owner {
  readonly onDidChange: Event<void>;
  private readonly document: Document<Stored>;

  constructor(folder: StoreFolder) {
    super();
    this.document = this.own(new Document(folder, FORMAT));
    this.onDidChange = this.document.onDidChange;
  }

  /** As it is on disk now, since another process may just have taken a decision. */
  get value(): Stored {
    return this.document.read();
  }

  /** Rejects where the file cannot be read, so that a decision does not pass for absent. */
  async load(): Promise<void> {
    await this.document.current();
  }

  get<T extends Table>(table: T, key: string): Stored[T][string] | undefined {
    const rows = this.value[table];
    return Object.hasOwn(rows, key) ? (rows[key] as Stored[T][string]) : undefined;
  }

  /** Undefined removes the row. */
  async set<T extends Table>(table: T, key: string, value: Stored[T][string] | undefined): Promise<void> {
    if (sameJson(this.get(table, key), value)) return;
    await this.document.update((current) => {
      const rows = Object.entries(current[table]).filter(([other]) => other !== key);
      return { ...current, [table]: Object.fromEntries(value === undefined ? rows : [...rows, [key, value]]) };
    });
  }

  async change(change: (current: Stored) => Partial<Stored>): Promise<Stored> {
    return this.document.update((current) => {
      const next = { ...current, ...change(current) };
      return sameJson(next, current) ? current : next;
    });
  }

  /** Blind trust before verification: once the user has verified any key of an account, its new keys wait for them. */
  trustIn(address: Address, identity: string): Trust {
    const decisions = this.get('trust', address) ?? {};
    return decisions[identity] ?? (Object.values(decisions).includes('verified') ? 'undecided' : 'blind');
  }

  /** Keys that are in use stay trusted through the first verification. */
  async noteInUse(keys: readonly { readonly address: Address; readonly identity: string }[]): Promise<void> {
    const known = this.value.trust;
    const fresh = keys.filter(
      ({ address, identity }) => !known[address]?.[identity] && this.trustIn(address, identity) === 'blind',
    );
    if (fresh.length === 0) return;
    await this.change((current) => {
      const trust = { ...current.trust };
      for (const { address, identity } of fresh) trust[address] = { [identity]: 'blind', ...trust[address] };
      return { trust };
    });
  }

  async decide(address: Address, identity: string, decision: Exclude<Trust, 'undecided'>): Promise<void> {
    await this.change(({ trust }) => ({ trust: { ...trust, [address]: { ...trust[address], [identity]: decision } } }));
  }
}
