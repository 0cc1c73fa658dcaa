import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { afterEach, describe, test } from 'node:test';
import * as v from 'valibot';
import { startProcess } from '../../scripts/lib/processes.mjs';
import { Document } from '../../src/store/document';
import { StoreFolder } from '../../src/store/folder';
import { Journal } from '../../src/store/journal';
import { befriend, sharedClone, startDeveloper } from '../support/developer';
import { startPeer } from '../support/peer';
import { recordingLog, scratch } from '../support/scratch';
import { useServer } from '../support/servers';
import { eventually, settles, sleep } from '../support/wait';

const COUNTER = { name: 'count.json', version: 1, schema: v.object({ count: v.number() }), empty: { count: 0 } };

function openStore(folder = new StoreFolder(scratch(), recordingLog())) {
  const journal = new Journal(folder.file('lines.jsonl'), 'test', { version: 1, schema: v.string() }, folder.log);
  const readAll = () => {
    journal.forget();
    const { records } = journal.readNewer();
    while (journal.hasOlder) records.unshift(...journal.readOlder());
    return records;
  };
  return { folder, journal, readAll, problems: folder.log.problems, document: new Document(folder, COUNTER) };
}

describe('stored files', () => {
  test('a torn or damaged line costs that line alone', () => {
    const { folder, journal, readAll, problems } = openStore();
    journal.append(() => ['one', 'two', 'three']);
    const file = folder.file('lines.jsonl');
    fs.writeFileSync(file, `${fs.readFileSync(file, 'utf8').replace('"two"', '\0\0"tw')}"torn of`);
    openStore(folder).journal.append(() => ['four']);
    assert.deepEqual(readAll(), ['one', 'three', 'four']);
    assert.match(problems[0], /damaged entry in .*lines\.jsonl was skipped/);
  });

  test('a damaged document is set aside, and one from a newer release is left untouched', () => {
    const { folder, document, journal, problems } = openStore();
    fs.writeFileSync(folder.file('count.json'), '{"version":1,"cou');
    assert.equal(document.update(({ count }) => ({ count: count + 1 })).count, 1);
    assert.equal(fs.readFileSync(/kept as (\S+),/.exec(problems[0])[1], 'utf8'), '{"version":1,"cou');
    const newer = '{"version":2,"subject":"","generation":""}\n';
    for (const [name, write] of [
      ['count.json', () => document.update(() => ({ count: 5 }))],
      ['lines.jsonl', () => journal.append(() => ['x'])],
    ]) {
      fs.writeFileSync(folder.file(name), newer);
      assert.throws(write, /from a newer Mercury/);
      assert.equal(fs.readFileSync(folder.file(name), 'utf8'), newer);
    }
  });

  test('processes that write at once, and are killed as they do, lose nothing that they had written', async () => {
    const { folder, document, readAll } = openStore();
    const writers = ['a', 'b', 'c'].map((name) => {
      const writer = {
        name,
        done: '',
        ...startProcess(process.execPath, ['--import', 'tsx', 'test/support/writer-process.ts', folder.path, name], {
          stdio: ['ignore', 'pipe', 'inherit'],
        }),
      };
      writer.child.stdout.on('data', (data) => (writer.done += data));
      return writer;
    });
    await eventually(() => writers.every(({ done }) => done.length >= 50));
    for (const { stop } of writers) await stop('SIGKILL');
    const lines = readAll();
    for (const { name, done } of writers) {
      const own = lines.filter((line) => line.startsWith(name));
      assert.deepEqual(
        own,
        own.map((_, index) => `${name}${index}`),
      );
      assert.ok(own.length >= done.length);
    }
    assert.ok(Math.abs(document.update(({ count }) => ({ count })).count - lines.length) <= writers.length);
  });
});

// Tests often run as root, whom no permission stops, and cannot mount a disk. So the system calls are made to fail.
for (const [code, cause] of [
  ['ENOSPC', /the disk is full/],
  ['EROFS', /the disk is read-only/],
  ['EACCES', /permission is denied/],
]) {
  describe(`when every write fails with ${code}`, () => {
    const server = useServer();
    afterEach(() => server.releaseClients());

    test('the cause is named, chat goes on, and nothing is lost', async (t) => {
      const account = await server.account();
      const peer = await startPeer(server, await server.account('peer'));
      const clone = sharedClone([account, peer]);
      const dev = await startDeveloper(t, account);
      const project = await dev.join(clone);
      await befriend(dev, peer);
      await peer.say(dev.address, 'before');
      await eventually(() => dev.inbox.length === 1);
      const folders = [dev.storage, clone.file(path.join('.git', 'mercury'))];
      const failing = ['writeFileSync', 'appendFileSync'].map((name) => {
        const real = fs[name];
        return t.mock.method(fs, name, (file, ...rest) => {
          if (folders.some((folder) => String(file).startsWith(folder))) throw Object.assign(new Error(code), { code });
          return real(file, ...rest);
        });
      });
      clone.commit('During');
      await peer.say(dev.address, 'during');
      await eventually(() => dev.inbox.length === 2);
      dev.chats.with(peer.address).send('still sent');
      await peer.message(/still sent/);
      await assert.rejects(project.checkOut(['README.md']), cause);
      assert.ok(
        dev.log.problems.some((problem) => /Chat history is not being saved/.test(problem) && cause.test(problem)),
      );
      assert.ok(dev.log.problems.some((problem) => /cannot be announced/.test(problem) && cause.test(problem)));
      await sleep(1200);
      await dev.stop();
      failing.forEach(({ mock }) => mock.restore());
      const again = await startDeveloper(t, account, { storage: dev.storage });
      await again.open(clone);
      await peer.message(/During/);
      await settles(() => assert.deepEqual(again.texts(peer.address), ['before', 'during', 'still sent']));
    });
  });
}
