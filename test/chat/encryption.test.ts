import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { Readable } from 'node:stream';
import { describe, test } from 'node:test';
import { downloadEncrypted } from '../../src/xmpp/omemo/files';
import { befriend, startDeveloper } from '../support/developer';
import { everythingIn, startDevice } from '../support/encryption';
import { startPeer } from '../support/peer';
import { scratch } from '../support/scratch';
import { useServer } from '../support/servers';
import { eventually, settles } from '../support/wait';

describe('encrypted chat', () => {
  const server = useServer();
  const serverData = () => everythingIn(path.join(path.dirname(server.logFile), 'data'));
  const shown = (developer, chat) =>
    developer.read(chat).map(({ body, notice, protection }) => [body ?? notice, protection]);
  const planOf = (developer, { address }) => developer.chats.with(address).encryption.plan();
  const vaultOf = async ({ xmpp }) => (await xmpp.omemo.engine()).vault.file;

  async function startFriends(t) {
    const [alice, bob] = [await startDevice(t, await server.account()), await startDevice(t, await server.account())];
    bob.settings.requests = 'accept';
    await befriend(alice, bob);
    await alice.say(bob.address, 'one');
    await bob.heard(alice.address, 'one');
    return { alice, bob };
  }

  test('corrections, replies and shared code arrive, and the server keeps none of their words', async (t) => {
    const { alice, bob } = await startFriends(t);
    const snippet = { project: 'secret-project', path: 'secret/path.ts', firstLine: 1, lastLine: 2 };
    const key = await alice.say(bob.address, 'secret draft');
    await alice.chats.with(bob.address).correct(key, 'secret text');
    const corrected = await bob.heard(alice.address, 'secret text');
    await bob.say(alice.address, 'secret code', { replyToKey: corrected.key, snippet });
    const reply = await alice.heard(bob.address, 'secret code');
    assert.deepEqual([corrected.isEdited, corrected.protection], [true, 'encrypted']);
    assert.deepEqual([reply.replyTo.quote, reply.snippet.path], ['secret text', snippet.path]);
    assert.doesNotMatch(serverData(), /secret[ /-]/);
  });

  test('a file is encrypted, and comes back whole', async (t) => {
    const { alice, bob } = await startFriends(t);
    const bytes = Buffer.concat([Buffer.from('secret content'), randomBytes(200_000)]);
    const file = { name: 'secret-name.png', size: bytes.length, type: 'image/png', open: () => Readable.from([bytes]) };
    await alice.chats.with(bob.address).sendFile(file);
    const link = await eventually(() => bob.texts(alice.address)[1]);
    const target = path.join(scratch(), 'saved');
    await downloadEncrypted(link, target, bob.xmpp.connection.credentials);
    assert.ok(fs.readFileSync(target).equals(bytes));
    assert.doesNotMatch(serverData(), /secret-name|secret content/);
    const wrongKey = link.replace(/.{8}$/, '00000000');
    await assert.rejects(downloadEncrypted(wrongKey, `${target}2`, bob.xmpp.connection.credentials), /altered/);
    assert.deepEqual(fs.readdirSync(path.dirname(target)), ['saved']);
  });

  test('an unencrypted correction takes the lock off its message', async (t) => {
    const { alice, bob } = await startFriends(t);
    alice.choice.mode = 'off';
    await alice.chats.with(bob.address).correct(alice.read(bob.address)[0].key, 'changed');
    assert.equal((await bob.heard(alice.address, 'changed')).protection, undefined);
  });

  test('another machine reads both sides, live and from the archive, but not what came before it', async (t) => {
    const { alice, bob } = await startFriends(t);
    const laptop = await startDevice(t, alice.account);
    await settles(async () => assert.equal((await bob.xmpp.omemo.lists.of(alice.address)).length, 2));
    await alice.say(bob.address, 'two');
    await laptop.heard(bob.address, 'two');
    await laptop.presence.signOut();
    await bob.say(alice.address, 'three');
    await laptop.signIn();
    await laptop.heard(bob.address, 'three');
    assert.deepEqual(shown(laptop, bob.address), [
      ['This message could not be decrypted: it was not encrypted for this device.', undefined],
      ['two', 'encrypted'],
      ['three', 'encrypted'],
    ]);
  });

  test('two windows are one device, and a second read of the archive repeats and loses nothing', async (t) => {
    const { alice, bob } = await startFriends(t);
    const window = await startDevice(t, alice.account, { sameMachineAs: alice });
    const texts = Array.from({ length: 18 }, (_, index) => `m${index}`);
    const routes = [
      [alice, bob],
      [window, bob],
      [bob, alice],
    ];
    await Promise.all(texts.map((text, index) => routes[index % 3][0].say(routes[index % 3][1].address, text)));
    const holdsAll = (developer, { address }) =>
      settles(() => assert.deepEqual(developer.texts(address).sort(), [...texts, 'one'].sort()));
    await Promise.all([holdsAll(bob, alice), holdsAll(alice, bob), holdsAll(window, bob)]);
    assert.equal((await bob.xmpp.omemo.lists.fetch(alice.address)).length, 1);
    const { path: folder } = alice.presence.home.folder;
    await Promise.all([alice.stop(), window.stop()]);
    // As if the ratchet had been stored, and the machine had died before the history was.
    for (const name of fs.readdirSync(folder)) if (/^(archives|chat)/.test(name)) fs.rmSync(path.join(folder, name));
    await holdsAll(await startDevice(t, alice.account, { sameMachineAs: alice }), bob);
  });

  test('a restored backup uses no key twice, and what it sends is read', async (t) => {
    const { alice, bob } = await startFriends(t);
    await bob.say(alice.address, 'two');
    await alice.heard(bob.address, 'two');
    await alice.say(bob.address, 'three');
    const [folder, backup] = [alice.presence.home.folder.path, scratch()];
    fs.cpSync(folder, backup, { recursive: true, preserveTimestamps: true });
    await alice.say(bob.address, 'after the backup');
    await alice.stop();
    fs.cpSync(backup, folder, { recursive: true, preserveTimestamps: true });
    const restored = await startDevice(t, alice.account, { sameMachineAs: alice });
    await restored.say(bob.address, 'after the restore');
    await bob.heard(alice.address, 'after the restore');
    assert.deepEqual(bob.notices(alice.address), []);
  });

  test('a message in a lost session is shown with its reason, and the session is mended', async (t) => {
    const { alice, bob } = await startFriends(t);
    await bob.say(alice.address, 'two');
    await alice.heard(bob.address, 'two');
    const [own, theirs] = [await alice.xmpp.omemo.engine(), await bob.xmpp.omemo.engine()];
    await theirs.vault.update(({ device }) => void (device.links = {}));
    await alice.say(bob.address, 'lost');
    await eventually(async () => Object.values((await own.vault.read()).device.links)[0].length === 2);
    await alice.say(bob.address, 'mended');
    await bob.heard(alice.address, 'mended');
    assert.deepEqual(bob.notices(alice.address), [
      'This message could not be decrypted: it belongs to a session that this device does not have.',
    ]);
  });

  test('a malformed message is shown as such', async (t) => {
    const [mercury, peer] = [
      await startDevice(t, await server.account()),
      await startPeer(server, await server.account()),
    ];
    await peer.raw(
      `<message to="${mercury.address}" type="chat"><encrypted xmlns="eu.siacs.conversations.axolotl"><payload>AAAA</payload></encrypted></message>`,
    );
    await settles(() =>
      assert.deepEqual(mercury.notices(peer.address), ['This message could not be decrypted: it is malformed.']),
    );
  });

  test('the keys on disk are under the secret, in a file for its owner alone', async (t) => {
    const alice = await startDevice(t, await server.account());
    const { seed } = (await (await alice.xmpp.omemo.engine()).vault.read()).device.identity;
    assert.ok(!everythingIn(alice.storage).includes(seed));
    assert.equal(fs.statSync(await vaultOf(alice)).mode & 0o777, 0o600);
  });

  describe('auto', () => {
    test('is plain with someone who has no device, and always refuses', async (t) => {
      const [alice, peer] = [
        await startDevice(t, await server.account()),
        await startPeer(server, await server.account()),
      ];
      await alice.say(peer.address, 'plain');
      await peer.message(/^plain$/);
      alice.choice.mode = 'always';
      await assert.rejects(alice.say(peer.address, 'held'), /cannot be encrypted, because .* has no device/);
    });

    test('does not fall back to plain text without asking, even after a restart', async (t) => {
      const { alice, bob } = await startFriends(t);
      await bob.stop();
      const other = await startDeveloper(t, bob.account);
      await other.xmpp.omemo.lists.publish([]);
      await alice.stop();
      const again = await startDevice(t, alice.account, { sameMachineAs: alice });
      await assert.rejects(again.say(bob.address, 'held'), /has no device/);
      await again.chats.with(bob.address).encryption.choose('plain');
      await again.say(bob.address, 'plain');
      await eventually(() => other.texts(alice.address).includes('plain'));
      assert.ok(!other.texts(alice.address).includes('held'));
    });

    test('stays plain for someone whose Mercury cannot decrypt, even while it is offline, until it is upgraded', async (t) => {
      const [alice, old] = [
        await startDevice(t, await server.account()),
        await startDeveloper(t, await server.account()),
      ];
      const phone = await startDevice(t, old.account, { mode: 'always' });
      await phone.stop();
      old.settings.requests = 'accept';
      await befriend(alice, old);
      await old.stop();
      await eventually(() => alice.presence.roster.get(old.address).availability === 'offline');
      const { kind, obstacle } = await planOf(alice, old);
      assert.deepEqual([kind, obstacle.kind], ['plain', 'plain reader']);
      await startDevice(t, old.account, { storage: old.storage });
      await settles(async () => assert.equal((await planOf(alice, old)).kind, 'encrypted'));
    });

    test('publishes no device beside a Mercury of the user’s that cannot decrypt', async (t) => {
      const [old, bob] = [
        await startDeveloper(t, await server.account()),
        await startDevice(t, await server.account()),
      ];
      const alice = await startDevice(t, old.account, { waits: false });
      await eventually(() => alice.xmpp.omemo.plainReaders.wasSeen(old.address));
      await alice.say(bob.address, 'out');
      await bob.say(alice.address, 'in');
      await settles(() => assert.deepEqual(old.texts(bob.address), ['out', 'in']));
      assert.deepEqual(await bob.xmpp.omemo.lists.fetch(alice.address), []);
    });
  });

  describe('devices', () => {
    test('after a verification, a new device needs a decision, and a refused one gets nothing', async (t) => {
      const { alice, bob } = await startFriends(t);
      const { ledger } = alice.xmpp.omemo;
      await ledger.decide(bob.address, (await bob.self()).identity, 'verified');
      const added = await startDevice(t, bob.account);
      await added.say(alice.address, 'new here');
      assert.equal((await alice.heard(bob.address, 'new here')).protection, 'untrusted');
      await assert.rejects(alice.say(bob.address, 'held'), /a new device that you have not verified/);
      await ledger.decide(bob.address, (await added.self()).identity, 'refused');
      await alice.say(bob.address, 'for the old one');
      await bob.heard(alice.address, 'for the old one');
      await settles(() => assert.match(added.read(alice.address).at(-1).notice, /not encrypted for this device/));
    });

    test('a device that is dropped from its list puts itself back', async (t) => {
      const alice = await startDevice(t, await server.account());
      const other = await startDeveloper(t, alice.account);
      await other.xmpp.omemo.lists.publish([7]);
      await settles(async () =>
        assert.deepEqual(await other.xmpp.omemo.lists.fetch(alice.address), [7, (await alice.self()).id]),
      );
    });

    test('a device that the user removes stays removed, and is told', async (t) => {
      const alice = await startDevice(t, await server.account());
      const laptop = await startDevice(t, alice.account);
      await alice.xmpp.omemo.removeDevice((await laptop.self()).id);
      await eventually(() => laptop.xmpp.omemo.isRemoved);
      assert.match(laptop.log.problems.join(), /was removed from your account/);
      assert.deepEqual(await alice.xmpp.omemo.lists.fetch(alice.address), [(await alice.self()).id]);
    });

    test('a removal holds although the device publishes its keys at the same moment', async (t) => {
      const alice = await startDevice(t, await server.account());
      const laptop = await startDevice(t, alice.account);
      const [{ device }, { id }] = [await laptop.xmpp.omemo.engine(), await laptop.self()];
      const removing = alice.xmpp.omemo.removeDevice(id);
      while ((await device.publish(false)) !== undefined);
      await removing;
      await settles(async () =>
        assert.deepEqual(await alice.xmpp.omemo.lists.fetch(alice.address), [(await alice.self()).id]),
      );
    });

    test('a removed device that a stale list brings back leaves again', async (t) => {
      const alice = await startDevice(t, await server.account());
      const laptop = await startDevice(t, alice.account);
      const ids = [(await alice.self()).id, (await laptop.self()).id];
      await alice.xmpp.omemo.removeDevice(ids[1]);
      await eventually(() => laptop.xmpp.omemo.isRemoved);
      await alice.xmpp.omemo.lists.publish(ids);
      await settles(async () => assert.deepEqual(await alice.xmpp.omemo.lists.fetch(alice.address), [ids[0]]));
    });

    test('every window of a removed device is back once one has reinstated it', async (t) => {
      const alice = await startDevice(t, await server.account());
      const laptop = await startDevice(t, alice.account);
      const window = await startDevice(t, alice.account, { sameMachineAs: laptop });
      await alice.xmpp.omemo.removeDevice((await laptop.self()).id);
      await eventually(() => laptop.xmpp.omemo.isRemoved && window.xmpp.omemo.isRemoved);
      await laptop.xmpp.omemo.reinstate();
      await eventually(() => window.xmpp.omemo.ready());
      assert.ok((await alice.xmpp.omemo.lists.fetch(alice.address)).includes((await laptop.self()).id));
    });
  });
});
