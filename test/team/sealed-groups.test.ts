import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { describe, test } from 'node:test';
import { nodeOf } from '../../src/xmpp/team/nodes';
import { sharedClone, startDeveloper } from '../support/developer';
import { everythingIn, startDevice, startOmemoPeer, startSealedPair } from '../support/encryption';
import { lines } from '../support/git';
import { startPeer } from '../support/peer';
import { scratch } from '../support/scratch';
import { useServer } from '../support/servers';
import { notesOf } from '../support/team';
import { eventually, settles } from '../support/wait';

const held = (project) => project.checkouts.theirs.map(({ note }) => note);
const holds = (project, notes) => settles(() => assert.deepEqual(held(project), notes));
const checkOut = (project, note) => project.checkOut(['README.md'], note);

describe('a sealed group, as its server sees it', () => {
  const stanzaLog = path.join(scratch(), 'stanzas.log');
  const server = useServer('Prosody', {
    plugin: path.join(import.meta.dirname, '../support/prosody/mod_record_stanzas.lua'),
    settings: `log = { debug = ${JSON.stringify(stanzaLog)} }`,
  });

  for (const room of [undefined, 'room1@conference.example.test'])
    test(`a day’s work${room ? ' through a room' : ''} leaves no project, branch, path, subject or note`, async (t) => {
      const files = { 'hidden-path.txt': lines(30) };
      const { one, two, clone, theirClone, mine, theirs } = await startSealedPair(
        t,
        server,
        { project: 'hidden-project', room },
        [],
        files,
      );
      clone.git('switch', '-c', 'hidden-branch');
      clone.commit('hidden-subject', { 'hidden-path.txt': lines(30, { 5: 'hidden-code' }) });
      clone.git('push', '-u', 'origin', 'hidden-branch');
      clone.git('tag', 'hidden-tag');
      await mine.checkOut(['hidden-path.txt'], 'hidden-note');
      mine.announce('build', 'hidden-build');
      mine.published.set('properties', { kind: 'properties', values: { 'hidden-name': 'hidden-value' } });
      theirClone.write({ 'hidden-path.txt': lines(30, { 5: 'other' }) });
      theirs.workTree.noteEdit('hidden-path.txt');
      await settles(() =>
        assert.deepEqual(two.kinds().sort(), ['build', 'checkout', 'commit', 'push', 'switch', 'tag']),
      );
      await holds(theirs, ['hidden-note']);
      await eventually(() => theirs.published.of(one.address, 'properties').length === 1);
      await eventually(() => theirs.radar.overlaps.some(({ verdict }) => verdict === 'conflict'));
      const version = await theirs.radar.comparisons.request(one.address, mine.group.id, 'hidden-path.txt');
      assert.match(version.toString(), /hidden-code/);
      assert.deepEqual([one.log.problems, two.log.problems, two.inbox, one.inbox], [[], [], [], []]);
      await Promise.all([one.stop(), two.stop()]);
      const seen = readFileSync(stanzaLog, 'utf8') + everythingIn(path.join(path.dirname(server.logFile), 'data'));
      assert.match(seen, /SEND.*<annex/);
      assert.doesNotMatch(
        seen,
        new RegExp(`hidden-|${clone.head().slice(0, 10)}|${mine.group.id}\\b|<(lines|work|checkouts|compare)\\b`),
      );
    });
});

