// XEP-0163 section 4.2: asking for a node's notifications by advertising it.
import { ignoreFailure } from '../../base/async';
import { waitUntil } from '../../base/emitter';
import type { Connection } from '../core/connection';
import type { Discovery } from '../core/discovery';
import type { Pep } from '../core/pep';
import { xml } from '../core/xml';

const PROBE_NODE = 'urn:mercury:probe:1';
const PROBE_MS = 3000;

/**
 * Openfire tells even a subscriber nothing unless they advertise the node. Every contact can read what is advertised,
 * and so learn who shares a group, so that is done only on a server that is seen to need it.
 */
export class NodeInterest {
  private readonly advertised = new Set<string>();
  private isNeeded: Promise<boolean | undefined> | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly pep: Pep,
    private readonly discovery: Discovery,
  ) {
    connection.onDidEndSession(() => (this.isNeeded = undefined));
  }

  /** Resolves to true when the node had to be advertised, so that a notification may have been missed until now. */
  async declare(node: string): Promise<boolean> {
    if (this.advertised.has(node)) return false;
    this.isNeeded ??= this.probe().catch(ignoreFailure);
    if (!(await this.isNeeded)) return false;
    if (!this.advertised.has(node)) this.discovery.advertise(`${node}+notify`);
    this.advertised.add(node);
    return true;
  }

  private async probe(): Promise<boolean> {
    const { pep, connection } = this;
    if (await this.discovery.isOpenfire()) return true;
    const publish = (): Promise<void> =>
      pep.publish(PROBE_NODE, 'probe', xml('probe', { xmlns: PROBE_NODE }), { 'pubsub#access_model': 'whitelist' });
    let isHeard = false;
    const listening = pep.onEvent(({ node }) => (isHeard ||= node === PROBE_NODE));
    try {
      await publish();
      // The subscription outlasts the session, so this is the rule.
      if (await waitUntil(pep.onEvent, () => isHeard, 200)) return false;
      await pep.subscribe(PROBE_NODE, connection.address, connection.address);
      await publish();
      return !(await waitUntil(pep.onEvent, () => isHeard, PROBE_MS));
    } finally {
      listening.dispose();
    }
  }
}
