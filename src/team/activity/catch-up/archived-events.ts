// A group's events, read back from the server, for a program that keeps none.
import { groupBy, uniqueBy } from '../../../base/collections';
import { explainFailure } from '../../../base/log';
import { plural } from '../../../base/text';
import type { XmppClient } from '../../../xmpp/client';
import type { Address } from '../../../xmpp/core/address';
import { hasCondition } from '../../../xmpp/core/errors';
import { fetchPage, NS_ARCHIVE, type Page, type PageQuery } from '../../../xmpp/messaging/archive-pages';
import type { Message } from '../../../xmpp/messaging/envelope';
import { EVENT_MESSAGE_PREFIX } from '../../events/message-id';
import { isSealed } from '../../group/group';
import type { Project } from '../../project';
import type { Told } from './digest';
import { describeMoment } from './period';

export interface ArchivedEvents {
  /** Oldest first. */
  readonly events: readonly Told[];
  /** What was not read, as sentences. */
  readonly unseen: readonly string[];
  /** Whether an archive could not be read at all. */
  readonly hasFailed: boolean;
}

interface Archive {
  readonly name: string;
  /** Where the group's events go as a rule. */
  readonly isUsual: boolean;
  readonly open: () => Promise<(query: PageQuery) => Promise<Page>>;
}

const PAGE_SIZE = 250;

/** A group with a room sends directly whenever the room cannot be used, so both archives are read. */
export async function readArchivedEvents(xmpp: XmppClient, project: Project, since: number): Promise<ArchivedEvents> {
  const group = project.requireGroup();
  const { teammates } = project.membership;
  const isOfGroup = ({ sender, event, id, encryption }: Message): boolean =>
    teammates.some((member) => member === sender) &&
    (encryption ? id?.startsWith(EVENT_MESSAGE_PREFIX) === true : event?.group === group.id);
  const found: Message[] = [];
  const unseen: string[] = [];
  let hasFailed = false;
  for (const { name, isUsual, open } of archivesOf(xmpp, project, group.room)) {
    try {
      const read = await open();
      for await (const messages of pagesSince(read, since)) found.push(...messages.filter(isOfGroup));
      const [oldest] = isUsual ? (await read({ max: 1 })).messages : [];
      if (oldest && oldest.time > since) unseen.push(`${name} holds nothing before ${describeMoment(oldest.time)}.`);
    } catch (error) {
      if (hasCondition(error, 'offline')) throw error;
      unseen.push(explainFailure(`${name} was not read`, error));
      hasFailed = true;
    }
  }
  found.sort((a, b) => a.time - b.time);
  // As backlog, a message that this device cannot open does not make it start a new session with the sender.
  for (const message of found) message.source = 'backlog';
  await project.clone.sealing.settled();
  await xmpp.intake.screen(found);
  const faultOf = (message: Message): string | undefined => whyUnusable(message, isSealed(group));
  for (const [fault, messages] of groupBy(found, faultOf))
    if (fault) unseen.push(`${plural(messages.length, 'event')} from members ${fault}.`);
  const events = found.flatMap((message) => {
    const { sender, event, body } = message;
    return sender && event && !faultOf(message) ? [{ from: sender, event, body }] : [];
  });
  return { events: uniqueBy(events, ({ from, event }) => `${from} ${event.id}`), unseen, hasFailed };
}

function archivesOf(xmpp: XmppClient, project: Project, roomAddress: Address | undefined): Archive[] {
  const own: Archive = {
    name: 'Your archive on the server',
    isUsual: !roomAddress,
    async open() {
      if (!(await xmpp.discovery.account()).features.has(NS_ARCHIVE)) throw new Error('the server keeps none');
      return (query) => fetchPage(xmpp, xmpp.connection.address, query);
    },
  };
  if (!roomAddress) return [own];
  const ofRoom: Archive = {
    name: `The archive of the room ${roomAddress}`,
    isUsual: true,
    async open() {
      await project.clone.room.route();
      const room = xmpp.rooms.get(roomAddress);
      if (room.state.kind === 'refused') throw room.state.error;
      if (!room.features.isArchived) throw new Error('the room keeps none');
      if (!room.features.showsAddresses) throw new Error('the room hides who wrote what');
      return (query) => fetchPage(xmpp, roomAddress, query, (arrival) => room.attribute(arrival));
    },
  };
  return [own, ofRoom];
}

async function* pagesSince(read: (query: PageQuery) => Promise<Page>, since: number): AsyncGenerator<Message[]> {
  let page: Page | undefined;
  do {
    page = await read({ max: PAGE_SIZE, since, after: page?.last });
    yield page.messages;
  } while (!page.isComplete);
}

/** Follows "3 events from members". */
function whyUnusable({ undecryptable, protection, event }: Message, mustBeSealed: boolean): string | undefined {
  if (undecryptable)
    return `cannot be read here, because ${undecryptable}. A sealed event opens only on the devices that you had when it was sent, so try Catch Me Up in your editor`;
  if (protection === 'untrusted') return 'came from a device that you do not trust, and cannot be counted';
  return !protection && (mustBeSealed || !event)
    ? 'came unencrypted, and cannot be counted in a sealed group'
    : undefined;
}
