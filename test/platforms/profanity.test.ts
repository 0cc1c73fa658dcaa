// OMEMO with Profanity, which uses libsignal-protocol-c, in a terminal of its own.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { startProcess } from '../../scripts/lib/processes.mjs';
import { startDeveloper } from '../support/developer';
import { startDevice, startSealedPair } from '../support/encryption';
import { scratch } from '../support/scratch';
import { onBothServers } from '../support/servers';
import { eventually, settles, sleep } from '../support/wait';

async function startProfanity(t, server, account, observer) {
  const { address, password, caFile } = account;
  // It announces no device on an account that has no list yet.
  const other = await startDeveloper(t, account);
  await other.xmpp.omemo.lists.publish([]);
  await other.stop();
  const home = scratch('profanity');
  const env = { PATH: process.env.PATH, HOME: home, SSL_CERT_FILE: caFile, LANG: 'C.UTF-8', TERM: 'xterm' };
  const write = (file, text) => {
    mkdirSync(path.dirname(path.join(home, file)), { recursive: true });
    writeFileSync(path.join(home, file), text);
  };
  write('.config/profanity/profrc', '[omemo]\ntrustmode=blind\n');
  write(
    '.local/share/profanity/accounts',
    `[own]\nenabled=true\njid=${address}\npassword=${password}\nserver=127.0.0.1\nport=${server.port}\nresource=profanity\n`,
  );
  const socket = ['-S', path.join(home, 'tmux')];
  const terminal = startProcess('tmux', [...socket, '-D'], { env });
  t.after(() => terminal.stop());
  const tmux = (...args) => execFileSync('tmux', [...socket, '-N', ...args], { env, encoding: 'utf8', stdio: 'pipe' });
  const shows = (pattern) =>
    settles(() => assert.match(tmux('capture-pane', '-p').replace(/\s+\n/g, '\n'), pattern), 30_000);
  const type = async (line) => {
    tmux('send-keys', '-l', line);
    tmux('send-keys', 'Enter');
    await sleep(500);
  };
  const launch = async (name) => {
    await settles(() => tmux('new-session', '-d', '-s', name, '-x', '160', '-y', '60', 'profanity -a own'));
    await shows(/logged in successfully/);
  };
  await launch('first');
  await sleep(1500);
  await type('/omemo gen');
  await shows(/materials generated/);

  await sleep(1500);
  await type('/quit');
  await sleep(1500);
  await launch('second');
  await eventually(async () => (await observer.xmpp.omemo.lists.fetch(address)).length === 1);
  await sleep(1500);
  /** On Prosody it shows its keys to contacts alone. */
  const admit = async (developer) => {
    await developer.presence.subscriptions.addContact(address);
    await sleep(500);
    await type(`/sub allow ${developer.address}`);
    await eventually(async () => (await developer.xmpp.omemo.devicesOf(address)).length === 1);
  };
  return { address, type, shows, admit };
}

onBothServers('OMEMO with Profanity', (server) => {
  test('one to one, in a private room and in a sealed group', async (t) => {
    const [mercury, other] = [
      await startDevice(t, await server.account()),
      await startDevice(t, await server.account()),
    ];
    const profanity = await startProfanity(t, server, await server.account('prof'), mercury);
    const { address } = profanity;

    await profanity.type(`/omemo start ${other.address}`);
    await sleep(1500);
    await profanity.type('Profanity begins');
    assert.equal((await other.heard(address, 'Profanity begins')).protection, 'encrypted');
    await other.say(address, 'Mercury answers');
    await profanity.shows(/~ .*Mercury answers/);

    await profanity.admit(mercury);
    await profanity.type(`/msg ${mercury.address}`);
    await mercury.say(address, 'Mercury begins');
    await profanity.type('/omemo start');
    await profanity.shows(/~ .*Mercury begins/);
    await sleep(1500);
    await profanity.type('Profanity answers');
    assert.equal((await mercury.heard(address, 'Profanity answers')).protection, 'encrypted');

    const chat = await mercury.rooms.create(await mercury.rooms.privateAddressFor('den'), { isPrivate: true });
    await chat.room.admin.admit(address, 'member');
    await profanity.type(`/join ${chat.place.address}`);
    await profanity.shows(/You have joined the room/);
    await sleep(1000);
    await profanity.type('/omemo start');
    await sleep(1500);
    await mercury.say(chat, 'to the room');
    await profanity.shows(/~ .*to the room/);
    await profanity.type('from the room');
    assert.equal((await mercury.heard(chat, 'from the room')).protection, 'encrypted');
    assert.deepEqual([mercury.notices(chat), mercury.notices(address), other.notices(address)], [[], [], []]);

    const { one, mine } = await startSealedPair(t, server, {}, [address]);
    await profanity.type('/win 1');
    await profanity.admit(one);
    await profanity.type(`/msg ${one.address}`);
    mine.announce('build', 'a sealed event');
    await profanity.shows(/~ .*a sealed event/);
  });
});
