// Direct messages, with the copies that keep an account's devices in step (XEP-0280).
import { ignoreFailure } from '../../base/async';
import { Emitter } from '../../base/emitter';
import type { Address } from '../core/address';
import type { Incoming, Lane } from '../core/connection';
import type { Discovery } from '../core/discovery';
import { StanzaError, tolerate } from '../core/errors';
import { NS_PUBSUB_EVENT } from '../core/pep';
import { xml } from '../core/xml';
import { ArchiveFollower, type ArchiveAccess } from './archive';
import { fetchPage, NS_ARCHIVE, type Page } from './archive-pages';
import { NS_CARBONS, readForwarded, readMessage, writeMessage, type Envelope, type Message } from './envelope';
import type { MessageContent } from './message-content';

const EARLIER_PAGE_SIZE = 100;

export class DirectMessages {
  private readonly received = new Emitter<Message>();
  /** In the order sent. The same message can come again, so a keeper must know it by its id. */
  readonly onMessage = this.received.event;
  private readonly caughtUp = new Emitter();
  readonly onDidCatchUp = this.caughtUp.event;

  private readonly follower: ArchiveFollower;

  constructor(
    private readonly access: ArchiveAccess,
    private readonly discovery: Discovery,
  ) {
    this.follower = new ArchiveFollower(access, (message) => this.received.fire(message));
    access.connection.onDidStartSession(() => this.follower.hold());
    access.connection.onDidEndSession(() => this.follower.end());
    access.connection.onMessage((incoming) => this.receive(incoming));
  }

  /** Call after the first presence of a session: Prosody keeps offline messages back from a client that queries first. */
  async catchUp(wantsCopies: boolean): Promise<void> {
    const { connection, iq } = this.access;
    if (wantsCopies) iq.set(xml('enable', { xmlns: NS_CARBONS })).catch(ignoreFailure);
    await this.follower.catchUp(connection.address, () => this.hasArchive());
    this.caughtUp.fire();
  }

  /** The page of a chat that ends just before an archive id, or its last. Undefined where the archive has no such. */
  async earlier(peer: Address, before = ''): Promise<Page | undefined> {
    if (!(await this.hasArchive())) return undefined;
    const query = { max: EARLIER_PAGE_SIZE, peer, before };
    const page = await fetchPage(this.access, this.access.connection.address, query).catch(tolerate('item-not-found'));
    for (const message of page?.messages ?? []) message.source = 'backlog';
    return page;
  }

  send(to: string, envelope: Envelope, content: MessageContent, lane?: Lane): Promise<void> {
    return this.access.connection.send(writeMessage(to, envelope, content), lane);
  }

  post(to: string, envelope: Envelope, content: MessageContent): void {
    this.access.connection.post(writeMessage(to, envelope, content));
  }

  /** Tells the sender that a message was not taken. A copy is never refused, as another device has the message. */
  refuse({ peer, resource, id, source }: Message, condition: string): void {
    if (source !== 'live') return;
    const to = resource ? `${peer}/${resource}` : peer;
    this.access.connection.post(xml('message', { to, id, type: 'error' }, new StanzaError(condition).toElement()));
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
    if (!carbon) return this.follower.receive(own, readMessage(stanza, from, own, 'live'));
    const copy = this.access.iq.isOwnServer(from) ? readForwarded(carbon) : undefined;
    if (copy?.from && copy.stanza.attrs.type !== 'groupchat')
      this.follower.receive(own, readMessage(copy.stanza, copy.from, own, 'carbon'));
  }
}
