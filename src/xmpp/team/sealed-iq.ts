// Requests and answers that the server cannot read or forge, with the calls of plain ones.
import { ignoreFailure } from '../../base/async';
import type { Disposable } from '../../base/lifecycle';
import { readAddress } from '../core/address';
import { StanzaError } from '../core/errors';
import type { Iq, IqHandler, IqOptions } from '../core/iq';
import type { Element } from '../core/xml';
import { isTrusted } from '../omemo/ledger';
import { NS_SEALED } from '../omemo/namespaces';
import type { Omemo } from '../omemo/omemo';

export class SealedIq implements Pick<Iq, 'get' | 'handle'> {
  constructor(
    private readonly iq: Iq,
    private readonly omemo: Omemo,
  ) {}

  async get(payload: Element, to?: string, options?: IqOptions): Promise<Element | undefined> {
    const address = readAddress(to);
    const [reach] = address ? await this.omemo.reach([address]) : [];
    if (!reach?.trusted.length) throw reach?.failure ?? new Error(`You trust no device of ${address ?? 'theirs'}.`);
    const { request, openAnswer } = await (await this.omemo.engine()).requests.seal(reach.trusted, payload);
    return openAnswer(await this.iq.get(request, to, options));
  }

  /** For one namespace, since the server sees the same one for all. */
  handle(type: 'get' | 'set', xmlns: string, handler: IqHandler): Disposable {
    const { omemo } = this;
    return this.iq.handle(type, NS_SEALED, async (request, from) => {
      const opened = omemo.hasDevice
        ? await (await omemo.engine()).requests.open(from.address, request).catch(ignoreFailure)
        : undefined;
      if (opened?.payload?.getNS() !== xmlns) throw new StanzaError('service-unavailable');
      if (!isTrusted(omemo.ledger?.trustIn(from.address, opened.identity) ?? 'undecided'))
        throw new StanzaError('forbidden');
      return opened.sealAnswer(await handler(opened.payload, from));
    });
  }
}
