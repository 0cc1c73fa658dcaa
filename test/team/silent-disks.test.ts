// WSL's /mnt/c, bind mounts and NFS send no file events, and a watch can be refused. fs.watch is made to act likewise.
import assert from 'node:assert/strict';
import { EventEmitter } from 'node:events';
import fs from 'node:fs';
import { afterEach, test } from 'node:test';
import { watchWorkTree } from '../../src/git/work-tree-watcher';
import { FolderWatcher } from '../../src/platform/folder-watcher';
import { patrolNow } from '../../src/platform/patrol';
import { TreeWatcher } from '../../src/platform/tree-watcher';
import { groupFile, sharedClone, startDeveloper } from '../support/developer';
import { lines } from '../support/git';
import { startPeer } from '../support/peer';
import { recordingLog, scratch } from '../support/scratch';
import { useServer } from '../support/servers';
import { eventually, settles, sleep } from '../support/wait';

const server = useServer();
afterEach(() => server.releaseClients());

const NFS = 0x6969;
const silentWatch = () => Object.assign(new EventEmitter(), { close() {} });
const silence = (t) => {
  t.mock.method(fs, 'watch', silentWatch);
  t.mock.method(fs, 'statfsSync', () => ({ type: NFS }));
};
const refuse = (t) =>
  t.mock.method(fs, 'watch', () => {
    throw Object.assign(new Error('limit'), { code: 'ENOSPC' });
  });

async function joined(t, files?) {
  const [account, peer] = [await server.account(), await startPeer(server, await server.account('peer'))];
  const clone = sharedClone([account, peer], {}, files);
  const dev = await startDeveloper(t, account);
  const project = await dev.join(clone);
  await project.catchUp();
  return { account, peer, clone, dev, project };
}

test('a commit and a push are announced with no event and no focus', async (t) => {
  silence(t);
  const { clone, peer } = await joined(t);
  clone.git('switch', '-c', 'deep/new/topic');
  clone.commit('Unheard');
  clone.git('push', 'origin', 'HEAD');
  await peer.message(/committed \w+ on deep\/new\/topic: Unheard/);
  await peer.message(/pushed the new branch origin\/deep\/new\/topic/);
});

test('focus finds an edit, a deletion, a changed group file and another process’s pause', async (t) => {
  silence(t);
  const { account, clone, project } = await joined(t);
  const other = await (await startDeveloper(t, account, { signIn: false })).open(clone);
  await sleep(500);
  clone.write({ 'src/cart.ts': lines(30, { 5: 'edited' }), '.mercury.json': groupFile([account]) });
  fs.rmSync(clone.file('README.md'));
  await other.setPaused(true);
  patrolNow();
  await settles(() => {
    const { radar, membership } = project;
    assert.deepEqual(
      [radar.hasChanged('src/cart.ts'), radar.hasChanged('README.md'), membership.teammates, membership.isPaused],
      [true, true, [], true],
    );
  });
});

test('at the watch limit there is one warning, with its remedy', async (t) => {
  refuse(t);
  const files = Object.fromEntries(Array.from({ length: 60 }, (_, index) => [`folder${index}/a`, '']));
  const { dev, project } = await joined(t, files);
  project.own(await watchWorkTree(project.repository, dev.log, () => undefined));
  patrolNow();
  assert.equal(dev.log.problems.length, 1);
  assert.match(dev.log.problems[0], /raise fs\.inotify\.max_user_watches/);
});

/** 200 folders on a silent disk, the later ones changed later. Returns what adds a file, and counts the rounds to find it. */
function manyFolders(t) {
  silence(t);
  const [root, heard] = [scratch(), []];
  for (let index = 0; index < 200; index++) {
    fs.mkdirSync(`${root}/${index}`);
    fs.utimesSync(`${root}/${index}`, index + 1, index + 1);
  }
  const interest = { enters: () => true, onChange: (entry) => heard.push(entry), tracked: [] };
  const watcher = new TreeWatcher(root, interest, recordingLog());
  t.after(() => watcher.dispose());
  watcher.start();
  return (folder) => {
    fs.writeFileSync(`${root}/${folder}/new`, '');
    let rounds = 0;
    for (; rounds < 100 && !heard.includes(`${folder}/`); rounds++) patrolNow('routine');
    return rounds;
  };
}

test('among many folders, those that changed last are looked at in every round', (t) => {
  assert.deepEqual([199, 180, 190].map(manyFolders(t)), [1, 1, 1]);
});

test('among many folders, each has its turn', (t) => {
  const rounds = [99, 98, 0, 50].map(manyFolders(t));
  assert.ok(Math.max(...rounds) <= 9, String(rounds));
});

const losses = {
  'was refused': async (t, start) => {
    const { mock } = refuse(t);
    start();
    mock.restore();
    await sleep(1100);
  },
  'ended with an error': (t, start) => {
    const { mock } = t.mock.method(fs, 'watch');
    start();
    mock.calls[0].result.emit('error', new Error('gone'));
  },
  'reported its own deletion without end, as on Windows': (t, start, folder) => {
    const { mock } = t.mock.method(fs, 'watch');
    start();
    const close = t.mock.method(mock.calls[0].result, 'close');
    mock.calls[0].result.emit('change', 'rename', `\\\\?\\${folder}`);
    assert.equal(close.mock.callCount(), 1);
  },
  'lost its folder to a new one': async (t, start, folder) => {
    start();
    fs.renameSync(folder, `${folder}-old`);
    fs.mkdirSync(folder);
  },
};
for (const [name, lose] of Object.entries(losses)) {
  test(`a watch that ${name} is armed again`, async (t) => {
    const [folder, heard] = [scratch(), []];
    const watcher = new FolderWatcher(folder, recordingLog(), (entry) => heard.push(entry));
    t.after(() => watcher.dispose());
    await lose(t, () => watcher.start(), folder);
    patrolNow();
    fs.writeFileSync(`${folder}/new`, '');
    await eventually(() => heard.includes('new'));
  });
}
