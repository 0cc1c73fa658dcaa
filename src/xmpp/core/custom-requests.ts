// Requests in the namespaces of other extensions.
import { withDeadline } from '../../base/async';
import { Owner, type Disposable } from '../../base/lifecycle';
import { isReservedNamespace } from '../messaging/message-content';
import { readJid, type Address } from './address';
import type { Discovery } from './discovery';
import { StanzaError } from './errors';
import type { Iq } from './iq';
import { readPayload, writePayload, type Payload } from './payload';

type RequestType = 'get' | 'set';

export interface Answerer {
  readonly timeoutMs: number;
  readonly mayAsk: (address: Address) => boolean;
  readonly answer: (payload: Payload, from: Address, type: RequestType) => Promise<Payload | undefined>;
}

/** With XMPP's own namespaces, an extension could change the password or forge an event. */
export function checkCustomNamespace(namespace: unknown): void {
  if (typeof namespace !== 'string' || !namespace) throw new Error('A payload needs a namespace of your own.');
  if (isReservedNamespace(namespace))
    throw new Error(`The namespace ${namespace} belongs to XMPP or to Mercury. Use one of your own.`);
}

/** Returns a plain copy, which its maker can no longer change. */
export function checkCustomPayload(payload: Payload): Payload {
  const copy = readPayload(writePayload(payload));
  checkCustomNamespace(copy.namespace);
  return copy;
}

export async function sendCustomRequest(
  iq: Iq,
  to: string,
  type: RequestType,
  payload: Payload,
  timeoutMs: number,
): Promise<Payload | undefined> {
  if (!readJid(to)) throw new Error(`"${to}" is not an address.`);
  const answer = await iq[type === 'set' ? 'set' : 'get'](writePayload(checkCustomPayload(payload)), to, { timeoutMs });
  return answer && readPayload(answer);
}

export function answerCustomRequests(
  { iq, discovery }: { iq: Iq; discovery: Discovery },
  namespace: string,
  { timeoutMs, mayAsk, answer }: Answerer,
): Disposable {
  checkCustomNamespace(namespace);
  const owner = new Owner();
  for (const type of ['get', 'set'] as const) {
    owner.own(
      iq.handle(type, namespace, async (request, { address }) => {
        if (!mayAsk(address)) throw new StanzaError('service-unavailable');
        const result = await withDeadline(answer(readPayload(request), address, type), timeoutMs, StanzaError.timeout);
        return result && writePayload(checkCustomPayload(result));
      }),
    );
  }
  owner.own(discovery.advertise(namespace));
  return owner;
}
