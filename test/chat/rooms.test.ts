import assert from 'node:assert/strict';
import { afterEach, test } from 'node:test';
import { befriend, startDeveloper } from '../support/developer';
import { startPeer } from '../support/peer';
import { record } from '../support/scratch';
import { onBothServers } from '../support/servers';
import { eventually, settles } from '../support/wait';

onBothServers('rooms', (server, kind) => {
  afterEach(() => server.releaseClients());

  async function inRoom(t, settings = {}) {
    const dev = await startDeveloper(t, await server.account());
    const peer = await startPeer(server, await server.account('peer'));
    const address = await dev.rooms.privateAddressFor('Lobby');
    const chat = await dev.rooms.create(address, { name: 'The Lobby', isPrivate: false, ...settings });
    await peer.joinRoom(address, 'pat', settings.password);
    return { dev, peer, address, chat };
  }

  test('messages, mentions, subject, occupants, reactions, corrections and private words', async (t) => {
    const { dev, peer, address, chat } = await inRoom(t);
    assert.deepEqual(
      [chat.title, (await dev.rooms.browse()).some((room) => room.address === address)],
      ['The Lobby', true],
    );
    await settles(() =>
      assert.deepEqual(
        [...chat.room.occupants.values()].map((occupant) => occupant.address),
        [dev.address, peer.address],
      ),
    );
    const key = chat.send('hello');
    const { stanza_id, id } = await peer.message(/hello/);
    await chat.sent(key);
    await peer.say(address, `${chat.room.nick}x is not you`, 'groupchat');
    await peer.say(address, `hi, ${chat.room.nick.toUpperCase()}!`, 'groupchat');
    await peer.raw(
      `<message to="${address}" type="groupchat" id="r1"><reactions xmlns="urn:xmpp:reactions:0" id="${stanza_id.id}"><reaction>👍</reaction></reactions></message>`,
    );
    await peer.raw(
      `<message to="${address}" type="groupchat" id="c1"><body>forged</body><replace xmlns="urn:xmpp:message-correct:0" id="${id}"/></message>`,
    );
    await settles(() =>
      assert.deepEqual(
        dev.read(chat).map(({ nick, mentionsMe, reactions }) => [nick, mentionsMe, reactions.length]),
        [
          [undefined, undefined, 1],
          ['pat', undefined, 0],
          ['pat', true, 0],
          ['pat', undefined, 0],
        ],
      ),
    );
    assert.deepEqual([dev.texts(chat)[0], chat.summary.hasMention], ['hello', true]);
    await chat.correct(key, 'hello all');
    await chat.toggleReaction(key, '👍');
    await chat.room.setSubject('Release');
    await peer.message(({ subject }) => subject === 'Release');
    assert.deepEqual(
      [dev.texts(chat).length, dev.texts(chat)[0], dev.read(chat)[0].reactions[0].by.length, chat.room.subject],
      [4, 'hello all', 2, 'Release'],
    );
    await peer.say(`${address}/${chat.room.nick}`, 'between us');
    const aside = (await eventually(() => dev.inbox.find(({ message }) => message.body === 'between us'))).chat;
    aside.send('agreed');
    assert.equal((await peer.message(/agreed/)).from, `${address}/${chat.room.nick}`);
  });

  test('a password and a taken nickname are explained; a bookmark joins other devices, and leaving parts them', async (t) => {
    const { address, peer } = await inRoom(t, { password: 'sesame' });
    const guest = await startDeveloper(t, await server.account());
    await assert.rejects(guest.rooms.join(address), { condition: 'not-authorized' });
    await assert.rejects(guest.rooms.join(address, { password: 'sesame', nick: 'pat', insistOnNick: true }), {
      condition: 'conflict',
    });
    assert.equal(
      (await guest.rooms.join(address, { password: 'sesame', nick: 'pat', insistOnNick: false })).room.nick,
      'pat2',
    );
    const laptop = await startDeveloper(t, guest.account);
    await eventually(() => laptop.xmpp.rooms.get(address).state.kind === 'in');
    await peer.say(address, 'to both', 'groupchat');
    await settles(() => assert.deepEqual(laptop.texts(laptop.rooms.chatOf(address)), ['to both']));
    await guest.rooms.leave(address);
    await eventually(() => !laptop.rooms.isJoined(address));
  });

  test(
    'whoever takes the user’s nickname while they are away is not taken for them',
    { skip: kind !== 'Prosody' && 'it gives no occupant ids' },
    async (t) => {
      const [owner, other] = [
        await startPeer(server, await server.account('owner')),
        await startPeer(server, await server.account('other')),
      ];
      const address = `masked@conference.${server.domain}`;
      await owner.openRoom(address, 'owner');
      const dev = await startDeveloper(t, await server.account());
      const chat = await dev.rooms.join(address, { nick: 'dev' });
      await chat.sent(chat.send('mine'));
      const { id } = await owner.message(/mine/);
      await dev.stop();
      await other.joinRoom(address, 'dev');
      await other.raw(
        `<message to="${address}" type="groupchat" id="c1"><body>forged</body><replace xmlns="urn:xmpp:message-correct:0" id="${id}"/></message>`,
      );
      await owner.message(/forged/);
      await other.stop();
      const again = await startDeveloper(t, dev.account, { storage: dev.storage });
      await settles(() =>
        assert.deepEqual(
          again.read(again.rooms.chatOf(address)).map(({ author, body }) => [author === 'me', body]),
          [
            [true, 'mine'],
            [false, 'forged'],
          ],
        ),
      );
    },
  );

  test('a chat of two grows into a private room', async (t) => {
    const [host, friend] = [
      await startDeveloper(t, await server.account()),
      await startDeveloper(t, await server.account()),
    ];
    const third = await startPeer(server, await server.account('third'));
    friend.settings.requests = 'accept';
    await befriend(host, friend);
    const continued = record(friend.rooms.onDidContinue);
    await host.chats.with(friend.address).sent(host.chats.with(friend.address).send('just us'));
    const grown = await host.rooms.invite(host.chats.with(friend.address), [third.address]);
    const room = (await third.message(/Join me/)).groupchat_invite.jid;
    await third.joinRoom(room, 'third');
    const { to } = await eventually(() => continued[0]);
    await third.say(room, 'now three', 'groupchat');
    await settles(() =>
      assert.deepEqual(
        [host.texts(grown), friend.texts(to)],
        [
          ['just us', 'now three'],
          ['just us', 'now three'],
        ],
      ),
    );
    assert.ok(grown.room.isMembersOnly && !third.bodies().includes('just us'));
  });

  test('a room that dropped us silently is found by self-ping and rejoined, with no gap or repeat', async (t) => {
    const { dev, peer, address, chat } = await inRoom(t);
    await peer.say(address, 'one', 'groupchat');
    await eventually(() => dev.texts(chat).length === 1);
    const hearing = t.mock.method(chat.room, 'receivePresence', () => undefined);
    await dev.xmpp.presence.subscription(`${address}/${chat.room.nick}`, 'unavailable');
    await eventually(() => hearing.mock.callCount() > 0);
    hearing.mock.restore();
    await peer.say(address, 'two', 'groupchat');
    await peer.message(/two/);
    await chat.room.verify();
    await settles(() => assert.deepEqual(dev.texts(chat), ['one', 'two']));
    if (kind !== 'Prosody') return;
    await server.stop();
    chat.send('three');
    await server.start();
    await settles(() =>
      assert.deepEqual(
        dev.read(chat).map(({ body, delivery }) => [body, delivery]),
        [
          ['one', undefined],
          ['two', undefined],
          ['three', 'sent'],
        ],
      ),
    );
  });
});
