// Another window or a virus scanner has a file. No real program can make Linux answer EBUSY, so those calls are failed here.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import { test } from 'node:test';
import * as v from 'valibot';
import { hasEnded, thisProcess } from '../../src/platform/processes';
import { Document } from '../../src/store/document';
import { StoreFolder } from '../../src/store/folder';
import { Journal } from '../../src/store/journal';
import { sharedClone, startDeveloper } from '../support/developer';
import { record, recordingLog, scratch } from '../support/scratch';
import { eventually, sleep } from '../support/wait';

const COUNTER = { name: 'count.json', version: 1, schema: v.object({ count: v.number() }), empty: { count: 0 } };
const [ME, MATE] = ['me@example.test', 'mate@example.test'];
const addOne = ({ count }) => ({ count: count + 1 });
const newFolder = () => new StoreFolder(scratch(), recordingLog());

/** Fails a call for files whose name matches, until the returned function is called. */
function hold(t, method, pattern, code = 'EBUSY') {
  const real = fs[method];
  const { mock } = t.mock.method(fs, method, (...args) => {
    if (pattern.test(String(args[0])))
      throw Object.assign(new Error(code), { code, syscall: method.replace('Sync', '') });
    return real(...args);
  });
  return () => mock.restore();
}

function lock(file, holder = `1@${os.hostname()}`) {
  fs.writeFileSync(`${file}.lock`, holder);
  return () => fs.rmSync(`${file}.lock`);
}

const obstacles = {
  'a lock of a container with this host name': (t, folder) =>
    lock(folder.file('count.json'), `999999999@${os.hostname()}~other`),
  'a rename that a scanner refuses': (t) => hold(t, 'renameSync', /count/, 'EACCES'),
  'a read that fails': (t) => hold(t, 'readFileSync', /count\.json$/),
  'a stat that fails': (t) => hold(t, 'statSync', /count\.json$/),
};
for (const [name, obstruct] of Object.entries(obstacles)) {
  test(`updates wait for ${name} without blocking, and none is lost`, async (t) => {
    const folder = newFolder();
    await new Document(folder, COUNTER).update(addOne);
    const document = new Document(folder, COUNTER);
    const free = obstruct(t, folder);
    const updates = Promise.all([document.update(addOne), document.update(addOne)]);
    assert.equal(await Promise.race([updates, sleep(400, 'waiting')]), 'waiting');
    free();
    await updates;
    assert.deepEqual(
      [document.read(), folder.log.problems, fs.readdirSync(folder.path)],
      [{ count: 3 }, [], ['count.json']],
    );
  });
}

test('a document whose first read fails is read again, and says so', async (t) => {
  const folder = newFolder();
  await new Document(folder, COUNTER).update(addOne);
  const document = new Document(folder, COUNTER);
  const changes = record(document.onDidChange);
  const free = hold(t, 'readFileSync', /count/);
  assert.equal(document.value.count, 0);
  free();
  await eventually(() => changes.length > 0);
  assert.equal(document.value.count, 1);
});

test('a journal skips nothing after a read that failed', async (t) => {
  const folder = newFolder();
  const [writer, reader] = [0, 1].map(
    () => new Journal(folder.file('j'), 'test', { version: 1, schema: v.string() }, folder.log),
  );
  await writer.append(() => ['one']);
  reader.readNewer();
  await writer.append(() => ['two']);
  const free = hold(t, 'openSync', /j$/);
  assert.throws(() => reader.readNewer(), /another program has it open/);
  free();
  assert.deepEqual(reader.readNewer().records, ['two']);
});

test('a process is known to have ended only in this one’s own space', () => {
  const ended = thisProcess.replace(/^\d+/, spawnSync('true').pid);
  assert.deepEqual([ended, ended.replace(/~.*/, ''), ended.replace(/~.*/, '~other')].map(hasEnded), [
    true,
    false,
    false,
  ]);
});

test('a clone whose consent is busy at the start still opens as joined', async (t) => {
  const clone = sharedClone([ME, MATE]);
  const earlier = await startDeveloper(t, { address: ME }, { signIn: false });
  await earlier.join(clone);
  await earlier.stop();
  const dev = await startDeveloper(t, { address: ME }, { signIn: false });
  setTimeout(hold(t, 'readFileSync', /group\.json$/), 300);
  assert.deepEqual((await dev.open(clone)).membership.teammates, [MATE]);
});

test('an announcement is on disk when the call returns, even while the outbox is locked', async (t) => {
  const clone = sharedClone([ME, MATE]);
  const project = await (await startDeveloper(t, { address: ME }, { signIn: false })).join(clone);
  await project.catchUp();
  const free = lock(clone.file('.git/mercury/outbox.json'));
  const spooled = () => fs.readdirSync(clone.file('.git/mercury')).filter((name) => name.startsWith('spool-'));
  for (const note of ['one', 'two']) project.announce('build', note);
  assert.equal(spooled().length, 2);
  free();
  await eventually(() => spooled().length === 0);
  assert.deepEqual(
    project.clone.outbox.queue.map(({ event }) => event.note),
    ['one', 'two'],
  );
});

test('a message written while its history is locked shows at once, and is stored once', async (t) => {
  const dev = await startDeveloper(t, { address: ME }, { signIn: false });
  const chat = dev.chats.with(MATE);
  const free = lock(chat.history.lockName.replace(/\.send$/, ''));
  chat.send('hello');
  assert.deepEqual(dev.texts(MATE), ['hello']);
  setTimeout(free, 100);
  await dev.stop();
  const again = await startDeveloper(t, { address: ME }, { signIn: false, storage: dev.storage });
  assert.deepEqual(again.texts(MATE), ['hello']);
});
