import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { connect } from '../support/connect';
import { startPeer } from '../support/peer';
import { startProxy } from '../support/proxy';
import { onBothServers, useServer } from '../support/servers';
import { eventually, settles, sleep } from '../support/wait';

async function behindProxy(t, server, timing?, prepare?) {
  const proxy = await startProxy(server.port);
  const account = await server.account();
  const peer = await startPeer(server, await server.account('peer'));
  const client = await connect(
    t,
    { ...account, server: proxy.url },
    timing,
    prepare && ((client) => prepare(client, peer)),
  );
  t.after(proxy.stop);
  // ejabberd can route a message past a session whose first presence it has not yet handled.
  await client.roster.fetch();
  return { proxy, peer, client, address: account.address };
}

onBothServers('delivery', (server) => {
  test('long text outside ASCII and control characters cross both ways', async (t) => {
    const { client, peer, address } = await behindProxy(t, server);
    const text = 'Привет 😀 '.repeat(1500);
    await client.say(peer.address, `\x1b[31m\x02<&>\ud800${text}`);
    assert.equal((await peer.message(/31m/)).body, `\ufffd[31m\ufffd<&>\ufffd${text}`);
    for (let count = 0; count < 20; count++) await peer.say(address, text);
    await settles(() => assert.deepEqual(client.bodies(), Array(20).fill(text)));
    assert.equal(client.sessions.length, 1);
  });

  test('a resumed session repeats nothing and loses nothing, with answers to requests counted', async (t) => {
    const { client, peer, proxy, address } = await behindProxy(t, server);
    await peer.say(address, 'before');
    await eventually(() => client.bodies().length === 1);
    await Promise.all([client.roster.fetch(), client.roster.fetch()]);
    proxy.blackhole({ up: false });
    const unconfirmed = client.say(peer.address, 'arrived, unconfirmed');
    await peer.message(/unconfirmed/);
    await peer.say(address, 'during');
    proxy.blackhole();
    const lost = client.say(peer.address, 'lost on the way');
    await sleep(30);
    proxy.cut();
    await Promise.all([unconfirmed, lost]);
    await peer.sync();
    await settles(() => assert.deepEqual(client.bodies(), ['before', 'during']));
    await settles(() => assert.deepEqual(peer.bodies(), ['arrived, unconfirmed', 'lost on the way']));
    assert.equal(client.sessions.length, 1);
  });

  test('what is sent as the session starts is acknowledged', async (t) => {
    let sent;
    const { peer } = await behindProxy(t, server, {}, (client, peer) =>
      client.connection.onDidStartSession(() => (sent = client.say(peer.address, 'first'))),
    );
    await sent;
    assert.ok(await peer.message(/first/));
  });

  test('a message written while the link is down waits, and never travels in the clear', async (t) => {
    const { client, peer, proxy } = await behindProxy(t, server);
    proxy.setDown(true);
    await eventually(() => proxy.connections > 2);
    const sent = client.say(peer.address, 'kept private');
    proxy.setDown(false);
    await sent;
    await peer.message(/kept private/);
    assert.ok(!Buffer.concat(proxy.sent).includes('kept private'));
  });

  test('a link that dies silently is noticed and replaced', async (t) => {
    const { client, peer, proxy } = await behindProxy(t, server, { silenceMs: 200 });
    proxy.blackhole();
    await client.say(peer.address, 'through');
    assert.match(client.states.find(({ error }) => error).error.message, /stopped answering/);
  });

  test('a message over the limit fails alone', async (t) => {
    const { client, peer } = await behindProxy(t, server);
    await assert.rejects(client.say(peer.address, 'x'.repeat(300_000)), /larger than the server accepts/);
    await client.say(peer.address, 'next');
    assert.equal(client.sessions.length, 1);
  });
});

describe('a server with a low, unstated limit and no stream management', () => {
  const server = useServer('Prosody', { without: ['smacks'], settings: 'c2s_stanza_size_limit = 20000' });

  test('fails the message that broke the stream, and sends the rest', async (t) => {
    const { client, peer } = await behindProxy(t, server);
    const outcomes = await Promise.allSettled([
      client.say(peer.address, 'x'.repeat(100_000)),
      client.say(peer.address, 'next'),
    ]);
    assert.deepEqual(
      outcomes.map(({ status }) => status),
      ['rejected', 'fulfilled'],
    );
    await peer.message(/next/);
  });

  test('refuses to send once signed out', async (t) => {
    const { client, peer } = await behindProxy(t, server);
    await client.connection.stop();
    await assert.rejects(client.say(peer.address, 'late'), /not connected/);
  });
});

describe('a server with stock rate limits', () => {
  const server = useServer('Prosody', { rateLimited: true });

  test('chat overtakes a queue of notifications', async (t) => {
    const { client, peer } = await behindProxy(t, server);
    for (let count = 0; count < 200; count++)
      client.say(peer.address, `bulk ${'x'.repeat(500)}`, 'bulk').catch(() => {});
    await peer.message(/bulk/);
    await client.say(peer.address, 'chat');
    await peer.message(/chat/);
    assert.ok(peer.bodies().indexOf('chat') < 100);
  });
});
