import assert from 'node:assert/strict';
import { afterEach, test } from 'node:test';
import { groupFile, startDeveloper } from '../support/developer';
import { startPeer } from '../support/peer';
import { onBothServers } from '../support/servers';
import { configureRoom, notesOf, startPair } from '../support/team';
import { eventually, settles } from '../support/wait';

const eventIn = (room, group, note, extra = '') =>
  `<message to="${room}" type="groupchat" id="${note}"><body>${note}</body>${extra}` +
  `<event xmlns="urn:mercury:cm:1" kind="build" id="${note}" project="shop" group="${group}"><note>${note}</note></event></message>`;

onBothServers('a group’s room', (server, kind) => {
  afterEach(() => server.releaseClients());
  let rooms = 0;
  const newRoom = () => `room${++rooms}@conference.${server.domain}`;

  /** With a third member, on a plain client, who is in the room. */
  async function team(t) {
    const [room, member] = [newRoom(), await startPeer(server, await server.account('member'))];
    const pair = await startPair(t, server, { room }, [member]);
    await member.joinRoom(room, 'member');
    await eventually(() => pair.theirs.clone.room.route());
    return { ...pair, room, member };
  }

  test('is not used once it is open to all, so a removed member reads no more, even after a restart', async (t) => {
    const { one, two, clone, mine, room, member } = await team(t);
    await configureRoom(member, room, { 'muc#roomconfig_membersonly': 0 });
    await eventually(() => !one.xmpp.rooms.get(room).isMembersOnly);
    await mine.editMembers([{ address: member.address }]);
    mine.announce('build', 'secret one');
    await eventually(() => notesOf(two).length === 1 && mine.clone.outbox.queue.length === 0);
    await one.stop();
    const again = await startDeveloper(t, one.account, { storage: one.storage });
    (await again.open(clone)).announce('build', 'secret two');
    await settles(() => assert.deepEqual(notesOf(two), ['secret one', 'secret two']));
    await member.sync();
    assert.doesNotMatch(member.bodies().join(), /secret/);
    for (const { log } of [one, again])
      assert.match(log.problems.join(), /cannot be used for events: it is open to all/);
  });

  test('is not used while a removed member is back in it', async (t) => {
    const { one, two, mine, room, member } = await team(t);
    await mine.editMembers([{ address: member.address }]);
    await mine.clone.room.route();
    await two.xmpp.rooms.get(room).admin.setAffiliation(member.address, 'member');
    await member.joinRoom(room, 'back');
    await eventually(() => one.xmpp.rooms.get(room).has(member.address));
    mine.announce('build', 'secret');
    await eventually(() => notesOf(two).length === 1);
    await member.sync();
    assert.doesNotMatch(member.bodies().join(), /secret/);
    assert.match(one.log.problems.join(), /who was removed from the group, can still read it/);
  });

  test('without an archive, 30 events reach a member who was away, once each', async (t) => {
    const { one, two, theirClone, mine, room, member } = await team(t);
    mine.announce('build', 'seen');
    await eventually(() => notesOf(two).length === 1);
    await two.stop();
    await configureRoom(member, room, { [kind === 'Prosody' ? 'muc#roomconfig_enablearchiving' : 'mam']: 0 });
    await eventually(() => !one.xmpp.rooms.get(room).features.isArchived);
    const notes = Array.from({ length: 30 }, (_, index) => `event ${index}`);
    for (const note of notes) mine.announce('build', note);
    assert.ok(await mine.clone.courier.flush(15_000));
    const back = await startDeveloper(t, two.account, { storage: two.storage });
    await back.open(theirClone);
    await eventually(() => back.xmpp.rooms.get(room).state.kind === 'in');
    await back.xmpp.discovery.info(room);
    await settles(() => assert.deepEqual(notesOf(back), notes));
    assert.deepEqual([back.activity.entries.length, back.chats.all], [31, []]);
    assert.match(one.log.problems.join(), /it has no archive/);
  });

  test('a newcomer who is early gets in when let in, and misses nothing', async (t) => {
    const { one, clone, mine, room } = await team(t);
    const newcomer = await startDeveloper(t, await server.account('new'));
    const theirClone = clone.fork();
    theirClone.write({ '.mercury.json': groupFile([one, newcomer], { room }) });
    await newcomer.join(theirClone);
    await eventually(() => /no member has let you in yet/.test(newcomer.log.problems.join()));
    await mine.editMembers([{ member: { address: newcomer.address } }]);
    mine.announce('build', 'welcome');
    await settles(() => assert.deepEqual(notesOf(newcomer), ['welcome']));
  });

  test('an event in any other room is only a message, whoever posts it', async (t) => {
    const { one, mine, member } = await team(t);
    const lobby = newRoom();
    await member.openRoom(lobby, 'member');
    const chat = await one.rooms.join(lobby);
    await member.raw(eventIn(lobby, mine.group.id, 'misplaced'));
    await settles(() => assert.deepEqual([one.texts(chat), one.activity.entries], [['misplaced'], []]));
  });

  test('a stranger’s event in a room that was opened counts for nothing, and a forged record names nobody else', async (t) => {
    const { one, two, theirClone, mine, room, member } = await team(t);
    await two.stop();
    await configureRoom(member, room, { 'muc#roomconfig_membersonly': 0 });
    const stranger = await startPeer(server, await server.account('stranger'));
    await stranger.joinRoom(room, 'stranger');
    const record = `<x xmlns="http://jabber.org/protocol/muc#user"><item jid="${one.address}" role="odd"/></x>`;
    await stranger.raw(eventIn(room, mine.group.id, 'plain') + eventIn(room, mine.group.id, 'forged', record));
    await stranger.message(/plain/);
    await stranger.sync();
    await member.raw(eventIn(room, mine.group.id, 'true'));
    const back = await startDeveloper(t, two.account, { storage: two.storage });
    await back.open(theirClone);
    for (const dev of [one, back])
      await settles(() =>
        assert.deepEqual(
          dev.activity.entries.map(({ from, event }) => [from, event.note]),
          [[member.address, 'true']],
        ),
      );
  });
});
