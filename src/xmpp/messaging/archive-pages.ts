// XEP-0313 with XEP-0059: reading an account's or a room's archive, a page at a time.
import { randomUUID } from 'node:crypto';
import type { Address } from '../core/address';
import type { Connection } from '../core/connection';
import { submitForm } from '../core/forms';
import type { Iq } from '../core/iq';
import { childText, isTrue, textElement, writeTime, xml } from '../core/xml';
import { attribute, type Arrival } from './attribution';
import { readForwarded, type Message } from './envelope';

export const NS_ARCHIVE = 'urn:xmpp:mam:2';
const NS_PAGING = 'http://jabber.org/protocol/rsm';

export interface PageQuery {
  readonly max: number;
  readonly after?: string;
  /** Empty asks for the last page. */
  readonly before?: string;
  readonly since?: number;
  readonly peer?: Address;
}

export interface Page {
  readonly messages: Message[];
  readonly first: string | undefined;
  readonly last: string | undefined;
  /** There is nothing further in the direction that was asked for. */
  readonly isComplete: boolean;
}

export async function fetchPage(
  { connection, iq }: { connection: Connection; iq: Iq },
  archive: Address,
  { max, after, before, since, peer }: PageQuery,
  read = (arrival: Arrival): Message => attribute(arrival, connection.address),
): Promise<Page> {
  const own = connection.address;
  const queryid = randomUUID();
  const messages: Message[] = [];
  const collecting = connection.onMessage(({ stanza, from }) => {
    const result = stanza.getChild('result', NS_ARCHIVE);
    const forwarded =
      result?.attrs.queryid === queryid && from.address === archive && !from.resource && readForwarded(result);
    if (!forwarded || !forwarded.from) return;
    // A room's archive speaks for that room alone, and the account's for no room.
    const isRoomMessage = forwarded.stanza.attrs.type === 'groupchat';
    if (archive === own ? isRoomMessage : !isRoomMessage || forwarded.from.address !== archive) return;
    const message = read({ ...forwarded, from: forwarded.from, way: 'archive' });
    message.archiveId = result.attrs.id;

    messages.push(message);
  });

  try {
    const fields = { ...(since !== undefined && { start: writeTime(since) }), ...(peer && { with: peer }) };
    const filter = Object.keys(fields).length > 0 && submitForm({ FORM_TYPE: NS_ARCHIVE, ...fields });
    const paging = [
      xml('max', {}, String(max)),
      textElement('after', after),
      before !== undefined && xml('before', {}, before),
    ];
    const end = await iq.set(
      xml('query', { xmlns: NS_ARCHIVE, queryid }, filter, xml('set', { xmlns: NS_PAGING }, paging)),
      archive === own ? undefined : archive,
    );
    const [first, last] = ['first', 'last'].map((name) => childText(end?.getChild('set', NS_PAGING), name));
    // A server that never says so must not be asked for ever.
    const isStuck =
      before === undefined ? last === undefined || last === after : first === undefined || first === before;
    return { messages, first, last, isComplete: isTrue(end?.attrs.complete) || isStuck };
  } finally {
    collecting.dispose();
  }
}
