import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { Readable } from 'node:stream';
import { afterEach, describe, test } from 'node:test';
import { befriend, startDeveloper } from '../support/developer';
import { randomFile } from '../support/files';
import { startPeer } from '../support/peer';
import { scratch } from '../support/scratch';
import { useServer } from '../support/servers';
import { eventually } from '../support/wait';

const NS = { relay: 'http://jabber.org/protocol/bytestreams', inBand: 'http://jabber.org/protocol/ibb' };

async function startReceiver(t, account) {
  const developer = await startDeveloper(t, account, { signIn: false });
  const offers = [];
  developer.settings.requests = 'accept';
  developer.presence.files.receiveWith((offer) => offers.push(offer));
  await developer.signIn();
  return Object.assign(developer, { offers, folder: scratch('inbox'), offer: () => eventually(() => offers.shift()) });
}

async function startPair(t, server) {
  const [sender, receiver] = [
    await startDeveloper(t, await server.account()),
    await startReceiver(t, await server.account()),
  ];
  await befriend(sender, receiver);
  const send = (file) => {
    const sending = sender.presence.files.send(receiver.address, file);
    sending.catch(() => undefined);
    return sending;
  };
  const cross = async (file) => {
    const sending = send(file);
    const saved = await (await receiver.offer()).accept(receiver.folder);
    assert.ok(readFileSync(saved.path).equals(file.bytes));
    return { ...saved, ...(await sending) };
  };
  return { sender, receiver, send, cross };
}

/** Sends its first half, and then waits. */
function haltingFile() {
  const { bytes, ...file } = randomFile(200_000);
  const source = new Readable({ read: () => undefined });
  source.push(bytes.subarray(0, 100_000));
  return { ...file, open: () => source };
}

async function startOlderClient(server, friend) {
  const peer = await startPeer(server, await server.account('pat'));
  await peer.run('exec(open(args[0]).read(), {"c": c})', path.join(import.meta.dirname, '../support/peer_files.py'));
  await befriend(friend, peer);
  return peer;
}

const deviceOf = ({ address, xmpp }) => `${address}/${xmpp.connection.resource}`;

