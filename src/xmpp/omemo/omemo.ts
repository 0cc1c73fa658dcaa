// XEP-0384 version 0.3: whether this account has a device, and whom it can reach. The keys are in engine.ts.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Debouncer, SerialTask } from '../../base/async';
import { Emitter } from '../../base/emitter';
import { Owner } from '../../base/lifecycle';
import { describeError, logFailure, type Log } from '../../base/log';
import type { StoreFolder } from '../../store/folder';
import type { PresenceChannel } from '../contacts/presence';
import type { Address } from '../core/address';
import type { Connection } from '../core/connection';
import type { Discovery } from '../core/discovery';
import { hasCondition, StanzaError } from '../core/errors';
import type { Pep } from '../core/pep';
import { xml, type Element } from '../core/xml';
import type { Message } from '../messaging/envelope';
import type { MessageContent } from '../messaging/message-content';
import type { KnownDevice } from './cipher';
import { DeviceLists } from './device-lists';
import type { EncryptedCopies, Engine, SecretStore } from './engine';
import { isTrusted, Ledger } from './ledger';
import { DEVICE_LIST_NODE, NS_SEALED } from './namespaces';
import { PlainReaders, type Acquaintance } from './plain-readers';

export const ENCRYPTION_MODES = ['auto', 'always', 'off'] as const;
export type EncryptionMode = (typeof ENCRYPTION_MODES)[number];

export interface EncryptionOptions {
  readonly mode: () => EncryptionMode;
  /** Without it, the keys are protected by their file's permissions. */
  readonly secrets?: SecretStore;
}

/** One account, as a recipient. */
export interface Reach {
  readonly address: Address;
  readonly trusted: readonly KnownDevice[];
  readonly undecided: readonly KnownDevice[];
  readonly hasRefused: boolean;
  /** Why their devices are not known. */
  readonly failure?: Error;
}

/** This machine cannot be a device. The message is a phrase. */
export class NoDeviceError extends Error {}

interface Access {
  readonly connection: Connection;
  readonly discovery: Discovery;
  readonly presence: PresenceChannel;
  readonly pep: Pep;
  readonly log: Log;
}

interface Account {
  readonly address: Address;
  readonly folder: StoreFolder;
  readonly ledger: Ledger;
  engine?: Promise<Engine>;
  /** For this session. */
  publishing?: Promise<Engine>;
  isRemoved?: boolean;
}

const NOBODY: Acquaintance = {
  isFollowed: () => false,
  maySeeMe: () => false,
  isJoinedRoom: () => false,
  hasUsedMercury: () => false,
};
/** Many sessions may begin at once, and a bundle is large. */
const RENEWAL_MS = { quiet: 2000, latest: 10_000 };

export class Omemo extends Owner {
  private readonly changed = new Emitter();
  /** Someone's devices have changed, or the trust in them. */
  readonly onDidChange = this.changed.event;
  readonly lists: DeviceLists;
  readonly plainReaders: PlainReaders;

  private options: EncryptionOptions = { mode: () => 'off' };
  private readonly people = { ...NOBODY };
  private account: Account | undefined;
  private readonly advertised = new Set<string>();
  private readonly renewing: Debouncer;

  constructor(private readonly access: Access) {
    super();
    const { connection, pep, presence, log } = access;
    const isToldOf = (address: Address): boolean => this.advertised.size > 0 && this.people.isFollowed(address);
    this.lists = new DeviceLists(connection, pep, isToldOf);
    this.plainReaders = new PlainReaders(connection, this.people, () => (this.isInUse ? this.ledger : undefined), log);
    const renewal = new SerialTask(() => this.renew(), logFailure(log, 'This device’s keys were not published'));
    this.renewing = this.own(new Debouncer(renewal.trigger, RENEWAL_MS.quiet, RENEWAL_MS.latest));
    this.own({ dispose: () => this.use(undefined, undefined) });
    presence.addDetail(() => this.describeSelf());
    this.plainReaders.onDidChange(() => this.changed.fire());
    this.lists.onDidChange((address) => {
      // Another client may have published a list without this device.
      if (address === this.account?.address) renewal.trigger();
      this.changed.fire();
    });
    connection.onDidEndSession(() => {
      if (this.account) this.account.publishing = undefined;
    });
  }

