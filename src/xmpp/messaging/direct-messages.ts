// Direct messages, with the copies that keep an account's devices in step (XEP-0280).
import { ignoreFailure } from '../../base/async';
import { Emitter } from '../../base/emitter';
import { NS_PING } from '../contacts/device-info';
import { type Address, domainOf } from '../core/address';
import type { Incoming, Lane } from '../core/connection';
import type { Discovery } from '../core/discovery';
import { StanzaError, tolerate } from '../core/errors';
import { NS_PUBSUB_EVENT } from '../core/pep';
import { xml } from '../core/xml';
import { ArchiveFollower, type ArchiveAccess } from './archive';
import { fetchPage, NS_ARCHIVE, type Page } from './archive-pages';
import { attribute } from './attribution';
import { NS_CARBONS, readForwarded, writeMessage, type Envelope, type Message, NS_OFFLINE } from './envelope';
import type { MessageContent } from './message-content';

const EARLIER_PAGE_SIZE = 100;

export class DirectMessages {
  /** Whether `sendToArchive` is worth trying on this server. */
  canSkipQueue = false;
  private readonly caughtUp = new Emitter();
  readonly onDidCatchUp = this.caughtUp.event;

  private readonly follower: ArchiveFollower;

  constructor(
    private readonly access: ArchiveAccess,
    private readonly discovery: Discovery,
  ) {
    this.follower = new ArchiveFollower(access);
    access.connection.onDidStartSession(() => this.follower.hold());
    access.connection.onDidEndSession(() => this.follower.end());
    access.connection.onMessage((incoming) => this.receive(incoming));
  }

  /** Call after the first presence of a session: Prosody keeps offline messages back from a client that queries first. */
  async catchUp(wantsCopies: boolean): Promise<void> {
    const { connection, iq } = this.access;
    if (wantsCopies) iq.set(xml('enable', { xmlns: NS_CARBONS })).catch(ignoreFailure);
    this.learnOfQueue().catch(ignoreFailure);
    await this.follower.catchUp(connection.address, () => this.hasArchive());
    this.caughtUp.fire();
  }

  /** The page of a chat that ends just before an archive id, or its last. Undefined where the archive has no such. */
  async earlier(peer: Address, before = ''): Promise<Page | undefined> {
    if (!(await this.hasArchive())) return undefined;
    const query = { max: EARLIER_PAGE_SIZE, peer, before };
    const page = await fetchPage(this.access, this.access.connection.address, query).catch(tolerate('item-not-found'));
    for (const message of page?.messages ?? []) message.source = 'backlog';
    return page && { ...page, messages: await this.access.intake.screen(page.messages) };
  }

  send(to: string, envelope: Envelope, content: MessageContent, lane?: Lane): Promise<void> {
    return this.access.connection.send(writeMessage(to, envelope, content), lane);
  }

  /** Past the limited queue of someone who is away. Resolves to false when their archive did not take it. */
  async sendToArchive(to: Address, envelope: Envelope, content: MessageContent): Promise<boolean> {
    const { connection, iq } = this.access;
    const id = `${envelope.id}-archive`;
    let isTaken = true;
    const listening = connection.onMessage(({ stanza: { attrs }, from }) => {
      if (attrs.type === 'error' && attrs.id === id && from.address === to) isTaken = false;
    });
    try {
      // A bounce from this server comes before the answer to a later question.
      await Promise.all([
        this.send(to, { ...envelope, id, skipsQueue: true }, content, 'bulk'),
        iq.get(xml('ping', { xmlns: NS_PING }), domainOf(to), { lane: 'bulk' }).catch(tolerate('service-unavailable')),
      ]);
      return isTaken;
    } finally {
      listening.dispose();
    }
  }

  post(to: string, envelope: Envelope, content: MessageContent, lane?: Lane): void {
    this.access.connection.post(writeMessage(to, envelope, content), lane);
  }

  /** Tells the sender that a message was not taken. A copy is never refused, as another device has the message. */
  refuse({ peer, resource, id, source }: Message, condition: string): void {
    if (source !== 'live') return;
    const to = resource ? `${peer}/${resource}` : peer;
    this.access.connection.post(xml('message', { to, id, type: 'error' }, new StanzaError(condition).toElement()));
  }

  private async learnOfQueue(): Promise<void> {
    this.canSkipQueue = (await this.hasArchive()) && (await this.discovery.server()).features.has(NS_OFFLINE);
  }

  private async hasArchive(): Promise<boolean> {
    return (await this.discovery.account()).features.has(NS_ARCHIVE);
  }

  private receive({ stanza, from }: Incoming): void {
    if (
      stanza.attrs.type === 'groupchat' ||
      stanza.getChild('result', NS_ARCHIVE) ||
      stanza.getChild('event', NS_PUBSUB_EVENT)
    )
      return;
    const own = this.access.connection.address;
    const carbon = stanza.getChild('received', NS_CARBONS) ?? stanza.getChild('sent', NS_CARBONS);
    if (!carbon) return this.follower.receive(own, attribute({ stanza, from, way: 'live' }, own));
    const copy = this.access.iq.isOwnServer(from) ? readForwarded(carbon) : undefined;
    if (copy?.from && copy.stanza.attrs.type !== 'groupchat')
      this.follower.receive(own, attribute({ stanza: copy.stanza, from: copy.from, way: 'carbon' }, own));
  }
}
