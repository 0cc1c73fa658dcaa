import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { afterEach, test } from 'node:test';
import { inspect } from 'node:util';
import { createExtensionApi } from '../../src/api/api';
import { befriend, sharedClone, startDeveloper } from '../support/developer';
import { startPeer } from '../support/peer';
import { CART, cart, pair } from '../support/radar-team';
import { record } from '../support/scratch';
import { useServer } from '../support/servers';
import { eventually, settles } from '../support/wait';

const server = useServer();
afterEach(() => server.releaseClients());
const apiOf = (developer) => createExtensionApi(developer).getAPI(1);
const NS = 'urn:example:ping';

async function withPeer(t) {
  const dev = await startDeveloper(t, await server.account());
  const peer = await startPeer(server, await server.account('peer'));
  await befriend(dev, peer);
  return { dev, peer, api: apiOf(dev), device: `${dev.address}/${dev.xmpp.connection.resource}` };
}

test('the examples in its manual run', async (t) => {
  const [account, peer] = [await server.account(), await startPeer(server, await server.account('peer'))];
  const dev = await startDeveloper(t, account);
  await dev.join(sharedClone([account, peer]));
  await befriend(dev, peer);
  const examples = [
    ...readFileSync('docs/api.md', 'utf8')
      .split('## Examples')[1]
      .matchAll(/```js\n([^]+?)```/g),
  ];
  for (const [, code] of examples)
    await new (async () => {}).constructor('mercury', code.replaceAll('dev2@example.org', peer.address))(apiOf(dev));
  await peer.message(/^\[shop\] dev\d+: Tests fail on main$/);
  await peer.say(dev.address, 'ping');
  await peer.message(/^pong$/);
  assert.match(
    await peer.iq(`${dev.address}/${dev.xmpp.connection.resource}`, 'get', '<uptime xmlns="urn:example:uptime"/>'),
    />\d+</,
  );
  assert.deepEqual([examples.length, dev.presence.me.status], [4, { availability: 'dnd', message: 'Deploying' }]);
});

test('state, roster, requests and chat; a listener that throws harms no one; no credential is in reach', async (t) => {
  t.mock.method(console, 'error', () => undefined);
  const { dev, peer, api } = await withPeer(t);
  const asker = await startPeer(server, await server.account('asker'));
  await asker.raw(`<presence to="${dev.address}" type="subscribe"/>`);
  await (await eventually(() => api.roster.requests[0])).accept();
  await settles(() =>
    assert.deepEqual(
      api.roster.buddies.map(({ address, availability }) => [address, availability]),
      [
        [peer.address, 'available'],
        [asker.address, 'available'],
      ],
    ),
  );
  const chat = api.roster.get(peer.address.toUpperCase()).chat();
  api.onDidReceiveMessage(() => assert.fail('thrown'));
  chat.onDidReceive(() => Promise.reject(new Error('rejected')));
  const heard = record(chat.onDidReceive);
  await peer.say(dev.address, 'hello');
  await settles(() =>
    assert.deepEqual(
      heard.map(({ text, from }) => [text, from]),
      [['hello', api.roster.buddies[0]]],
    ),
  );
  assert.ok((await chat.invite(api.roster.get(asker.address))).isRoom);
  assert.ok(!inspect([api, heard], { depth: 12, getters: true, showHidden: true }).includes(dev.account.password));
  assert.throws(() => api.me.setStatus('invisible'), /available, away or dnd/);
  const states = record(api.onDidChangeState);
  await dev.presence.signOut();
  await dev.signIn();
  assert.deepEqual(states, ['offline', 'connecting', 'online']);
});

test('groups: events, checkouts and properties, within consent and pause', async (t) => {
  const accounts = [await server.account(), await server.account()];
  const clone = sharedClone(accounts);
  const [one, two] = [await startDeveloper(t, accounts[0]), await startDeveloper(t, accounts[1])];
  const project = await one.open(clone);
  assert.deepEqual(apiOf(one).groups, []);
  await Promise.all([one.join(clone), two.join(clone.fork())]);
  const [[mine], [theirs]] = [apiOf(one).groups, apiOf(two).groups];
  const [events, values] = [record(theirs.onDidReceiveEvent), []];
  theirs.subscribe(theirs.members[0], 'ci.build', (value) => values.push(value));
  mine.publish('ci.build', 'passing');
  mine.announce('build-failed', 'Oh no');
  await project.checkOut(['README.md']);
  await settles(() =>
    assert.deepEqual(
      [
        events.map(({ kind, files }) => [kind, files]),
        values,
        theirs.checkouts.map(({ path, holder }) => [path, holder.address]),
      ],
      [
        [
          ['build-failed', []],
          ['checkout', ['README.md']],
        ],
        ['passing'],
        [['README.md', one.address]],
      ],
    ),
  );
  assert.throws(() => mine.announce('commit', 'forged'), /name of your own/);
  await project.setPaused(true);
  assert.throws(() => mine.announce('build-failed', 'x'), /paused/);
  mine.publish('ci.build', 'while paused');
  await project.published.settled();
  await settles(() => assert.deepEqual(values, ['passing', undefined]));
  await project.leave();
  for (const call of [() => mine.announce('x', 'y'), () => mine.publish('x', 'y')]) assert.throws(call, /not joined/);
});