  get mode(): EncryptionMode {
    return this.account ? this.options.mode() : 'off';
  }

  get ledger(): Ledger | undefined {
    return this.account?.ledger;
  }

  get hasDevice(): boolean {
    return this.ledger?.value.deviceId !== undefined;
  }

  /** Another of the user's devices has removed this one. */
  get isRemoved(): boolean {
    return this.account?.isRemoved === true;
  }

  configure(options: EncryptionOptions, people: Acquaintance): void {
    this.options = options;
    Object.assign(this.people, people);
  }

  use(address: Address | undefined, folder: StoreFolder | undefined): void {
    this.account?.ledger.dispose();
    this.account = address && folder && { address, folder, ledger: new Ledger(folder) };
    this.ledger?.onDidChange(() => this.changed.fire());
  }

  /** Call before a session's first presence, which then need not be sent again. */
  prepare(): void {
    if (this.isInUse) this.advertise(`${DEVICE_LIST_NODE}+notify`);
    if (this.hasDevice) this.advertise(NS_SEALED);
  }

  /** Call once the account's other clients have shown themselves, and when the mode changes. */
  review(): void {
    const { connection, log } = this.access;
    this.changed.fire();
    if (!this.isInUse || !connection.hasSession) return;
    // Others encrypt as soon as they see a device, which a Mercury of the user's that cannot decrypt would pay for.
    if (!this.hasDevice && this.mode === 'auto' && this.plainReaders.wasSeen(connection.address)) return;
    this.ready().catch(logFailure(log, 'Encryption is off'));
  }

  /** Makes this machine a device if it is none, and resolves when others can find it. */
  async ready(): Promise<Engine> {
    const account = this.requireAccount();
    account.publishing ??= this.publish(account, false);
    const { publishing } = account;
    return publishing.catch((error: unknown) => {
      if (account.publishing === publishing && !(error instanceof NoDeviceError)) account.publishing = undefined;
      throw error;
    });
  }

  /** Undoes a removal. */
  async reinstate(): Promise<void> {
    const account = this.requireAccount();
    account.publishing = this.publish(account, true);
    await this.ready();
  }

  /** One of the account's own. Mercury then stays off the list; any other client that still signs in comes back. */
  async removeDevice(id: number): Promise<void> {
    const { address, ledger } = this.requireAccount();
    const { cipher, device } = await this.engine();
    const removed = await cipher.find({ address, id });
    if (removed) await ledger.decide(address, removed.identity, 'refused');
    await device.remove(id);
  }

  /** The keys, which need no connection. */
  engine(): Promise<Engine> {
    const account = this.requireAccount();
    account.engine ??= this.load(account).catch((error: unknown) => {
      account.engine = undefined;
      throw error;
    });
    return account.engine;
  }

  /** Asked for anew, and without this device. It publishes nothing. */
  async devicesOf(address: Address): Promise<KnownDevice[]> {
    await this.lists.fetch(address);
    const [devices = []] = await Promise.all(await (await this.engine()).cipher.devicesOf([address]));
    return devices;
  }

  async reach(addresses: readonly Address[]): Promise<Reach[]> {
    const lookups = await (await this.ready()).cipher.devicesOf(addresses);
    const outcomes = await Promise.allSettled(lookups);
    return addresses.map((address, index) => {
      const outcome = outcomes[index];
      const failure = outcome?.status === 'rejected' ? (outcome.reason as Error) : undefined;
      if (failure && hasCondition(failure, 'offline')) throw failure;
      const devices = outcome?.status === 'fulfilled' ? outcome.value : [];
      return {
        address,
        failure,
        trusted: devices.filter(({ trust }) => isTrusted(trust)),
        undecided: devices.filter(({ trust }) => trust === 'undecided'),
        hasRefused: devices.some(({ trust }) => trust === 'refused'),
      };
    });
  }