describe('a sealed group', () => {
  const server = useServer();
  const pubsub = (body) => `<pubsub xmlns="http://jabber.org/protocol/pubsub">${body}</pubsub>`;

  test('a member on another client reads each event’s text, and one with no device is shown as not reached', async (t) => {
    const peer = await startOmemoPeer(server, await server.account('peer'));
    const bare = await startPeer(server, await server.account('bare'));
    const { one, two, mine } = await startSealedPair(t, server, {}, [peer, bare]);
    for (const note of ['first', 'second']) mine.announce('build', note);
    await peer.hears(/second/);
    await settles(() => assert.deepEqual(notesOf(two), ['first', 'second']));
    assert.deepEqual([...mine.clone.sealing.gaps], [[bare.address, 'they have no device that can decrypt yet']]);
    assert.deepEqual(
      one.news.map(({ bounce }) => bounce.member),
      [bare.address],
    );
    await bare.sync();
    assert.deepEqual(bare.bodies(), []);
  });

  test('a member whose Mercury cannot decrypt is shown as needing an upgrade', async (t) => {
    const old = await startDeveloper(t, await server.account());
    old.settings.requests = 'accept';
    const { mine } = await startSealedPair(t, server, {}, [old]);
    await settles(() => assert.equal(mine.clone.sealing.gaps.get(old.address), 'their Mercury needs an upgrade'));
  });

  // Signed in to a member's account without their keys, the peer can do what the server could.
  test('an event in the clear is only its text', async (t) => {
    const { one, two, mine } = await startSealedPair(t, server);
    const keyless = await startPeer(server, one.account, { priority: -1 });
    for (const group of [mine.group.id, 'another'])
      await keyless.raw(
        `<message to="${two.address}" type="chat"><body>${group}</body><event xmlns="urn:mercury:cm:1" kind="commit" id="${group}" project="shop" group="${group}"/></message>`,
      );
    assert.equal((await two.heard(one.address, 'another')).protection, undefined);
    assert.deepEqual(two.kinds(), []);
  });

  test('old state, altered state and state in the clear are not believed, even after a restart', async (t) => {
    const { one, two, mine, theirs, theirClone } = await startSealedPair(t, server);
    const node = nodeOf(mine.group.id, true);
    const changes = [];
    await mine.published.settled();
    one.settings.radar = 'off';
    mine.radar.noteSettings();
    await eventually(() => theirs.published.itemsOf(one.address).size === 0);
    two.xmpp.teamNodes.onDidChangeSealed(({ member, items }) => member === one.address && changes.push(...items));
    await checkOut(mine, 'old');
    await holds(theirs, ['old']);
    const [id, old] = changes.findLast(([, item]) => item?.name === 'state');
    await mine.undoCheckout(['README.md']);
    await holds(theirs, []);
    await one.stop();
    const keyless = await startPeer(server, one.account, { priority: -1 });
    const clear = '<checkouts xmlns="urn:mercury:cm:1"><file note="clear">README.md</file></checkouts>';
    for (const payload of [clear, String(old).replace(/serial="\d/, 'serial="8'), String(old)]) {
      const count = changes.length;
      await keyless.iq(
        one.address,
        'set',
        pubsub(`<publish node="${node}"><item id="${id}">${payload}</item></publish>`),
      );
      await eventually(() => changes.length > count);
      await theirs.published.settled();
      assert.deepEqual(held(theirs), []);
    }
    await two.stop();
    const again = await (await startDevice(t, two.account, { sameMachineAs: two })).open(theirClone);
    await again.published.settled();
    assert.deepEqual([held(again), again.published.isPartlyClosed(one.address)], [[], true]);
  });

  test('a new device gets the state with no click, and once removed it cannot open what follows', async (t) => {
    const { one, two, clone, mine, theirs } = await startSealedPair(t, server);
    await checkOut(mine, 'before');
    await holds(theirs, ['before']);
    const laptop = await startDevice(t, two.account);
    const onLaptop = await laptop.join(clone.fork());
    await holds(onLaptop, ['before']);
    await two.xmpp.omemo.removeDevice((await laptop.self()).id);
    await eventually(async () => (await one.xmpp.omemo.lists.of(two.address)).length === 1);
    await mine.undoCheckout(['README.md']);
    await checkOut(mine, 'after');
    await holds(theirs, ['after']);
    await eventually(() => onLaptop.published.isPartlyClosed(one.address));
    assert.ok(!held(onLaptop).includes('after') && !notesOf(laptop).includes('after'));
  });

  test('removing a member changes the key', async (t) => {
    const third = await startDevice(t, await server.account());
    const { one, mine, theirs } = await startSealedPair(t, server, {}, [third]);
    const keys = async () => Object.values((await (await one.xmpp.omemo.engine()).vault.read()).stateKeys)[0];
    await checkOut(mine, 'before');
    await holds(theirs, ['before']);
    const before = await keys();
    await mine.editMembers([{ address: third.address }]);
    await mine.undoCheckout(['README.md']);
    await checkOut(mine, 'after');
    await holds(theirs, ['after']);
    const after = await keys();
    assert.deepEqual([before.holders.length, after.holders.length, before.ring.includes(after.ring[0])], [2, 1, false]);
  });

  test('sealing applies to a member who pulls it, and unsealing waits for their click', async (t) => {
    const accounts = [await server.account(), await server.account()];
    const clone = sharedClone(accounts);
    const theirClone = clone.fork();
    const [one, two] = [await startDeveloper(t, accounts[0]), await startDeveloper(t, accounts[1])];
    const [mine, theirs] = [await one.join(clone), await two.join(theirClone)];
    const passOn = async (isSealed) => {
      await mine.setSealed(isSealed);
      clone.git('commit', '-am', 'Change the group');
      clone.git('push');
      theirClone.git('pull');
      await theirs.catchUp();
    };
    const storedVersion = () => JSON.parse(readFileSync(theirs.clone.folder.file('group.json'), 'utf8')).version;
    await checkOut(mine, 'kept');
    await holds(theirs, ['kept']);
    await passOn(true);
    await eventually(() => theirs.clone.sealing.isOn);
    await holds(theirs, ['kept']);
    assert.equal(storedVersion(), 2);
    await eventually(
      () =>
        mine.published.isRead &&
        JSON.parse(readFileSync(mine.clone.folder.file('board.json'), 'utf8')).posted.every(({ node }) =>
          node.includes('sealed'),
        ),
    );
    await passOn(false);
    await settles(() =>
      assert.deepEqual(theirs.proposal?.changes, ['is not sealed, so the server can read your work']),
    );
    assert.ok(theirs.clone.sealing.isOn);
    await theirs.join(theirs.proposal.group);
    await holds(theirs, ['kept']);
    mine.announce('build', 'in the clear');
    await eventually(() => notesOf(two).includes('in the clear'));
    assert.equal(storedVersion(), 1);
  });

  test('a file is not handed over on a request in the clear', async (t) => {
    const { one, two, clone, mine, theirs } = await startSealedPair(t, server);
    clone.write({ 'README.md': 'changed\n' });
    mine.workTree.noteEdit('README.md');
    await settles(() => theirs.radar.comparisons.request(one.address, mine.group.id, 'README.md'));
    const keyless = await startPeer(server, two.account, { priority: -1 });
    const request = `<compare xmlns="urn:mercury:cm:1" group="${mine.group.id}">README.md</compare>`;
    await assert.rejects(keyless.iq(`${one.address}/${one.xmpp.connection.resource}`, 'get', request), /forbidden/);
  });
});
