// RFC 6120 section 7 and XEP-0198: binding a new session, or resuming the last one.
import { randomBytes } from 'node:crypto';
import { readJid } from '../core/address';
import { ConnectionError, StanzaError } from '../core/errors';
import { childText, isTrue, readCount, xml, type Element } from '../core/xml';
import type { Stream } from './stream';

export const NS_SM = 'urn:xmpp:sm:3';
const NS_BIND = 'urn:ietf:params:xml:ns:xmpp-bind';
const RESOURCE_PREFIX = 'mercury-';

export interface Session {
  readonly resource: string;
  /** Whether the server counts stanzas for us. */
  readonly isManaged: boolean;
  resumeId: string | undefined;
  /** Counts the streams that it has had. */
  stream: number;
  received: number;
  /** How many of those are stored, and may be acknowledged. */
  handled: number;
}

export function isMercuryResource(resource: string): boolean {
  return resource.startsWith(RESOURCE_PREFIX);
}

/** `handled` is the number of our stanzas that the server took. It may say so even as it refuses to resume. */
export async function resume(stream: Stream, session: Session): Promise<{ resumed: boolean; handled?: number }> {
  if (!session.resumeId || !stream.features.getChild('sm', NS_SM)) return { resumed: false };
  session.stream++;
  session.received = session.handled;
  const answer = await stream.exchange(xml('resume', { xmlns: NS_SM, previd: session.resumeId, h: session.received }));
  return { resumed: answer.is('resumed', NS_SM), handled: readCount(answer.attrs.h) };
}

/** `early` holds stanzas that came before counting began. */
export async function bind(stream: Stream): Promise<{ session: Session; early: Element[] }> {
  const early: Element[] = [];
  const ask = async (question: Element, isAnswer: (element: Element) => boolean): Promise<Element> => {
    let element = await stream.exchange(question);
    for (; !isAnswer(element); element = await stream.next()) early.push(element);
    return element;
  };
  // Random, so that windows do not evict each other, and the name of the machine stays private.
  const wanted = xml('resource', {}, RESOURCE_PREFIX + randomBytes(4).toString('hex'));
  const bound = await ask(
    xml('iq', { type: 'set', id: 'bind' }, xml('bind', { xmlns: NS_BIND }, wanted)),
    ({ attrs }) => attrs.id === 'bind',
  );
  const resource = readJid(childText(bound.getChild('bind', NS_BIND), 'jid'))?.resource;
  if (!resource) throw new ConnectionError('protocol', `The server gave no session: ${StanzaError.of(bound).message}.`);
  const enabled =
    stream.features.getChild('sm', NS_SM) &&
    (await ask(xml('enable', { xmlns: NS_SM, resume: 'true' }), (element) => element.getNS() === NS_SM));
  const resumeId = isTrue(enabled?.attrs.resume) ? enabled?.attrs.id : undefined;
  return {
    session: { resource, isManaged: enabled?.name === 'enabled', resumeId, stream: 0, received: 0, handled: 0 },
    early,
  };
}
