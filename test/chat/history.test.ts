import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import { afterEach, test } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { deferred } from '../../src/base/async';
import { ownEntry } from '../../src/chat/entry';
import { History } from '../../src/chat/history';
import { StoreFolder } from '../../src/store/folder';
import { startDeveloper } from '../support/developer';
import { startPeer } from '../support/peer';
import { recordingLog, scratch } from '../support/scratch';
import { useServer } from '../support/servers';
import { eventually, sleep } from '../support/wait';

const server = useServer();
afterEach(() => server.releaseClients());

test('a long backlog is not read again for each page, and is let go once it has ended', async (t) => {
  const history = new History(new StoreFolder(scratch(), recordingLog()), 'pat@example.test');
  t.after(() => history.dispose());
  const { timeline } = history;
  for (let page = 0; page < 40; page++) {
    for (let index = 0; index < 100; index++)
      history.receive({ entry: ownEntry({ id: randomUUID(), body: 'Late' }), isLate: true });
    await nextTurn();
  }
  await nextTurn();
  assert.equal(timeline.size, 4000);
  await eventually(() => history.timeline.size < 1000);
});

/** A developer with one stored message from a peer, whose place in the archive is saved. */
async function chatting(t) {
  const [dev, pat] = [await startDeveloper(t, await server.account()), await startPeer(server, await server.account())];
  const file = dev.presence.home.folder.file('archives.json');
  const savedPlace = () => JSON.parse(fs.readFileSync(file, 'utf8')).archives[dev.address].id;
  const hear = async (text) => {
    await pat.say(dev.address, text);
    return (await eventually(() => dev.inbox.find(({ message }) => message.body === text))).message.archiveId;
  };
  const first = await hear('One');
  await eventually(() => savedPlace() === first);
  return { dev, pat, first, savedPlace, hear };
}

test('the place in the archive is saved only once the history is on disk', async (t) => {
  const { first, savedPlace, hear } = await chatting(t);
  const [disk, flushed] = [deferred(), []];
  const { open } = fs.promises;
  t.mock.method(fs.promises, 'open', async (file, ...rest) =>
    Object.assign(await open(file, ...rest), { datasync: () => (flushed.push(file), disk.promise) }),
  );
  const second = await hear('Two');
  await eventually(() => flushed.some((file) => /chat-.*\.jsonl$/.test(file)));
  await sleep(100);
  assert.equal(savedPlace(), first);
  disk.resolve();
  await eventually(() => savedPlace() === second);
});

test('a window that closes saves its place in the archive', async (t) => {
  const { dev, savedPlace, hear } = await chatting(t);
  const second = await hear('Two');
  await dev.stop();
  assert.equal(savedPlace(), second);
});

test('a message that could not be stored before its window closed comes from the archive again', async (t) => {
  const { dev, pat, first, savedPlace, hear } = await chatting(t);
  const { mock } = t.mock.method(fs, 'appendFileSync', () => {
    throw Object.assign(new Error('no space left on device'), { code: 'ENOSPC' });
  });
  await hear('Two');
  await dev.stop();
  mock.restore();
  assert.equal(savedPlace(), first);
  const again = await startDeveloper(t, dev.account, { storage: dev.storage });
  await eventually(() => again.texts(pat.address).join() === 'One,Two');
});
