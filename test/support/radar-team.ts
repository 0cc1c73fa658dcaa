import assert from 'node:assert/strict';
import path from 'node:path';
import { Repository } from '../../src/git/repository';
import { sharedClone, startDeveloper } from './developer';
import { Clone, lines } from './git';
import { spyOnGit } from './git-spy';
import { scratch } from './scratch';
import { settles } from './wait';

export const CART = 'src/cart.ts';
export const cart = (changes = {}) => ({ [CART]: lines(30, changes) });

/** Such as "src/cart.ts teammate on tax: conflict". */
export function wordsOf({ path: file, owner, branch, workTree, verdict, doubt }) {
  const place = workTree ? ` in ${path.basename(workTree)}` : '';
  return `${file} ${owner}${place} on ${branch}: ${verdict}${doubt ? `, ${doubt}` : ''}`;
}

/** One window on a work tree. It joins, unless the clone has. */
export async function openWindow(t, account, clone, { level = 'lines', gitLacks, ...options } = {}) {
  const dev = await startDeveloper(t, account, options);
  dev.settings.radar = level;
  const spy = spyOnGit();
  if (gitLacks) spy.without(gitLacks);
  const project = await dev.projects.open(await Repository.find(clone.root, spy.binary));
  if (!project.group) await project.join(project.file.require());
  const { radar } = project;
  const notePaths = (paths) => paths.forEach((file) => radar.notePath(file));
  return {
    ...{ dev, clone, project, radar, spy, account, address: account.address },
    save(files) {
      clone.write(files);
      notePaths(Object.keys(files));
    },
    type(file, text) {
      if (text === undefined) dev.buffers.delete(file);
      else dev.buffers.set(file, Buffer.from(text));
      notePaths([file]);
    },
    sees: (...expected) => settles(() => assert.deepEqual(radar.overlaps.map(wordsOf), expected)),
    /** The files of every line that `other` has published. */
    shared: (other) =>
      radar
        .workOf(other.address)
        .flatMap(({ files }) => files.map((file) => file.path))
        .sort(),
    /** Waits until this window has compared what both now hold. */
    async catchesUpWith(other) {
      await other.radar.refresh(true);
      await settles(async () => {
        const broadcast = fieldOf(other.project.clone.radar.publisher, 'broadcast');
        for (const name of broadcast ? ['sheetItems', 'workItems'] : [])
          assert.ok(!fieldOf(fieldOf(broadcast, name), 'timer'), 'An update waits for its turn.');
        await other.project.published.settled();
        await radar.refresh();
        assert.deepEqual(radar.blindSpots, []);
        assert.deepEqual(
          this.shared(other),
          other.radar
            .workOf(other.address)
            .flatMap(({ files }) => files.map((file) => file.path))
            .sort(),
        );
      });
    },
  };
}

/** For a private field, so that a new name fails the test and does not end a wait too soon. */
function fieldOf(object, name) {
  assert.ok(Object.hasOwn(object, name), `There is no field ${name}.`);
  return object[name];
}

/** The clones and accounts of a group of two, and of any `others`. */
export async function setUpPair(server, { group = {}, files = {}, others = [] } = {}) {
  const accounts = [await server.account(), await server.account()];
  const start = { 'README.md': '# Shop\n', ...cart(), '.gitignore': '*.env\n', ...files };
  const first = sharedClone([...accounts, ...others], group, start);
  return { accounts, clones: [first, first.fork()] };
}

/** Two members who have joined. `prepare` gets their clones before they do. */
export async function pair(t, server, { prepare, ...options } = {}) {
  const { accounts, clones } = await setUpPair(server, options);
  prepare?.(...clones);
  return Promise.all(clones.map((clone, index) => openWindow(t, accounts[index], clone)));
}

export function addWorkTree(clone, branch) {
  const workTree = new Clone(path.join(scratch('tree'), branch.replaceAll('/', '-')));
  clone.git('worktree', 'add', '-b', branch, workTree.root, 'origin/main');
  return workTree;
}
