// Each developer here has storage of its own, as a local window and a remote one have.
import assert from 'node:assert/strict';
import { afterEach, test } from 'node:test';
import { befriend, startDeveloper } from '../support/developer';
import { startPeer } from '../support/peer';
import { startProxy } from '../support/proxy';
import { onBothServers } from '../support/servers';
import { eventually, settles, sleep } from '../support/wait';

const BUSY = { availability: 'dnd', message: 'Focus' };
const meet = (...windows) =>
  eventually(() => windows.every(({ presence }) => presence.windows.answering.length === windows.length - 1));

onBothServers('one person on several machines', (server) => {
  afterEach(() => server.releaseClients());

  async function machines(t, options?) {
    const account = await server.account();
    const both = [await startDeveloper(t, account, options), await startDeveloper(t, account, options)];
    await meet(...both);
    return both;
  }

  test('a status chosen in either window holds in both', async (t) => {
    const [local, remote] = await machines(t);
    local.presence.me.setStatus(BUSY);
    await settles(() => assert.deepEqual(remote.presence.me.status, BUSY));
    remote.presence.me.setStatus({ availability: 'away' });
    await eventually(() => local.presence.me.status.availability === 'away');
  });

  test('a machine that signs in later takes the status over, though no other is online', async (t) => {
    const local = await startDeveloper(t, await server.account());
    local.presence.me.setStatus(BUSY);
    await eventually(() => local.xmpp.windows.keptStatus());
    await local.stop();
    const remote = await startDeveloper(t, local.account);
    await settles(() => assert.deepEqual(remote.presence.me.status, BUSY));
  });

  test('work in one window keeps the other from going away', async (t) => {
    const [local, remote] = await machines(t, { awayAfterMs: () => 200 });
    remote.idle.setActive(true);
    local.idle.setActive(false);
    await sleep(600);
    await eventually(() => local.presence.me.status.availability === 'available');
    remote.idle.setActive(false);
    await eventually(() => local.presence.me.status.availability === 'away');
  });

  test('each piece of news is claimed by one window, whether or not they share storage', async (t) => {
    const [local, remote] = await machines(t);
    const windows = [local, remote, await startDeveloper(t, local.account, { storage: local.storage })];
    await meet(...windows);
    const news = Array.from({ length: 12 }, (_, index) => `news ${index}`);
    const won = [];
    for (const item of news)
      won.push(...(await Promise.all(windows.map(({ alerts }) => alerts.claim([item], String)))).flat());
    assert.deepEqual(won, news);
  });

  test('a window that has gone silent keeps no toast back', async (t) => {
    const proxy = await startProxy(server.port);
    const local = await startDeveloper(t, await server.account());
    const laptop = await startDeveloper(t, { ...local.account, server: proxy.url });
    await meet(local, laptop);
    proxy.blackhole();
    assert.deepEqual([await local.alerts.claim(['a'], String), local.presence.windows.answering], [['a'], []]);
    proxy.stop();
  });

  test('a contact can neither set the status nor claim a toast', async (t) => {
    const dev = await startDeveloper(t, await server.account());
    const peer = await startPeer(server, await server.account('peer'));
    await befriend(dev, peer);
    const [device, xmlns] = [`${dev.address}/${dev.xmpp.connection.resource}`, 'xmlns="urn:mercury:windows:1"'];
    await peer.raw(
      `<message to="${device}" type="headline"><window ${xmlns}><status availability="dnd" chosen="2030-01-01T00:00:00Z"/></window></message>`,
    );
    await assert.rejects(
      peer.iq(device, 'set', `<alerts ${xmlns} id="a">000000000000</alerts>`),
      /service-unavailable/,
    );
    assert.equal(dev.presence.me.status.availability, 'available');
  });

  test('a new machine shows a live message while the archive is slow, and puts the past before it', async (t) => {
    const first = await startDeveloper(t, await server.account());
    const peer = await startPeer(server, await server.account('peer'));
    await befriend(first, peer);
    await peer.say(first.address, 'earlier');
    await eventually(() => first.inbox.length === 1);
    await first.stop();
    await sleep(1100);
    const fresh = await startDeveloper(t, first.account, { signIn: false });
    const { iq } = fresh.xmpp;
    const send = iq.set.bind(iq);
    const shown = eventually(() => fresh.inbox.length === 1);
    t.mock.method(iq, 'set', async (query, ...rest) => {
      if (query.attrs.xmlns === 'urn:xmpp:mam:2') await shown;
      return send(query, ...rest);
    });
    await fresh.signIn();
    await peer.say(fresh.address, 'live');
    await settles(() => assert.deepEqual(fresh.texts(peer.address), ['earlier', 'live']));
    assert.equal(fresh.chats.with(peer.address).summary.unread, 1);
  });
});
