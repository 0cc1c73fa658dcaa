import assert from 'node:assert/strict';
import fs from 'node:fs';
import { afterEach, describe, test } from 'node:test';
import { StanzaError } from '../../src/xmpp/core/errors';
import { befriend, startDeveloper } from '../support/developer';
import { startPeer } from '../support/peer';
import { startProxy } from '../support/proxy';
import { useServer } from '../support/servers';
import { eventually, settles, sleep } from '../support/wait';

describe('on a server without an archive', () => {
  const server = useServer('Prosody', { without: ['mam'] });
  afterEach(() => server.releaseClients());

  test('a message that is not stored yet is not acknowledged, so the server sends it again, and it shows once', async (t) => {
    const proxy = await startProxy(server.port);
    t.after(proxy.stop);
    const dev = await startDeveloper(t, { ...(await server.account()), server: proxy.url });
    const peer = await startPeer(server, await server.account('peer'));
    await befriend(dev, peer);
    const lock = dev.chats.with(peer.address).history.lockName.replace(/send$/, 'lock');
    const copies = [];
    dev.xmpp.connection.onMessage(({ stanza }) => stanza.getChild('body') && copies.push(stanza));
    fs.writeFileSync(lock, '1@elsewhere');
    await peer.say(dev.address, 'precious');
    await eventually(() => copies.length === 1);
    await sleep(600);
    proxy.cut();
    await eventually(() => copies.length === 2);
    fs.rmSync(lock);
    await settles(() => assert.deepEqual(dev.texts(peer.address), ['precious']));
    await sleep(300);
    proxy.cut();
    await peer.say(dev.address, 'next');
    await settles(() => assert.deepEqual([dev.texts(peer.address), copies.length], [['precious', 'next'], 3]));
  });
});

describe('an archive that is too busy to answer', () => {
  const server = useServer();
  afterEach(() => server.releaseClients());

  test('is asked again until it does, and the user is told when that lasts', async (t) => {
    const dev = await startDeveloper(t, await server.account());
    const peer = await startPeer(server, await server.account('peer'));
    await befriend(dev, peer);
    await dev.stop();
    const phone = await startPeer(server, dev.account);
    await peer.say(dev.address, 'missed');
    await phone.message(/missed/);
    const back = await startDeveloper(t, dev.account, { storage: dev.storage, signIn: false });
    const { iq } = back.xmpp;
    const send = iq.set.bind(iq);
    const refusals = ['resource-constraint', 'remote-server-timeout', 'resource-constraint', 'resource-constraint'];
    t.mock.method(iq, 'set', (query, ...rest) =>
      query.attrs.queryid && refusals.length > 0
        ? Promise.reject(new StanzaError(refusals.pop()))
        : send(query, ...rest),
    );
    await back.signIn();
    await peer.say(dev.address, 'live');
    await settles(() => assert.deepEqual(back.texts(peer.address).sort(), ['live', 'missed']), 30_000);
    assert.equal(back.log.problems.length, 1);
    assert.match(back.log.problems[0], /Messages that you missed may be absent/);
  });
});
