import assert from 'node:assert/strict';
import { existsSync, readdirSync, statSync } from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { projectRoot, startProcess } from '../../scripts/lib/processes.mjs';
import { variablesOf } from '../support/command-line';
import { sharedClone } from '../support/developer';
import { SEALED, startDevice } from '../support/encryption';
import { scratch } from '../support/scratch';
import { useServer } from '../support/servers';
import { notesOf } from '../support/team';
import { eventually } from '../support/wait';

const server = useServer();

async function commandLine(t) {
  const account = await server.account('cli');
  const { address } = account;
  const home = scratch('home');
  const env = { ...process.env, ...variablesOf(account), MERCURY_HOME: home };
  const shell = {
    address,
    home,
    cwd: scratch(),
    start(...args) {
      const { child, stop } = startProcess(process.execPath, [path.join(projectRoot, 'dist/cli.cjs'), ...args], {
        cwd: shell.cwd,
        env,
        stdio: ['ignore', 'pipe', 'pipe'],
      });
      const job = {
        out: '',
        err: '',
        ended: new Promise((resolve) => child.on('close', (code) => resolve({ ...job, code }))),
      };
      child.stdout.on('data', (data) => (job.out += data));
      child.stderr.on('data', (data) => (job.err += data));
      t.after(() => stop());
      return job;
    },
    run: (...args) => shell.start(...args).ended,
  };
  return shell;
}

test('send makes no device unless it is told to encrypt', async (t) => {
  const [cli, bob] = [await commandLine(t), await startDevice(t, await server.account())];
  assert.equal((await cli.run('send', bob.address, 'plain')).code, 0);
  assert.equal((await bob.heard(cli.address, 'plain')).protection, undefined);
  assert.deepEqual(
    [await bob.xmpp.omemo.lists.fetch(cli.address), existsSync(path.join(cli.home, 'accounts'))],
    [[], false],
  );
  assert.equal((await cli.run('send', '--encrypt', bob.address, 'secret')).code, 0);
  assert.equal((await bob.heard(cli.address, 'secret')).protection, 'encrypted');
  const [folder] = readdirSync(path.join(cli.home, 'accounts'));
  assert.equal(statSync(path.join(cli.home, 'accounts', folder, 'device.json')).mode & 0o777, 0o600);
});

test('send --encrypt sends nothing to someone with no device', async (t) => {
  const [cli, { address }] = [await commandLine(t), await server.account()];
  const { code, err } = await cli.run('send', '--encrypt', address, 'secret');
  assert.deepEqual([code, err], [1, `mercury: Nothing was sent: ${address} has no device that can decrypt.\n`]);
});

test('listen --encrypt decrypts, and devices lists, verifies and removes', async (t) => {
  const [cli, bob] = [await commandLine(t), await startDevice(t, await server.account())];
  const listening = cli.start('listen', '--encrypt');
  await eventually(() => /Listening/.test(listening.err));
  await bob.say(cli.address, 'secret');
  await eventually(() => listening.out.includes(`${bob.address} (encrypted): secret`));
  const { fingerprint } = await bob.self();
  assert.match(
    (await cli.run('devices', bob.address, '--verify', fingerprint)).out,
    new RegExp(`^\\d+ +${fingerprint}  verified\\n$`),
  );
  assert.match((await cli.run('devices', bob.address, '--verify', 'abcd')).err, /No device of .* has that fingerprint/);
  const { id, isThis } = JSON.parse((await cli.run('devices', '--json')).out);
  assert.ok(isThis);
  assert.match((await cli.run('devices', '--remove', String(id))).err, /has no device/);
  assert.match(
    (await cli.run('send', '--encrypt', bob.address, 'more')).err,
    /was removed from your account\. Delete /,
  );
});

test('in a sealed group, checkout, send --group and status work with no flag', async (t) => {
  const [cli, bob] = [await commandLine(t), await startDevice(t, await server.account())];
  const clone = sharedClone([cli, bob], SEALED);
  const theirs = await bob.join(clone.fork());
  cli.cwd = clone.root;
  assert.match((await cli.run('join', '--yes')).err, /Sealed: only the members’ devices/);
  assert.equal((await cli.run('checkout', '--note', 'mine', 'README.md')).code, 0);
  await eventually(() => notesOf(bob).includes('mine') && theirs.checkouts.theirs[0]?.note === 'mine');
  assert.equal((await cli.run('send', '--group', 'hello')).code, 0);
  assert.equal((await bob.heard(cli.address, '[shop] hello')).protection, 'encrypted');
  await theirs.checkOut(['README.md'], 'theirs');
  await theirs.published.settled();
  assert.match((await cli.run('status')).out, /checkout +README.md .*: theirs/);
});
