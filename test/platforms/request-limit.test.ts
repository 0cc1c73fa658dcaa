// It waits for ejabberd's minute to pass, which is too slow for npm test.
import { test } from 'node:test';
import { sharedClone, startDeveloper } from '../support/developer';
import { startPeer } from '../support/peer';
import { useServer } from '../support/servers';
import { eventually } from '../support/wait';

const server = useServer('ejabberd', { stockLimits: true });

test('members become contacts though ejabberd drops all but five requests a minute', async (t) => {
  const peers = [];
  for (let count = 0; count < 7; count++) peers.push(await startPeer(server, await server.account('peer')));
  const dev = await startDeveloper(t, await server.account());
  await dev.join(sharedClone([dev, ...peers]));
  const seesAll = () => peers.every(({ address }) => dev.presence.roster.get(address).item?.iSeeThem);
  await eventually(seesAll, 'every member to be seen', 300_000);
});
