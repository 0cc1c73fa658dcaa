// OMEMO with python-omemo. Profanity is in test/platforms.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { befriend } from '../support/developer';
import { startDevice, startOmemoPeer, startSealedPair } from '../support/encryption';
import { onBothServers } from '../support/servers';
import { eventually } from '../support/wait';

onBothServers('OMEMO with an independent client', (server) => {
  test('one to one, both ways, whoever begins', async (t) => {
    const peer = await startOmemoPeer(server, await server.account('peer'));
    const [first, second] = [
      await startDevice(t, await server.account()),
      await startDevice(t, await server.account()),
    ];
    await befriend(second, peer);
    await first.say(peer.address, 'from Mercury, café');
    await peer.hears(/^from Mercury, café$/);
    await peer.whisper(second.address, 'from Python');
    assert.equal((await second.heard(peer.address, 'from Python')).protection, 'encrypted');
    for (const [index, mercury] of [first, second, first, second].entries()) {
      await peer.whisper(mercury.address, `ping ${index}`);
      await mercury.heard(peer.address, `ping ${index}`);
      await mercury.say(peer.address, `pong ${index}`);
      await peer.hears(new RegExp(`^pong ${index}$`));
    }
    assert.deepEqual([first.notices(peer.address), second.notices(peer.address)], [[], []]);
    assert.equal((await peer.decrypted()).length, 5);
    const [{ trusted }] = await first.xmpp.omemo.reach([peer.address]);
    assert.equal(trusted[0].fingerprint, await peer.run('c.omemo.fingerprint()'));
  });

  test('a sealed group reaches it with an event’s text, and Mercury with the event and the state', async (t) => {
    const peer = await startOmemoPeer(server, await server.account('peer'));
    const { two, mine, theirs } = await startSealedPair(t, server, {}, [peer]);
    await mine.checkOut(['README.md'], 'sealed note');
    await peer.hears(/checked out README.md/);
    await eventually(() => two.kinds().includes('checkout') && theirs.checkouts.theirs[0]?.note === 'sealed note');
  });

  test('in a private room, both ways', async (t) => {
    const peer = await startOmemoPeer(server, await server.account('peer'));
    const mercury = await startDevice(t, await server.account());
    const chat = await mercury.rooms.create(await mercury.rooms.privateAddressFor('den'), { isPrivate: true });
    await chat.room.admin.admit(peer.address, 'member');
    await peer.joinRoom(chat.place.address, peer.address.split('@')[0]);
    await mercury.say(chat, 'to the room');
    await peer.hears(/^to the room$/);
    await peer.whisper(chat.place.address, 'from the room', [mercury.address]);
    await mercury.heard(chat, 'from the room');
    assert.deepEqual(
      mercury.read(chat).map(({ body, protection }) => [body, protection]),
      [
        ['to the room', 'encrypted'],
        ['from the room', 'encrypted'],
      ],
    );
  });
});
