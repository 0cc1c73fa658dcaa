// Servers that nobody set up for Mercury.
import assert from 'node:assert/strict';
import path from 'node:path';
import { afterEach, describe, test } from 'node:test';
import { sharedClone, startDeveloper } from '../support/developer';
import { findings } from '../support/diagnosis';
import { startPeer } from '../support/peer';
import { useServer } from '../support/servers';
import { notesOf, startPair } from '../support/team';
import { eventually, settles } from '../support/wait';

const LIKE_OPENFIRE = { plugin: path.resolve('test/support/prosody/mod_like_openfire.lua') };
const checkedOut = (project) => project.checkouts.theirs.map((checkout) => checkout.path);

describe('a Prosody that answers as Openfire does', () => {
  const server = useServer('Prosody', LIKE_OPENFIRE);
  afterEach(() => server.releaseClients());

  test('checkouts can be read and stay current, and a later session does not rebuild the node', async (t) => {
    const { one, two, clone, mine, theirs } = await startPair(t, server);
    await theirs.published.settled();
    await mine.checkOut(['README.md']);
    await settles(() => assert.deepEqual(checkedOut(theirs), ['README.md']));
    await one.stop();
    const rebuilds = [];
    two.xmpp.teamNodes.onDidOpen(({ member }) => rebuilds.push(member));
    await (await (await startDeveloper(t, one.account)).open(clone)).checkOut(['src/cart.ts']);
    await settles(() => assert.deepEqual(checkedOut(theirs), ['README.md', 'src/cart.ts']));
    assert.deepEqual(rebuilds, []);
  });

  test('a private node is kept, though `max` is refused', async (t) => {
    const dev = await startDeveloper(t, await server.account());
    await dev.xmpp.bookmarks.save({ room: 'a@conference.example.test', autoJoin: false });
    await dev.xmpp.bookmarks.save({ room: 'b@conference.example.test', autoJoin: false });
    assert.equal((await dev.xmpp.bookmarks.fetch()).length, 2);
  });

  test('an event from a room’s archive is its sender’s', async (t) => {
    const { one, two, theirClone, mine, theirs } = await startPair(t, server, {
      room: `shop@conference.${server.domain}`,
    });
    await eventually(() => theirs.clone.room.route());
    await two.stop();
    mine.announce('build', 'while away');
    await mine.clone.courier.flush(5000);
    const back = await startDeveloper(t, two.account, { storage: two.storage });
    await back.open(theirClone);
    await settles(() =>
      assert.deepEqual(
        back.news.map(({ from, event }) => [from, event.note]),
        [[one.address, 'while away']],
      ),
    );
  });

  test('an event reaches each of a member’s machines, once', async (t) => {
    const { one, two, mine } = await startPair(t, server);
    const laptop = await startDeveloper(t, two.account);
    await eventually(() => one.presence.roster.get(two.address).devices.length === 2);
    for (const note of ['first', 'second']) mine.announce('build', note);
    for (const dev of [two, laptop]) await settles(() => assert.deepEqual(notesOf(dev), ['first', 'second']));
  });
});

describe('an unknown server that stores members as outcasts', () => {
  const server = useServer('Prosody', { ...LIKE_OPENFIRE, settings: 'openfire_is_named = false' });

  test('the user is told why nobody sees their checkouts', async (t) => {
    const { mine } = await startPair(t, server);
    await mine.published.settled();
    assert.match(mine.published.offReason, /stores the members of a PEP node as "outcast"/);
  });

  test('the connection check does not call it available', async () => {
    assert.match(
      await findings(await server.account()),
      /missing Private PEP nodes: It is advertised, and failed when tried: .*"outcast"/,
    );
  });
});

describe('a server with a gateway, and features that only look right', () => {
  const server = useServer('Prosody', {
    settings: 'default_archive_policy = false',
    components: 'Component "a-irc.example.test" "muc"\nmodules_enabled = { "like_irc" }\n',
    plugin: path.resolve('test/support/prosody/mod_like_irc.lua'),
  });

  test('rooms are made at the service for text conferences', async (t) => {
    const dev = await startDeveloper(t, await server.account());
    const { discovery } = dev.xmpp;
    const listed = (await discovery.items(server.domain)).sort((a, b) => a.address.localeCompare(b.address));
    t.mock.method(discovery, 'items', async () => listed);
    assert.equal(await dev.rooms.addressFor('shop'), 'shop@conference.example.test');
  });

  test('the connection check tries the archive, rooms and uploads', async () => {
    const report = await findings(await server.account());
    assert.match(report, /missing Message archive: .*keep nothing/);
    assert.match(report, /ok Private PEP nodes.*\nok Rooms.*\nok HTTP upload/);
  });
});

describe('ejabberd with its stock limits and quotas', () => {
  const server = useServer('ejabberd', { stockLimits: true });
  afterEach(() => server.releaseClients());

  test('105 events for an absent member all arrive, and leave room for other people’s chat', async (t) => {
    const absent = await startDeveloper(t, await server.account());
    const other = await startDeveloper(t, await server.account());
    await eventually(() => absent.positions.get(absent.address));
    await absent.stop();
    const one = await startDeveloper(t, await server.account());
    const mine = await one.join(sharedClone([one, absent]));
    const notes = Array.from({ length: 105 }, (_, index) => String(index));
    for (const note of notes) mine.announce('b', note);
    assert.ok(await mine.clone.courier.flush(90_000));
    const chat = other.chats.with(absent.address);
    const key = chat.send('hello');
    await chat.sent(key);
    await other.xmpp.discovery.info(server.domain);
    const back = await startDeveloper(t, absent.account, { storage: absent.storage });
    await settles(() => assert.deepEqual([notesOf(back), back.texts(other.address)], [notes, ['hello']]));
    assert.deepEqual(one.activity.entries, []);
    assert.notEqual(chat.message(key).delivery, 'failed');
  });

  test('a member whose archive is off gets an event by the queue after all', async (t) => {
    const account = await server.account();
    const peer = await startPeer(server, account);
    await peer.iq('', 'set', '<prefs xmlns="urn:xmpp:mam:2" default="never"><always/><never/></prefs>');
    await peer.stop();
    const one = await startDeveloper(t, await server.account());
    const send = (to) =>
      one.xmpp.messages.sendToArchive(to, { id: 'a', type: 'chat', storage: 'store' }, { body: 'x' });
    assert.deepEqual([await send(account.address), await send((await server.account()).address)], [false, true]);
  });

  test('the connection check names the quota', async () => {
    assert.match(await findings(await server.account()), /ok Rooms[^]*Offline messages: ejabberd keeps 100/);
  });
});
