import assert from 'node:assert/strict';
import path from 'node:path';
import { describe, test } from 'node:test';
import { projectRoot } from '../../scripts/lib/processes.mjs';
import { commandLine, records } from '../support/command-line';
import { sharedClone, startDeveloper } from '../support/developer';
import { SEALED, startDevice } from '../support/encryption';
import { lines } from '../support/git';
import { startPeer } from '../support/peer';
import { scratch } from '../support/scratch';
import { onBothServers, useServer } from '../support/servers';
import { eventually } from '../support/wait';

const CLI = path.join(projectRoot, 'dist', 'cli.cjs');

/** I have only the command line, and am never online while my teammate works. */
async function setUp(t, server, fields = {}, start = startDeveloper) {
  const [account, mate] = [await server.account(), await start(t, await server.account('mate'))];
  const clone = sharedClone([account, mate], fields);
  const theirClone = clone.fork();
  const theirs = await mate.join(theirClone);
  await theirs.clone.room.route();
  const machine = () =>
    commandLine((stop) => t.after(stop), CLI, account, clone.root, { MERCURY_HOME: scratch('home') });
  const cli = machine();
  await cli.run('join', '--yes');
  const sent = async () => {
    await theirs.catchUp();
    await eventually(() => theirs.clone.outbox.queue.length === 0);
    await theirs.published.settled();
  };
  return { account, mate, clone, theirClone, theirs, cli, machine, sent };
}

async function activityOf(cli, ...args) {
  const { code, out, err } = await cli.run('activity', '--json', ...args);
  assert.equal(code, 0, err + out);
  return (type, ...fields) =>
    records(out).flatMap((record) => (record.type === type ? [fields.map((field) => record[field])] : []));
}

onBothServers('mercury activity', (server, kind) => {
  for (const room of [undefined, `team-${kind.toLowerCase()}@conference.example.test`])
    test(`sums up what I missed${room ? ' in a room' : ''}`, async (t) => {
      const { mate, clone, theirClone, theirs, cli, sent } = await setUp(t, server, { room });
      theirClone.commit('Say what it is');
      theirClone.git('push');
      await sent();
      theirClone.git('switch', '-c', 'vat');
      theirClone.commit('Raise the rate', { 'src/cart.ts': lines(30, { 5: 'theirs' }) });
      await theirs.checkOut(['README.md'], 'rewording');
      await sent();
      clone.write({ 'src/cart.ts': lines(30, { 25: 'mine' }) });
      const found = await activityOf(cli, '--since', '1h');
      assert.deepEqual(found('event', 'kind').flat(), ['commit', 'push', 'switch', 'commit', 'checkout']);
      assert.deepEqual(found('work', 'member', 'branch', 'commitCount', 'state').sort(), [
        [mate.address, 'main', 1, 'pushed'],
        [mate.address, 'vat', 1, 'not pushed'],
      ]);
      assert.deepEqual(found('landed', 'subject', 'member', 'isFetched')[0], ['Say what it is', mate.address, false]);
      assert.deepEqual(found('touch', 'path'), [['src/cart.ts']]);
      assert.deepEqual(found('checkout', 'path', 'holder', 'note'), [['README.md', mate.address, 'rewording']]);
    });
});

describe('mercury activity', () => {
  const server = useServer();

  test('reads past a page, from the time given, and leaves out strangers and other groups', async (t) => {
    const { account, mate, theirs, cli, sent } = await setUp(t, server);
    const stranger = await startPeer(server, await server.account('stranger'));
    const event = (id, fields = {}) => ({
      kind: 'build',
      id,
      project: 'shop',
      group: theirs.group.id,
      time: Date.now(),
      ...fields,
    });
    const send = (content) =>
      mate.xmpp.messages.send(account.address, { id: content.id, type: 'chat' }, { body: 'An event', event: content });
    await stranger.raw(
      `<message to="${account.address}" type="chat"><body>x</body><event xmlns="urn:mercury:cm:1" kind="build" id="stranger" project="shop" group="${theirs.group.id}"/></message>`,
    );
    await stranger.sync();
    const ids = Array.from({ length: 260 }, (_, index) => `e${index}`);
    const others = [event('old', { time: Date.now() - 7_200_000 }), event('other', { group: 'other' })];
    await Promise.all([...others, ...ids.map((id) => event(id))].map(send));
    await sent();
    assert.deepEqual((await activityOf(cli, '--since', '1h'))('event', 'id').flat(), ids);
  });

  test('as text it names the work, and takes none of my waiting messages', async (t) => {
    const { account, mate, theirClone, cli, sent } = await setUp(t, server);
    theirClone.commit('Say what it is');
    await sent();
    const { out } = await cli.run('activity');
    assert.match(
      out,
      new RegExp(`\nwork      ${mate.address} on main  1 commit, not pushed, .*\n +\\w{7} Say what it is\n`),
    );
    await (await startPeer(server, account)).message(/Say what it is/);
  });

  test('a --since that cannot be read, or lies ahead, is wrong usage', async (t) => {
    const cli = commandLine((stop) => t.after(stop), CLI, await server.account(), scratch());
    for (const [since, pattern] of [
      ['soon', /--since takes a span or a moment/],
      ['2999-01-01', /future/],
    ]) {
      const { code, err } = await cli.run('activity', '--since', since);
      assert.equal(code, 2);
      assert.match(err, pattern);
    }
  });

  for (const room of [undefined, 'sealed@conference.example.test'])
    test(`in a sealed group${room ? '’s room' : ''} it reads what was sealed for this device, and says what was not`, async (t) => {
      const { account, mate, theirs, cli, machine, sent } = await setUp(t, server, { ...SEALED, room }, startDevice);
      await cli.run('status');
      await mate.xmpp.omemo.lists.fetch(account.address);
      theirs.announce('build', 'The build failed');
      await sent();
      for (const time of ['first', 'second'])
        assert.deepEqual((await activityOf(cli))('work', 'also'), [[['The build failed']]], time);
      const elsewhere = await activityOf(machine());
      assert.deepEqual(elsewhere('event'), []);
      assert.match(
        elsewhere('unseen', 'reason').join(),
        /1 event from members cannot be read here, because it was not encrypted for this device/,
      );
    });
});

describe('mercury activity on a server without an archive', () => {
  const server = useServer('Prosody', { without: ['mam'] });

  test('says so, and exits 3', async (t) => {
    const { code, out } = await (await setUp(t, server)).cli.run('activity');
    assert.equal(code, 3);
    assert.match(out, /unseen +Your archive on the server was not read: the server keeps none\./);
  });
});