  /** For the trusted devices of `recipients`, and no other. */
  async encrypt(recipients: readonly Reach[], content: MessageContent): Promise<EncryptedCopies> {
    return (await this.ready()).encrypt(
      recipients.flatMap(({ trusted }) => trusted),
      content,
    );
  }

  /** A step of the intake. */
  decrypt(message: Message): boolean | Promise<boolean> {
    const stanza = message.encryptedIn;
    if (!stanza) return true;
    message.encryptedIn = undefined;
    // What stands beside the ciphertext is not the sender's for certain.
    message.event = undefined;
    const refuse = (reason: string): boolean => {
      message.undecryptable = reason;
      return message.encryption !== undefined;
    };
    // The ledger may be lost, or a moment behind the publishing, so it does not decide alone.
    if (!this.isInUse && !this.account?.engine) return refuse('encryption is off on this machine');
    // Each takes a write to disk, so a run of them lets other work have its turns.
    return nextTurn()
      .then(() => this.engine())
      .then(
        ({ receiver }) => receiver.open(message, stanza),
        (error: unknown) => refuse(describeError(error).replace(/\.$/, '')),
      );
  }

  private get isInUse(): boolean {
    return this.mode !== 'off' || this.hasDevice;
  }

  private requireAccount(): Account {
    if (!this.account) throw new NoDeviceError('this program has no place for keys');
    return this.account;
  }

  private async load({ address, folder, ledger }: Account): Promise<Engine> {
    const { Engine } = await import(/* webpackChunkName: "omemo" */ './engine');
    const { lists, people, options } = this;
    return Engine.open({
      ...this.access,
      ...{ address, folder, ledger, lists, secrets: options.secrets },
      maySeeMe: (other) => people.maySeeMe(other),
      onDidUsePreKey: this.renewing.schedule,
    });
  }

  private async publish(account: Account, insist: boolean): Promise<Engine> {
    const { pep, log, connection } = this.access;
    if (!connection.hasSession) throw new StanzaError('offline');
    if (!(await pep.isSupported())) throw new NoDeviceError('the server has no place for keys (PEP)');
    const engine = await this.engine();
    const deviceId = await engine.device.publish(insist);
    const wasRemoved = account.isRemoved;
    account.isRemoved = deviceId === undefined;
    if (deviceId === undefined) {
      if (!wasRemoved) log.problem('This device was removed from your account, so it gets no new encrypted messages.');
      this.changed.fire();
      throw new NoDeviceError('this device was removed from your account');
    }
    await account.ledger.change(() => ({ deviceId }));
    this.prepare();
    if (wasRemoved) this.changed.fire();
    return engine;
  }

  private async renew(): Promise<void> {
    const { account } = this;
    if (!account?.publishing) return;
    // A removed device looks too: a stale list may have brought it back, or another window may have reinstated it.
    if (!account.isRemoved) await account.publishing;
    // There are new sessions, too.
    this.changed.fire();
    const renewed = this.publish(account, false);
    await renewed.catch((error: unknown) => {
      if (error instanceof NoDeviceError) account.publishing = renewed;
      throw error;
    });
    if (this.access.connection.hasSession) account.publishing = renewed;
  }

  private advertise(feature: string): void {
    if (this.advertised.has(feature)) return;
    this.advertised.add(feature);
    this.access.discovery.advertise(feature);
  }

  /** Tells other Mercuries that this one can decrypt, or will once it has a device. */
  private describeSelf(): Element | undefined {
    return this.isInUse ? xml('decrypts', { xmlns: NS_SEALED, device: this.ledger?.value.deviceId }) : undefined;
  }
}
