// What a server offers, of the things that Mercury uses. Where an advertisement can mislead, the feature is tried.
import { randomBytes } from 'node:crypto';
import { ignoreFailure } from '../../base/async';
import { describeError } from '../../base/log';
import type { XmppClient } from '../client';
import { NS_BLOCKING } from '../contacts/blocking';
import { NS_SEARCH } from '../contacts/directory';
import { domainOf, parseAddress } from '../core/address';
import { xml } from '../core/xml';
import { fetchPage, NS_ARCHIVE } from '../messaging/archive-pages';
import { NS_CARBONS } from '../messaging/envelope';
import { unfitForEvents } from '../rooms/room-features';
import { nodeOf } from '../team/nodes';
import { NS_UPLOAD } from '../transfer/upload';

export type ServerFeature =
  'resumption' | 'archive' | 'carbons' | 'pep' | 'rooms' | 'upload' | 'blocking' | 'directory';

export interface Offer {
  readonly feature: ServerFeature;
  readonly works: boolean;
  /** For one that is advertised, and failed when it was tried. */
  readonly failure?: string;
}

/** Resolves to whether it is advertised, and throws when it then does not work. */
type Trial = (xmpp: XmppClient) => Promise<boolean>;

const trialName = (): string => `mercury-check-${randomBytes(4).toString('hex')}`;

const TRIALS: Record<ServerFeature, Trial> = {
  resumption: ({ connection }) => Promise.resolve(connection.canResume),
  async archive(xmpp) {
    if (!(await xmpp.discovery.account()).features.has(NS_ARCHIVE)) return false;
    await fetchPage(xmpp, xmpp.connection.address, { max: 1, before: '' });
    const preferences = await xmpp.iq.get(xml('prefs', { xmlns: NS_ARCHIVE })).catch(ignoreFailure);
    if (preferences?.attrs.default === 'never') throw new Error('it is set to keep nothing for this account');
    return true;
  },
  async carbons({ discovery, iq }) {
    if (!(await discovery.server()).features.has(NS_CARBONS)) return false;
    await iq.set(xml('disable', { xmlns: NS_CARBONS }));
    return true;
  },
  async pep({ teamNodes, connection }) {
    if (!(await teamNodes.isSupported())) return false;
    const name = trialName();
    await teamNodes.tryOut(nodeOf(name), parseAddress(`${name}@${domainOf(connection.address)}`));
    return true;
  },
  async rooms({ rooms }) {
    const service = await rooms.service().catch(ignoreFailure);
    if (!service) return false;
    const room = rooms.get(parseAddress(`${trialName()}@${service}`));
    try {
      await room.join(TRIALS, { settings: { isPrivate: true } });
      const unfit = unfitForEvents(room.features);
      if (unfit) throw new Error(`a new room cannot carry events, because ${unfit}`);
      return true;
    } finally {
      await room.admin.destroy().catch(ignoreFailure);
      room.leave(TRIALS);
    }
  },
  async upload({ discovery, uploader }) {
    if (!(await discovery.findService(NS_UPLOAD))) return false;
    await uploader.tryOut();
    return true;
  },
  blocking: async ({ discovery }) => (await discovery.server()).features.has(NS_BLOCKING),
  directory: async ({ discovery }) => (await discovery.findService(NS_SEARCH)) !== undefined,
};

export async function* surveyServer(xmpp: XmppClient): AsyncGenerator<Offer> {
  for (const [feature, trial] of Object.entries(TRIALS) as [ServerFeature, Trial][]) {
    yield await trial(xmpp).then(
      (works) => ({ feature, works }),
      (error: unknown) => ({ feature, works: false, failure: describeError(error) }),
    );
  }
}
