// Turns an encrypted message into a readable one, or says why it cannot be. It never waits for the network.
import { randomUUID } from 'node:crypto';
import { describeError, logFailure, type Log } from '../../base/log';
import { CryptoError, type CryptoFault } from '../../crypto/symmetric';
import type { Address } from '../core/address';
import type { Connection } from '../core/connection';
import type { Element } from '../core/xml';
import { writeMessage, type Message } from '../messaging/envelope';
import { nameOf, NotForThisDevice, type Cipher, type DeviceAddress, type Opened } from './cipher';
import { joinContent } from './content';
import type { DeviceLists } from './device-lists';
import { readEncrypted, writeEncrypted, type Encrypted } from './elements';
import { isTrusted, type Ledger } from './ledger';

const REASONS: Record<CryptoFault, string> = {
  malformed: 'it is malformed',
  unauthentic: 'it was altered, or belongs to a session that this device has lost',
  repeated: 'its key has been used already',
  'too far ahead': 'too many messages before it are missing',
  'no session': 'it belongs to a session that this device does not have',
  'unknown prekey': 'it was made with a key that this device no longer has',
};
/** One new session answers a whole run of messages in a broken one. */
const MEND_EVERY_MS = 60_000;

export interface ReceiverAccess {
  readonly address: Address;
  readonly connection: Connection;
  readonly cipher: Cipher;
  readonly ledger: Ledger;
  readonly lists: DeviceLists;
  readonly log: Log;
  /** An answer tells that the user is here, which a stranger must not learn. */
  readonly maySeeMe: (address: Address) => boolean;
  readonly onDidUsePreKey: () => void;
}

export class Receiver {
  private readonly mendedAt = new Map<string, number>();

  constructor(private readonly access: ReceiverAccess) {}

  /** False for a message that holds nothing for a person. */
  async open(message: Message, stanza: Element): Promise<boolean> {
    const { cipher, address } = this.access;
    const isForPerson = message.encryption !== undefined;
    try {
      const encrypted = readEncrypted(stanza);
      const sender = message.sender ?? (await cipher.ownerOf(encrypted.sender));
      if (!sender) throw new Error('the room does not say who sent it');
      const isOwn = sender === address && encrypted.sender === (await cipher.self()).id;
      const opened = await this.decrypt(sender, encrypted, { message }).catch((error: unknown) => {
        if (isOwn && error instanceof NotForThisDevice) return undefined;
        throw error;
      });
      // What this device sent is in its history already.
      if (!opened || !(opened.body ?? opened.annex)) return false;
      const { event, snippet, subject, attachment, payloads, ...content } = joinContent(stanza, opened, message.time);
      const trust = isOwn ? 'verified' : this.access.ledger.trustIn(sender, opened.identity);
      const cleared = { encryption: undefined, retracts: undefined, reactions: undefined };
      Object.assign(message, cleared, content, { event, snippet, subject, attachment, payloads, sender });
      message.isMine = sender === address;
      message.protection = isTrusted(trust) ? 'encrypted' : 'untrusted';
      return true;
    } catch (error) {
      message.undecryptable = reasonOf(error);
      return isForPerson;
    }
  }

  /** Keeps the session in order as well: a new one is answered, and a broken one is replaced. */
  async decrypt(
    sender: Address,
    encrypted: Encrypted,
    { message, slot }: { message?: Message; slot?: string },
  ): Promise<Opened> {
    const { cipher, ledger, lists, log, maySeeMe } = this.access;
    const from = { address: sender, id: encrypted.sender };
    const mayAnswer = maySeeMe(sender) || message?.type === 'groupchat';
    const report = logFailure(log, `A session with ${sender} was not renewed`);
    try {
      const opened = await cipher.decrypt(sender, encrypted, slot);
      if (mayAnswer) await ledger.noteInUse([{ address: sender, identity: opened.identity }]).catch(report);
      lists.noteDevice(sender, from.id);
      if (opened.wantsAnswer) this.access.onDidUsePreKey();
      if (opened.wantsAnswer && mayAnswer) this.answer(from).catch(report);
      return opened;
    } catch (error) {
      const isBroken = error instanceof CryptoError && error.fault !== 'malformed' && message?.source !== 'backlog';
      // A live message with a used key comes from a sender whose keys were restored. In an archive it is just old.
      const isOld = error instanceof CryptoError && error.fault === 'repeated' && message?.source === 'archive';
      if (isBroken && !isOld) this.mend(from, mayAnswer).catch(report);
      throw error;
    }
  }

  private async mend(device: DeviceAddress, mayAnswer: boolean): Promise<void> {
    for (const [name, at] of this.mendedAt) if (Date.now() - at > MEND_EVERY_MS) this.mendedAt.delete(name);
    if (this.mendedAt.has(nameOf(device))) return;
    this.mendedAt.set(nameOf(device), Date.now());
    await this.access.cipher.abandon(device);
    if (mayAnswer) await this.answer(device);
  }

  /** With an empty message, which moves the ratchet and tells nothing. */
  private async answer(to: DeviceAddress): Promise<void> {
    const { cipher, connection } = this.access;
    const device = await cipher.find(to);
    if (!device || device.trust === 'refused') return;
    const encrypted = writeEncrypted(await cipher.encrypt([device], {}));
    const envelope = { id: randomUUID(), type: 'chat', storage: 'store' } as const;
    connection.post(writeMessage(to.address, envelope, { ciphertext: encrypted }), 'bulk');
  }
}

function reasonOf(error: unknown): string {
  if (error instanceof NotForThisDevice) return 'it was not encrypted for this device';
  return error instanceof CryptoError ? REASONS[error.fault] : describeError(error).replace(/\.$/, '');
}
