// Jingle against Libervia. It listens on every interface, so this file runs only where loopback is the only one.
import assert from 'node:assert/strict';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { describe, test } from 'node:test';
import { startProcess } from '../../scripts/lib/processes.mjs';
import { befriend, startDeveloper } from '../support/developer';
import { randomFile } from '../support/files';
import { scratch } from '../support/scratch';
import { useServer } from '../support/servers';
import { eventually } from '../support/wait';

const isIsolated = Object.keys(os.networkInterfaces()).join() === 'lo' && process.env.MERCURY_ISOLATED === '1';

async function startLibervia(server, account) {
  const home = scratch('libervia');
  mkdirSync(path.join(home, '.config'));
  const env = {
    PATH: '/usr/bin:/bin',
    HOME: home,
    PYTHONUNBUFFERED: '1',
    LANG: 'C.UTF-8',
    DBUS_SESSION_BUS_ADDRESS: `unix:path=${home}/bus`,
  };
  const start = (command, ...args) => {
    const { child, stop, exited } = startProcess(command, args, { env, cwd: home, stdio: ['ignore', 'pipe', 'pipe'] });
    const job = { output: '', exited };
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (data) => (job.output += data));
    server.own(() => stop('SIGKILL'));
    return job;
  };
  const bus = start(
    'dbus-daemon',
    '--session',
    '--nofork',
    '--print-address',
    `--address=${env.DBUS_SESSION_BUS_ADDRESS}`,
  );
  await eventually(() => bus.output);
  const backend = start('libervia-backend', 'fg');
  await eventually(() => /Backend is ready/.test(backend.output), 'Libervia to start', 120_000);
  const run = async (...args) => {
    const job = start('libervia-cli', ...args);
    assert.equal((await job.exited)[0], 0, job.output);
  };
  await run('profile', 'create', 'pat', '-j', account.address, '-x', account.password);
  for (const [category, name, value] of [
    ['General', 'allow_get_ip', 'false'],
    ['Connection', 'Force server', '127.0.0.1'],
    ['Connection', 'Force port', String(server.port)],
    ['Connection', 'check_certificate', 'false'],
  ])
    await run('param', 'set', '-p', 'pat', '--start-session', category, name, value);
  await run('profile', 'connect', '-p', 'pat', '-c');
  return { home, backend, run, start: (...args) => start('libervia-cli', ...args) };
}

for (const [way, without] of [
  ['proxy', ['http_file_share']],
  ['in-band', ['http_file_share', 'proxy65']],
]) {
  describe(`Libervia, ${way}`, { skip: !isIsolated && 'run "npm run test:platforms -- libervia"' }, () => {
    const server = useServer('Prosody', { without });

    test('a file crosses each way, and each side checks its hash', { timeout: 240_000 }, async (t) => {
      const [own, theirs] = [await server.account(), await server.account('pat')];
      const developer = await startDeveloper(t, own);
      const introducer = await startDeveloper(t, theirs);
      introducer.settings.requests = 'accept';
      await befriend(developer, introducer);
      await introducer.stop();
      const offers = [];
      developer.presence.files.receiveWith((offer) => offers.push(offer));
      const libervia = await startLibervia(server, theirs);
      t.after(() => process.env.MERCURY_TEST_LOG && console.log(libervia.backend.output.slice(-2500)));
      await eventually(() => developer.presence.roster.get(theirs.address).devices.length > 0);
      const file = randomFile(way === 'proxy' ? 2_000_000 : 100_000);

      const inbox = scratch('inbox');
      const receiving = libervia.start('file', 'receive', '-p', 'pat', '-vv', '--path', inbox, own.address);
      await eventually(() => /waiting for incoming/.test(receiving.output), 'Libervia to wait', 60_000);
      assert.deepEqual(await developer.presence.files.send(theirs.address, file), { protocol: 'jingle', way });
      await eventually(() => /Hash checked/.test(libervia.backend.output), 'Libervia to check the hash');
      assert.ok(readFileSync(path.join(inbox, file.name)).equals(file.bytes));

      const source = path.join(libervia.home, 'theirs.bin');
      writeFileSync(source, file.bytes);
      const device = `${own.address}/${developer.xmpp.connection.resource}`;
      libervia.start('file', 'send', '-p', 'pat', source, device);
      const saved = await (await eventually(() => offers[0], 'an offer', 60_000)).accept(scratch('inbox'));
      assert.ok(saved.isVerified && readFileSync(saved.path).equals(file.bytes));
    });
  });
}
