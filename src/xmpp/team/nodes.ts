// Each member keeps a group's state in a PEP node that only the group's members may read.
import { randomUUID } from 'node:crypto';
import { ignoreFailure } from '../../base/async';
import { without } from '../../base/collections';
import { Emitter } from '../../base/emitter';
import { digest } from '../../base/text';
import type { Address } from '../core/address';
import type { Connection } from '../core/connection';
import type { Discovery } from '../core/discovery';
import { tolerate } from '../core/errors';
import { PRIVATE_NODE, type Pep, type PepEvent, type PepItem } from '../core/pep';
import { xml, type Element } from '../core/xml';
import { NodeInterest } from './interest';
import { NodeReaders } from './readers';
import { readTeamState, writeTeamState, type TeamState } from './state';
import { NS_MERCURY } from './values';

export interface NodeChange {
  readonly member: Address;
  readonly node: string;
  /** By item id. An item that is gone is undefined. */
  readonly items: ReadonlyMap<string, TeamState | undefined>;
  /** `items` are `some` that changed, or `all` that there are. `closed` is a node that is gone, or refuses us. */
  readonly kind: 'some' | 'all' | 'closed';
}

export type SealedItem = Element;
export type SealedChange = Omit<NodeChange, 'items'> & { readonly items: ReadonlyMap<string, SealedItem | undefined> };

/** Outlasts the process. A reader who was refused does not ask again until they are told that the node has opened. */
export interface OpeningRecord {
  isOpeningUntold(): Promise<boolean>;
  /** Resolves with what to call once all have been told. */
  noteOpening(): Promise<() => Promise<unknown>>;
}

const SEALED_PREFIX = `${NS_MERCURY}:sealed:`;
const NODE_OPTIONS = {
  ...PRIVATE_NODE,
  'pubsub#max_items': '64',
  'pubsub#notify_retract': 'true',
  'pubsub#notify_delete': 'true',
};
/** What a server answers when the node is missing or closed to us. */
const UNREADABLE = [
  'item-not-found',
  'forbidden',
  'not-allowed',
  'not-authorized',
  'service-unavailable',
  'feature-not-implemented',
];

/** A hash, because a server may list the names of nodes to anyone. */
export function nodeOf(groupId: string, isSealed = false): string {
  return isSealed ? SEALED_PREFIX + digest(`sealed ${groupId}`) : `${NS_MERCURY}:${digest(groupId)}`;
}

export function isSealedNode(node: string): boolean {
  return node.startsWith(SEALED_PREFIX);
}

export class TeamNodes {
  private readonly changed = new Emitter<NodeChange>();
  readonly onDidChange = this.changed.event;
  private readonly changedSealed = new Emitter<SealedChange>();
  /** In place of `onDidChange`, for a sealed group's node. */
  readonly onDidChangeSealed = this.changedSealed.event;
  private readonly opened = new Emitter<{ member: Address; node: string }>();
  /** A member has made their node anew, so it must be followed again. */
  readonly onDidOpen = this.opened.event;
  private readonly readers: NodeReaders;
  private readonly interest: NodeInterest;

  constructor(
    private readonly connection: Connection,
    private readonly pep: Pep,
    discovery: Discovery,
  ) {
    this.interest = new NodeInterest(connection, pep, discovery);
    this.readers = new NodeReaders(pep, discovery);
    pep.onEvent((event) => {
      const { owner, node, isCleared } = event;
      if (node.startsWith(NS_MERCURY)) this.report(owner, node, changesIn(event), isCleared ? 'closed' : 'some');
    });
    connection.onMessage(({ stanza, from }) => {
      const node = stanza.attrs.type === 'headline' && stanza.getChild('opened', NS_MERCURY)?.attrs.node;
      if (node) this.opened.fire({ member: from.address, node });
    });
  }

  isSupported(): Promise<boolean> {
    return this.pep.isSupported();
  }

  /**
   * Makes `allowed` exactly those who can read the node. When that changes it is made anew, because deleting is
   * the one way to end a subscription on every server.
   */
  async restrictTo(
    node: string,
    allowed: readonly Address[],
    onlyNarrows: boolean,
    record?: OpeningRecord,
  ): Promise<void> {
    const current = await this.readers.list(node);
    const readers = onlyNarrows && current ? allowed.filter((reader) => current.includes(reader)) : allowed;
    const isRight = current?.length === readers.length && without(current, readers).length === 0;
    if (isRight && (onlyNarrows || !(await record?.isOpeningUntold()))) return;
    // A disk that is full must not keep a removed member in.
    const noteTold = await record?.noteOpening().catch(ignoreFailure);
    if (!isRight) {
      if (current) await this.pep.delete(node);
      await this.readers.create(node, NODE_OPTIONS, readers);
    }
    const telling = [this.connection.address, ...readers].map((to) =>
      this.connection.send(
        xml('message', { to, type: 'headline', id: randomUUID() }, xml('opened', { xmlns: NS_MERCURY, node })),
        'bulk',
      ),
    );
    Promise.all(telling).then(noteTold).catch(ignoreFailure);
  }

  /** Throws where a node of this kind does not work. It leaves nothing behind. */
  async tryOut(node: string, reader: Address): Promise<void> {
    await this.readers.create(node, NODE_OPTIONS, [reader]);
    try {
      await this.publish(node, 'trial', { kind: 'properties', values: {} });
      if (!(await this.pep.items(node)).some(({ id }) => id === 'trial'))
        throw new Error('it does not keep what is published');
    } finally {
      await this.pep.delete(node);
    }
  }

  publish(node: string, id: string, state: TeamState | undefined): Promise<void> {
    if (!state) return this.pep.retract(node, id);
    return this.pep.publish(node, id, writeTeamState(state), { 'pubsub#access_model': 'whitelist' });
  }

  /** Subscribes, then reports what the node holds now. */
  async follow(member: Address, node: string): Promise<void> {
    this.interest
      .declare(node)
      .then((isNew) => (isNew ? this.follow(member, node) : undefined))
      .catch(ignoreFailure);
    // A notification can come in the same packet as the answer, and is then handled before this function goes on.
    const meanwhile: PepItem[] = [];
    const listening = this.pep.onEvent((event) => {
      if (event.owner === member && event.node === node) meanwhile.push(...changesIn(event));
    });
    const read = async (): Promise<PepItem[]> => {
      await this.pep.subscribe(node, member, this.connection.address);
      return this.pep.items(node, member);
    };
    const found = await read()
      .catch(tolerate(...UNREADABLE))
      .finally(() => listening.dispose());
    this.report(member, node, [...(found ?? []), ...meanwhile], found ? 'all' : 'closed');
  }

  private report(member: Address, node: string, items: readonly PepItem[], kind: NodeChange['kind']): void {
    const read = <T>(valueOf: (payload: Element | undefined) => T): Map<string, T> =>
      new Map(items.map(({ id, payload }) => [id, valueOf(payload)]));
    if (isSealedNode(node)) this.changedSealed.fire({ member, node, kind, items: read((payload) => payload) });
    else this.changed.fire({ member, node, kind, items: read(readTeamState) });
  }
}

function changesIn({ items, retracted }: PepEvent): PepItem[] {
  return [...items, ...retracted.map((id) => ({ id, payload: undefined }))];
}
