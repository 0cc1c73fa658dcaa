import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { describe, test } from 'node:test';
import * as v from 'valibot';
import { startProcess } from '../../scripts/lib/processes.mjs';
import { Document } from '../../src/store/document';
import { StoreFolder } from '../../src/store/folder';
import { Journal } from '../../src/store/journal';
import { recordingLog, scratch } from '../support/scratch';
import { eventually } from '../support/wait';

const COUNTER = { name: 'count.json', version: 1, schema: v.object({ count: v.number() }), empty: { count: 0 } };

function openStore(folder = new StoreFolder(scratch(), recordingLog())) {
  const journal = new Journal(folder.file('lines.jsonl'), 'test', { version: 1, schema: v.string() }, folder.log);
  const readAll = () => journal.readAll();
  return { folder, journal, readAll, problems: folder.log.problems, document: new Document(folder, COUNTER) };
}

describe('stored files', () => {
  test('a torn or damaged line costs that line alone', async () => {
    const { folder, journal, readAll, problems } = openStore();
    await journal.append(() => ['one', 'two', 'three']);
    const file = folder.file('lines.jsonl');
    fs.writeFileSync(file, `${fs.readFileSync(file, 'utf8').replace('"two"', '\0\0"tw')}"torn of`);
    await openStore(folder).journal.append(() => ['four']);
    assert.deepEqual(readAll(), ['one', 'three', 'four']);
    assert.match(problems[0], /damaged entry in .*lines\.jsonl was skipped/);
  });

  test('a damaged document is set aside, and one from a newer release is left untouched', async () => {
    const { folder, document, journal, problems } = openStore();
    fs.writeFileSync(folder.file('count.json'), '{"version":1,"cou');
    assert.equal((await document.update(({ count }) => ({ count: count + 1 }))).count, 1);
    assert.equal(fs.readFileSync(/kept as (\S+),/.exec(problems[0])[1], 'utf8'), '{"version":1,"cou');
    const newer = '{"version":2,"subject":"","generation":""}\n';
    for (const [name, write] of [
      ['count.json', () => document.update(() => ({ count: 5 }))],
      ['lines.jsonl', () => journal.append(() => ['x'])],
    ]) {
      fs.writeFileSync(folder.file(name), newer);
      await assert.rejects(write, /from a newer Mercury/);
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
    assert.ok(Math.abs((await document.update(({ count }) => ({ count }))).count - lines.length) <= writers.length);
  });
});

// Only in a namespace of its own can a test mount a disk, and only without this capability do permissions stop root.
const CONFINED = ['-rm', 'setpriv', '--bounding-set=-dac_override'];
const cannotMount = spawnSync('unshare', [...CONFINED, 'mount', '-t', 'tmpfs', 'tmpfs', scratch()]).status !== 0;

test(
  'a full disk, a read-only disk and a folder without permission',
  { skip: cannotMount && 'it needs Linux user namespaces' },
  (t) => {
    const { status, stdout, stderr } = spawnSync(
      'unshare',
      [...CONFINED, process.execPath, '--import', 'tsx', '--test-reporter=spec', 'test/store/real-disks.ts'],
      { encoding: 'utf8', env: { ...process.env, NODE_TEST_CONTEXT: undefined } },
    );
    assert.equal(status, 0, stdout + stderr);
    t.diagnostic(/pass [1-9]\d*/.exec(stdout)[0]);
  },
);
