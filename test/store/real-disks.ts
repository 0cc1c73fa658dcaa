// Run by faults.test.ts, in a namespace where it may mount disks.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { afterEach, describe, test } from 'node:test';
import * as v from 'valibot';
import { Journal } from '../../src/store/journal';
import { befriend, sharedClone, startDeveloper } from '../support/developer';
import { startPeer } from '../support/peer';
import { recordingLog, scratch } from '../support/scratch';
import { useServer } from '../support/servers';
import { eventually, settles, sleep } from '../support/wait';

const mounted = [];
process.prependListener('exit', () => mounted.forEach((folder) => execFileSync('umount', ['--lazy', folder])));

function mountDisk(folder) {
  fs.mkdirSync(folder, { recursive: true });
  execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=1m', 'tmpfs', folder]);
  mounted.push(folder);
  return folder;
}

function fill(disk, spareBytes = 0) {
  const { bavail, bsize } = fs.statfsSync(disk);
  fs.writeFileSync(path.join(disk, 'filler'), Buffer.alloc(bavail * bsize - spareBytes));
}

const free = (disk) => fs.rmSync(path.join(disk, 'filler'));
const remount = (mode) => (disk) => execFileSync('mount', ['-o', `remount,${mode}`, disk]);
const permit = (mode) => (disk) => execFileSync('chmod', ['-R', mode, disk]);

test('lines that only partly fit on the disk are written once, when there is room', async () => {
  const disk = mountDisk(scratch('disk'));
  const open = () =>
    new Journal(path.join(disk, 'lines.jsonl'), 'test', { version: 1, schema: v.string() }, recordingLog());
  const journal = open();
  const batch = Array.from({ length: 20 }, (_, index) => `${index} ${'x'.repeat(1000)}`);
  await journal.append(() => ['first']);
  fill(disk, 3 * fs.statfsSync(disk).bsize);
  await assert.rejects(
    journal.append(() => batch),
    /the disk is full/,
  );
  free(disk);
  await journal.append(() => batch);
  assert.deepEqual(open().readAll(), ['first', ...batch]);
});

describe('when nothing can be written', () => {
  const server = useServer();
  afterEach(() => server.releaseClients());

  for (const [cause, spoil, mend] of [
    ['the disk is full', fill, free],
    ['the disk is read-only', remount('ro'), remount('rw')],
    ['permission is denied', permit('a-w'), permit('u+w')],
  ]) {
    test(`because ${cause}: that is said, chat goes on, and nothing is lost`, async (t) => {
      const account = await server.account();
      const peer = await startPeer(server, await server.account('peer'));
      const clone = sharedClone([account, peer]);
      const disks = [scratch('storage'), clone.file('.git/mercury')].map(mountDisk);
      const dev = await startDeveloper(t, account, { storage: disks[0] });
      const project = await dev.join(clone);
      await befriend(dev, peer);
      await peer.say(dev.address, 'before');
      await eventually(() => dev.inbox.length === 1);
      const locks = () =>
        disks
          .flatMap((disk) => fs.readdirSync(disk, { recursive: true }))
          .filter((name) => /\.(lock|break|tmp)$/.test(name));
      await sleep(1200);
      await eventually(() => locks().length === 0);
      disks.forEach((disk) => spoil(disk));
      clone.commit('During');
      await peer.say(dev.address, 'during');
      await eventually(() => dev.inbox.length === 2);
      dev.chats.with(peer.address).send('still sent');
      await peer.message(/still sent/);
      await assert.rejects(project.checkOut(['README.md']), new RegExp(cause));
      for (const loss of ['Chat history is not being saved', 'cannot be announced'])
        assert.ok(
          dev.log.problems.some((problem) => problem.includes(loss) && problem.includes(cause)),
          loss,
        );
      // The next write would block on a lock that was left behind.
      assert.deepEqual(locks(), []);
      await sleep(1200);
      await dev.stop();
      disks.forEach(mend);
      const again = await startDeveloper(t, account, { storage: dev.storage });
      await again.open(clone);
      await peer.message(/During/);
      await settles(() => assert.deepEqual(again.texts(peer.address), ['before', 'during', 'still sent']));
    });
  }
});
