// All of OMEMO that needs keys. It is loaded when a device is first needed.
import { randomBytes } from 'node:crypto';
import { digest } from '../../base/text';
import { bytesOf, textOf } from '../../crypto/symmetric';
import type { StoreFolder } from '../../store/folder';
import { withLock } from '../../store/lock';
import type { Address } from '../core/address';
import type { Pep } from '../core/pep';
import { xml, type Element } from '../core/xml';
import type { MessageContent } from '../messaging/message-content';
import { Cipher, type KnownDevice } from './cipher';
import { splitContent } from './content';
import { writeEncrypted, type Encrypted } from './elements';
import type { Ledger } from './ledger';
import { NS_OMEMO } from './namespaces';
import { OwnDevice } from './own-device';
import { Receiver, type ReceiverAccess } from './receiver';
import { RequestSeal } from './request-seal';
import { StateSeal } from './state-seal';
import { Vault } from './vault';

export interface SecretStore {
  get(name: string): PromiseLike<string | undefined>;
  store(name: string, value: string): PromiseLike<void>;
}

export interface EngineAccess extends Omit<ReceiverAccess, 'cipher'> {
  readonly folder: StoreFolder;
  readonly pep: Pep;
  readonly secrets: SecretStore | undefined;
}

/** The message as one account gets it, or without an address, as all of them do. */
export type EncryptedCopies = (only?: Address) => MessageContent;

const FALLBACK = 'This message is encrypted with OMEMO, which your client cannot read.';

export class Engine {
  readonly cipher: Cipher;
  readonly device: OwnDevice;
  readonly receiver: Receiver;
  readonly states: StateSeal;
  readonly requests: RequestSeal;

  private constructor(
    access: EngineAccess,
    readonly vault: Vault,
  ) {
    const { address, pep, lists, ledger } = access;
    this.cipher = new Cipher(address, vault, pep, lists, ledger);
    this.device = new OwnDevice(address, vault, pep, lists);
    this.receiver = new Receiver({ ...access, cipher: this.cipher });
    this.states = new StateSeal(vault, this.cipher, this.receiver, pep);
    this.requests = new RequestSeal(this.cipher, this.receiver);
  }

  static async open(access: EngineAccess): Promise<Engine> {
    const { folder, secrets, ledger, log } = access;
    const secret = secrets && (await secretOf(folder, ledger, secrets));
    // One folder can be reached from two machines, each with its own secrets. They are then two devices.
    const name = secret ? `device-${digest(secret, 8)}.json` : 'device.json';
    return new Engine(access, new Vault(folder.file(name), secret ? bytesOf(secret) : undefined, log));
  }

  async encrypt(targets: readonly KnownDevice[], content: MessageContent): Promise<EncryptedCopies> {
    const { outside, inside } = splitContent(content);
    const encrypted = await this.cipher.encrypt(targets, inside);
    return (only) => {
      const keys = encrypted.keys.filter((_, index) => only === undefined || targets[index]?.address === only);
      return { body: inside.body && FALLBACK, ciphertext: [...outside, ...announce({ ...encrypted, keys })] };
    };
  }
}

/** With XEP-0380, which tells a client that cannot read it what it is. */
function announce(encrypted: Encrypted): Element[] {
  const hint = xml('encryption', { xmlns: 'urn:xmpp:eme:0', namespace: NS_OMEMO, name: 'OMEMO' });
  return [...writeEncrypted(encrypted), ...(encrypted.body ? [hint] : [])];
}

async function secretOf(folder: StoreFolder, ledger: Ledger, secrets: SecretStore): Promise<string> {
  const nameOf = (storeId = ''): string => `device-keys:${storeId}`;
  const { storeId } = ledger.value;
  let secret = storeId && (await secrets.get(nameOf(storeId)));
  await withLock(
    folder.file('device-secret'),
    () => !secret,
    async () => {
      const stored = await ledger.change((current) => ({ storeId: current.storeId ?? randomBytes(8).toString('hex') }));
      secret = await secrets.get(nameOf(stored.storeId));
      if (secret) return;
      secret = textOf(randomBytes(32));
      await secrets.store(nameOf(stored.storeId), secret);
    },
  );
  if (!secret) throw new Error('the secret storage keeps nothing');
  return secret;
}
