import assert from 'node:assert/strict';
import { afterEach, test } from 'node:test';
import { startDeveloper } from '../support/developer';
import { startPeer } from '../support/peer';
import { onBothServers } from '../support/servers';
import { configureRoom } from '../support/team';
import { eventually, settles } from '../support/wait';

onBothServers('who wrote in a room', (server, kind) => {
  afterEach(() => server.releaseClients());
  const ARCHIVE = kind === 'Prosody' ? 'muc#roomconfig_enablearchiving' : 'mam';
  let rooms = 0;

  async function openRoom(fields) {
    const [room, host] = [
      `lobby${++rooms}@conference.${server.domain}`,
      await startPeer(server, await server.account('host')),
    ];
    await host.openRoom(room, 'host');
    await configureRoom(host, room, fields);
    return { room, host };
  }

  test('nobody rewrites my message by way of the archive, with a forged record, id or my nickname', async (t) => {
    const { room, host } = await openRoom({ 'muc#roomconfig_whois': 'moderators', [ARCHIVE]: 1 });
    const bob = await startDeveloper(t, await server.account('bob'));
    const chat = await bob.rooms.join(room);
    const key = chat.send('mine');
    await chat.sent(key);
    const { id } = chat.message(key);
    const { nick } = chat.room;
    await bob.stop();
    const forger = await startPeer(server, await server.account('forger'));
    await forger.joinRoom(room, nick);
    await forger.raw(
      `<message to="${room}" type="groupchat" id="f"><body>rewritten</body><replace xmlns="urn:xmpp:message-correct:0" id="${id}"/>` +
        `<x xmlns="http://jabber.org/protocol/muc#user"><item jid="${bob.address}" role="odd"/></x></message>`,
    );
    await forger.raw(`<presence to="${room}/${nick}" type="unavailable"/>`);
    await forger.sync();
    await host.say(room, 'last', 'groupchat');
    await host.message(/last/);
    const back = await startDeveloper(t, bob.account, { storage: bob.storage });
    const again = back.rooms.chatOf(room);
    await eventually(() => back.texts(again).includes('last'));
    assert.deepEqual(
      back.read(again).flatMap(({ author, body }) => (author === 'me' ? [body] : [])),
      ['mine'],
    );
    assert.equal(back.texts(again).filter((body) => body === 'mine').length, 1);
  });

  test('replayed history is not credited to whoever has the nickname now, and is not unread', async (t) => {
    const { room, host } = await openRoom({ 'muc#roomconfig_whois': 'anyone', [ARCHIVE]: 0 });
    const [before, now] = [
      await startPeer(server, await server.account('before')),
      await startPeer(server, await server.account('now')),
    ];
    await before.joinRoom(room, 'pat');
    await before.say(room, 'old', 'groupchat');
    await host.message(/old/);
    await before.raw(`<presence to="${room}/pat" type="unavailable"/>`);
    await before.sync();
    await now.joinRoom(room, 'pat');
    const dev = await startDeveloper(t, await server.account());
    const chat = await dev.rooms.join(room);
    await now.say(room, 'new', 'groupchat');
    await settles(() =>
      assert.deepEqual(
        dev.read(chat).map(({ author, body }) => [body, author === now.address]),
        [
          ['old', false],
          ['new', true],
        ],
      ),
    );
    assert.equal(chat.summary.unread, 1);
  });
});
