// A request that goes by OMEMO, and brings the key for its answer. See docs/protocol.md.
import { randomBytes } from 'node:crypto';
import { box, bytesOf, textOf, unbox } from '../../crypto/symmetric';
import type { Address } from '../core/address';
import { xml, type Element } from '../core/xml';
import type { Cipher, KnownDevice } from './cipher';
import { pack, unpack } from './content';
import { readEncrypted, writeEncrypted } from './elements';
import { NS_SEALED } from './namespaces';
import type { Receiver } from './receiver';

export class RequestSeal {
  constructor(
    private readonly cipher: Cipher,
    private readonly receiver: Receiver,
  ) {}

  async seal(
    readers: readonly KnownDevice[],
    payload: Element,
  ): Promise<{ request: Element; openAnswer: (answer: Element | undefined) => Element | undefined }> {
    const key = randomBytes(32);
    const encrypted = await this.cipher.encrypt(readers, { annex: pack([payload, xml('key', {}, textOf(key))]) });
    return {
      request: xml('request', { xmlns: NS_SEALED }, writeEncrypted(encrypted)),
      openAnswer: (answer) => unpack(unbox(key, bytesOf(answer?.getText() ?? '')))[0],
    };
  }

  async open(
    from: Address,
    request: Element,
  ): Promise<{ payload: Element | undefined; identity: string; sealAnswer: (answer: Element | undefined) => Element }> {
    const { annex = Buffer.alloc(0), identity } = await this.receiver.decrypt(from, readEncrypted(request), {});
    const [payload, key] = unpack(annex);
    const sealAnswer = (answer: Element | undefined): Element =>
      xml('answer', { xmlns: NS_SEALED }, textOf(box(bytesOf(key?.getText() ?? ''), pack(answer ? [answer] : []))));
    return { payload, identity, sealAnswer };
  }
}