describe('direct files, on a server with a proxy', () => {
  const server = useServer();
  afterEach(() => server.releaseClients());

  test('a file goes through the proxy, and its hash is checked', async (t) => {
    const { cross } = await startPair(t, server);
    const { protocol, way, isVerified } = await cross(randomFile(3_000_000));
    assert.deepEqual({ protocol, way, isVerified }, { protocol: 'jingle', way: 'proxy', isVerified: true });
  });

  test('an empty file arrives', async (t) => {
    const { cross } = await startPair(t, server);
    assert.equal((await cross(randomFile(0))).isVerified, true);
  });

  test('a name chooses no folder, and replaces no file', async (t) => {
    const { cross, receiver } = await startPair(t, server);
    writeFileSync(path.join(receiver.folder, 'notes.txt'), 'mine');
    await cross(randomFile(10, '../../notes.txt'));
    assert.deepEqual(readdirSync(receiver.folder).sort(), ['notes (2).txt', 'notes.txt']);
    assert.equal(readFileSync(path.join(receiver.folder, 'notes.txt'), 'utf8'), 'mine');
  });

  test('a file that is declined is never read', async (t) => {
    const { send, receiver } = await startPair(t, server);
    const sending = send({ ...randomFile(10), open: () => assert.fail('It was read.') });
    (await receiver.offer()).decline();
    await assert.rejects(sending, /They declined it/);
  });

  for (const side of ['sender', 'receiver']) {
    test(`the ${side} cancels: the other is told, and nothing is left`, async (t) => {
      const { send, receiver } = await startPair(t, server);
      const stop = new AbortController();
      let received = 0;
      const sending = send({ ...haltingFile(), signal: side === 'sender' ? stop.signal : undefined });
      const saving = (await receiver.offer()).accept(receiver.folder, {
        signal: side === 'receiver' ? stop.signal : undefined,
        onProgress: (bytes) => (received = bytes),
      });
      await eventually(() => received === 100_000);
      assert.match(readdirSync(receiver.folder).join(), /^build\.zip\.\w+\.part$/);
      stop.abort();
      const [own, other] = side === 'sender' ? [sending, saving] : [saving, sending];
      await Promise.all([assert.rejects(own, /It was cancelled/), assert.rejects(other, /They cancelled it/)]);
      assert.deepEqual(readdirSync(receiver.folder), []);
    });
  }

  test('a file that shrinks while it is sent is not saved', async (t) => {
    const { send, receiver } = await startPair(t, server);
    const sending = send({ ...randomFile(1000), size: 2000 });
    await assert.rejects((await receiver.offer()).accept(receiver.folder));
    await assert.rejects(sending, /changed while it was being sent/);
    assert.deepEqual(readdirSync(receiver.folder), []);
  });

  test('each window gets the offer, and the one that accepts gets the file', async (t) => {
    const { send, sender, receiver } = await startPair(t, server);
    const second = await startReceiver(t, receiver.account);
    await eventually(() => sender.presence.roster.get(receiver.address).devices.length === 2);
    const sending = send(randomFile(1000));
    const [missed, taken] = [await receiver.offer(), await second.offer()];
    await taken.accept(second.folder);
    await sending;
    await assert.rejects(missed.accept(receiver.folder), /They cancelled it/);
  });

  test('a window that takes no files is offered none', async (t) => {
    const { sender, receiver } = await startPair(t, server);
    await eventually(() => receiver.presence.roster.get(sender.address).devices.length === 1);
    await assert.rejects(receiver.presence.files.send(sender.address, randomFile(1)), /None of their devices/);
  });

  for (const [way, method] of [
    ['proxy', NS.relay],
    ['in-band', NS.inBand],
  ]) {
    test(`files cross both ways with slixmpp, by stream initiation: ${way}`, async (t) => {
      const developer = await startReceiver(t, await server.account());
      const peer = await startOlderClient(server, developer);
      const file = randomFile(70_000);
      await peer.run('c.files.take_by(args[0])', method);
      assert.deepEqual(await developer.presence.files.send(peer.address, file), { protocol: 'stream initiation', way });
      assert.equal(await peer.run('c.files.received()'), file.bytes.toString('base64'));
      const sending = peer.run('c.files.send(*args)', deviceOf(developer), method, file.bytes.toString('base64'));
      const saved = await (await developer.offer()).accept(developer.folder);
      await sending;
      assert.ok(saved.isVerified && readFileSync(saved.path).equals(file.bytes));
    });
  }

  test('a file whose hash is wrong is not kept', async (t) => {
    const developer = await startReceiver(t, await server.account());
    const peer = await startOlderClient(server, developer);
    peer.run('c.files.send(*args)', deviceOf(developer), NS.inBand, 'AAAA', '0'.repeat(32)).catch(() => undefined);
    await assert.rejects((await developer.offer()).accept(developer.folder), /its hash is not the sender/);
    assert.deepEqual(readdirSync(developer.folder), []);
  });

  test('a host that no server advertises is not dialled, even under the name of the proxy', async (t) => {
    let dialled = 0;
    const bait = net.createServer(() => dialled++).listen(0, '127.0.0.1');
    await once(bait, 'listening');
    t.after(() => bait.close());
    const developer = await startReceiver(t, await server.account());
    const peer = await startOlderClient(server, developer);
    const offering = peer.run('c.files.offer(*args)', deviceOf(developer), NS.relay, 'AAAA');
    (await developer.offer()).accept(developer.folder).catch(() => undefined);
    const hosts = [peer.jid, `proxy.${server.domain}`].map(
      (jid) => `<streamhost jid="${jid}" host="127.0.0.1" port="${bait.address().port}"/>`,
    );
    const query = `<query xmlns="${NS.relay}" sid="${await offering}">${hosts.join('')}</query>`;
    await assert.rejects(peer.iq(deviceOf(developer), 'set', query), /item-not-found/);
    assert.equal(dialled, 0);
  });

  test('a stranger cannot offer a file', async (t) => {
    const developer = await startReceiver(t, await server.account());
    const peer = await startOlderClient(server, await startDeveloper(t, await server.account()));
    await assert.rejects(
      peer.run('c.files.offer(*args)', deviceOf(developer), NS.inBand, 'AAAA'),
      /service-unavailable/,
    );
    assert.deepEqual(developer.offers, []);
  });
});

for (const [title, options] of [
  ['with no proxy', { without: ['proxy65'] }],
  ['whose proxy cannot be reached', { settings: 'proxy65_interfaces = { "127.0.0.2" }' }],
]) {
  describe(`direct files, on a server ${title}`, () => {
    const server = useServer('Prosody', options);

    test('a file goes in-band', async (t) => {
      const { cross } = await startPair(t, server);
      const { way, isVerified } = await cross(randomFile(50_000));
      assert.deepEqual({ way, isVerified }, { way: 'in-band', isVerified: true });
    });
  });
}
