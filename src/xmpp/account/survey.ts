// What a server offers, of the things that Mercury uses.
import type { XmppClient } from '../client';
import { NS_BLOCKING } from '../contacts/blocking';
import { NS_SEARCH } from '../contacts/directory';
import { NS_ARCHIVE } from '../messaging/archive-pages';
import { NS_CARBONS } from '../messaging/envelope';
import { NS_MUC } from '../rooms/room-admin';
import { NS_UPLOAD } from '../transfer/upload';

export type ServerFeature =
  'resumption' | 'archive' | 'carbons' | 'pep' | 'rooms' | 'upload' | 'blocking' | 'directory';

export async function surveyServer({ connection, discovery, teamNodes }: XmppClient): Promise<Set<string>> {
  const [account, server] = await Promise.all([discovery.account(), discovery.server()]);
  const found: Record<ServerFeature, unknown> = {
    resumption: connection.canResume,
    archive: account.features.has(NS_ARCHIVE),
    carbons: server.features.has(NS_CARBONS),
    pep: await teamNodes.isSupported(),
    rooms: await discovery.findService(NS_MUC),
    upload: await discovery.findService(NS_UPLOAD),
    blocking: server.features.has(NS_BLOCKING),
    directory: await discovery.findService(NS_SEARCH),
  };
  return new Set(Object.entries(found).flatMap(([feature, isOffered]) => (isOffered ? [feature] : [])));
}
