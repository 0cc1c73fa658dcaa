// XEP-0163 and XEP-0223, on XEP-0060: items that an account publishes on its own server.
import { Emitter } from '../../base/emitter';
import { readAddress, type Address } from './address';
import type { Connection, Incoming } from './connection';
import type { Discovery } from './discovery';
import { hasCondition, tolerate } from './errors';
import { submitForm, type FormValues, NS_FORMS, readValues } from './forms';
import type { Iq, IqOptions } from './iq';
import { xml, type Child, type Element } from './xml';

const NS = 'http://jabber.org/protocol/pubsub';
const NS_OWNER = `${NS}#owner`;
export const NS_PUBSUB_EVENT = `${NS}#event`;
const ACCESS = 'pubsub#access_model';
const MAX_ITEMS = 'pubsub#max_items';
/** For a server that, like Openfire, does not know the value `max`. */
const MANY_ITEMS = '256';
const BULK: IqOptions = { lane: 'bulk' };

export interface PepItem {
  readonly id: string;
  readonly payload: Element | undefined;
}

export interface PepEvent {
  readonly owner: Address;
  readonly node: string;
  readonly items: readonly PepItem[];
  readonly retracted: readonly string[];
  readonly isCleared: boolean;
}

export const PRIVATE_NODE: FormValues = {
  [ACCESS]: 'whitelist',
  'pubsub#persist_items': 'true',
  'pubsub#max_items': 'max',
  'pubsub#send_last_published_item': 'never',
};

export class Pep {
  private readonly notified = new Emitter<PepEvent>();
  readonly onEvent = this.notified.event;
  private knowsMax = true;

  constructor(
    connection: Connection,
    private readonly iq: Iq,
    private readonly discovery: Discovery,
  ) {
    connection.onMessage((incoming) => this.receive(incoming));
    connection.onDidEndSession(() => (this.knowsMax = true));
  }

  /** Without publish options a server would make a private node readable by every contact. */
  async isSupported(): Promise<boolean> {
    const { identities, features } = await this.discovery.account();
    return identities.has('pubsub/pep') && features.has(`${NS}#publish-options`);
  }

  /** `options` are preconditions: the server publishes only to a node that is configured so. */
  async publish(node: string, id: string, payload: Element, options?: FormValues): Promise<void> {
    if (options?.[MAX_ITEMS] !== 'max') return this.publishWith(node, id, payload, options);
    try {
      if (this.knowsMax) return await this.publishWith(node, id, payload, options);
    } catch (error) {
      if (hasCondition(error, 'offline', 'remote-server-timeout')) throw error;
    }
    await this.publishWith(node, id, payload, { ...options, [MAX_ITEMS]: MANY_ITEMS });
    this.knowsMax = false;
  }

  private async publishWith(node: string, id: string, payload: Element, options?: FormValues): Promise<void> {
    const send = (required?: FormValues) => {
      const preconditions =
        required && xml('publish-options', {}, submitForm({ FORM_TYPE: `${NS}#publish-options`, ...required }));
      return this.iq.set(pubsub(NS, xml('publish', { node }, xml('item', { id }, payload)), preconditions));
    };
    try {
      await send(options);
    } catch (error) {
      // The node is configured otherwise, or the server, like ejabberd 23, takes few options as preconditions.
      if (!options || !hasCondition(error, 'conflict', 'resource-constraint', 'bad-request')) throw error;
      await this.iq
        .set(pubsub(NS_OWNER, xml('configure', { node }, nodeConfig(options))))
        .catch(async (refusal: unknown) => {
          if (!hasCondition(refusal, 'item-not-found')) throw refusal;
          await this.create(node, options);
        });
      await send({ [ACCESS]: options[ACCESS] ?? 'whitelist' });
    }
  }

  async retract(node: string, id: string): Promise<void> {
    await this.iq
      .set(pubsub(NS, xml('retract', { node, notify: 'true' }, xml('item', { id }))))
      .catch(tolerate('item-not-found'));
  }

  async items(node: string, owner?: Address, id?: string, options = BULK): Promise<PepItem[]> {
    const request = pubsub(NS, xml('items', { node }, id !== undefined && xml('item', { id })));
    return readItems((await this.iq.get(request, owner, options).catch(tolerate('item-not-found')))?.getChild('items'));
  }

  async subscribe(node: string, owner: Address, subscriber: Address): Promise<void> {
    await this.iq.set(pubsub(NS, xml('subscribe', { node, jid: subscriber })), owner, BULK);
  }

  async create(node: string, options: FormValues): Promise<void> {
    await this.iq.set(pubsub(NS, xml('create', { node }), xml('configure', {}, nodeConfig(options))));
  }

  /** Empty where the server does not tell. */
  async settings(node: string): Promise<Record<string, string | undefined>> {
    const answer = await this.iq
      .get(pubsub(NS_OWNER, xml('configure', { node })))
      .catch(tolerate('feature-not-implemented'));
    return readValues(answer?.getChild('configure')?.getChild('x', NS_FORMS));
  }

  async affiliate(node: string, people: readonly Address[], affiliation: 'member' | 'none'): Promise<void> {
    const affiliations = people.map((jid) => xml('affiliation', { jid, affiliation }));
    await this.iq.set(pubsub(NS_OWNER, xml('affiliations', { node }, affiliations)), undefined, BULK);
  }

  async delete(node: string): Promise<void> {
    await this.iq.set(pubsub(NS_OWNER, xml('delete', { node }))).catch(tolerate('item-not-found'));
  }

  /** Undefined when there is no such node. */
  async affiliations(node: string): Promise<Map<Address, string | undefined> | undefined> {
    const answer = await this.iq.get(pubsub(NS_OWNER, xml('affiliations', { node }))).catch(tolerate('item-not-found'));
    const listed = answer?.getChild('affiliations')?.getChildren('affiliation');
    return (
      listed &&
      new Map(
        listed.flatMap(({ attrs }) => {
          const address = readAddress(attrs.jid);
          return address ? [[address, attrs.affiliation] as const] : [];
        }),
      )
    );
  }

  private receive({ stanza, from }: Incoming): void {
    const [change] = stanza.getChild('event', NS_PUBSUB_EVENT)?.getChildElements() ?? [];
    // A device of the account is not its server.
    if (!change?.attrs.node || from.resource || stanza.attrs.type === 'error') return;
    this.notified.fire({
      owner: from.address,
      node: change.attrs.node,
      items: readItems(change),
      retracted: change.getChildren('retract').flatMap(({ attrs }) => attrs.id ?? []),
      isCleared: change.name === 'delete' || change.name === 'purge',
    });
  }
}

function pubsub(xmlns: string, ...children: Child[]): Element {
  return xml('pubsub', { xmlns }, children);
}

function nodeConfig(options: FormValues): Element {
  return submitForm({ FORM_TYPE: `${NS}#node_config`, ...options });
}

function readItems(items: Element | undefined): PepItem[] {
  return (
    items?.getChildren('item').map((item) => ({ id: item.attrs.id ?? '', payload: item.getChildElements()[0] })) ?? []
  );
}