test('experts: payloads, filters and requests with timeouts, outside the reserved namespaces', async (t) => {
  const { dev, peer, api, device } = await withPeer(t);
  const { expert } = api;
  const buddy = api.roster.get(peer.address);
  const payloads = [];
  expert.onDidReceivePayload(NS, (payload, from) => payloads.push([payload.children, from]));
  expert.filterMessages(({ text }) => text !== 'spam');
  expert.filterMessages(() => assert.fail('a broken filter'));
  await expert.send(buddy.chat(), 'see', [{ name: 'x', namespace: NS, attributes: { a: '"<' }, children: ['<&>'] }]);
  assert.match((await peer.message(/see/)).xml, /<x xmlns="urn:example:ping" a="&quot;&lt;">&lt;&amp;&gt;<\/x>/);
  const chat = dev.chats.with(peer.address);
  await chat.correct(dev.read(chat).at(-1).key, 'look');
  assert.doesNotMatch((await peer.message(/look/)).xml, /urn:example:ping/);
  await peer.raw(`<message to="${dev.address}" type="chat"><x xmlns="${NS}">hi</x></message>`);
  for (const text of ['spam', 'kept']) await peer.say(dev.address, text);
  await settles(() => assert.deepEqual([payloads, dev.texts(peer.address)], [[[['hi'], buddy]], ['look', 'kept']]));

  const answering = expert.answer(
    NS,
    ({ name }) => (name === 'hang' ? new Promise(() => {}) : assert.fail('secret detail')),
    100,
  );
  await assert.rejects(peer.iq(device, 'get', `<hang xmlns="${NS}"/>`), /remote-server-timeout/);
  await assert.rejects(peer.iq(device, 'set', `<x xmlns="${NS}"/>`), /internal-server-error/);
  await assert.rejects(expert.request(device, 'get', { name: 'hang', namespace: NS }, 20), {
    condition: 'remote-server-timeout',
  });
  answering.dispose();
  await assert.rejects(expert.request(buddy, 'get', { name: 'x', namespace: NS }), {
    condition: 'feature-not-implemented',
  });
  for (const namespace of ['jabber:iq:register', 'urn:mercury:cm:1', 'http://jabber.org/protocol/pubsub', undefined])
    await assert.rejects(expert.request(server.domain, 'set', { name: 'query', namespace }), /of your own/);
  await assert.rejects(expert.send(buddy.chat(), 'x', [{ name: 'a><b', namespace: NS }]), /cannot be the name/);
  assert.doesNotMatch(JSON.stringify(peer.stanzas), /secret detail/);
});

test('check tells who is changing my files, and an event tells when to ask again', async (t) => {
  const [me, you] = await pair(t, server);
  const [group] = apiOf(me.dev).groups;
  me.type(CART, cart({ 5: 'mine' })[CART]);
  await me.catchesUpWith(you);
  assert.deepEqual(await group.check(), { outcome: 'clear', checkouts: [], changes: [], unseen: [] });
  const outcomes = [];
  group.onDidChangeRadar(async () => outcomes.push(await group.check(['src'])));
  you.save(cart({ 5: 'yours' }));
  const { changes } = await eventually(() => outcomes.find(({ outcome }) => outcome === 'conflict'));
  assert.deepEqual(
    changes.map(({ path, member, branch, verdict, lines }) => [path, member.address, branch, verdict, lines]),
    [[CART, you.address, 'main', 'conflict', [{ first: 5, last: 5, isConflict: true }]]],
  );
  for (const paths of ['src', ['../x'], [5]])
    await assert.rejects(group.check(paths), /paths relative to the repository/);
});
