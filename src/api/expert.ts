import { logFailure } from '../base/log';
import type { Messenger } from '../core/mercury';
import { parseAddress } from '../xmpp/core/address';
import {
  answerCustomRequests,
  checkCustomNamespace,
  checkCustomPayload,
  sendCustomRequest,
} from '../xmpp/core/custom-requests';
import { StanzaError } from '../xmpp/core/errors';
import type { Facades } from './facades';
import type * as api from './mercury';

const TIMEOUT_MS = 30_000;

export function expertFacade({ xmpp, presence, chats, log }: Messenger, facades: Facades): api.Expert {
  const deviceOf = ({ address }: api.Buddy): string => {
    const [device] = presence.roster.get(parseAddress(address)).devices;
    if (!device) throw new StanzaError('recipient-unavailable');
    return `${address}/${device.resource}`;
  };
  return Object.freeze<api.Expert>({
    async send(chat, text, payloads) {
      const real = facades.realChat(chat);
      await real.sent(real.send(text, { payloads: payloads.map(checkCustomPayload) }));
    },
    onDidReceivePayload(namespace, listener) {
      checkCustomNamespace(namespace);
      return presence.inbox.onMessage(({ payloads = [], isMine, source, sender, peer }) => {
        if (isMine || source === 'backlog') return undefined;
        const wanted = payloads.filter((payload) => payload.namespace === namespace);
        if (wanted.length === 0) return undefined;
        return Promise.all(wanted.map((payload) => listener(structuredClone(payload), facades.buddy(sender ?? peer))));
      });
    },
    filterMessages: (keep) =>
      chats.addFilter(({ peer, body, payloads = [] }) => {
        try {
          // Only a clear no drops a message, so a filter that returns nothing or a promise loses none.
          return (
            !body || (keep({ address: peer, text: body, payloads: structuredClone(payloads) }) as unknown) !== false
          );
        } catch (error) {
          logFailure(log, 'The message filter of another extension failed')(error);
          return true;
        }
      }),
    request: async (to, type, payload, timeoutMs = TIMEOUT_MS) =>
      sendCustomRequest(xmpp.iq, typeof to === 'string' ? to : deviceOf(to), type, payload, timeoutMs),
    answer: (namespace, handler, timeoutMs = TIMEOUT_MS) =>
      answerCustomRequests(xmpp, namespace, {
        timeoutMs,
        mayAsk: (address) => presence.roster.maySeeMe(address),
        answer: async (payload, from, type) => handler(payload, facades.buddy(from), type),
      }),
  });
}
