import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { test } from 'node:test';
import { sharedClone, startDeveloper } from '../support/developer';
import { Clone } from '../support/git';
import { settles } from '../support/wait';

const [ME, TEAMMATE] = ['me@example.test', 'teammate@example.test'];

/** Never signed in, so all that would be sent stays in the outbox. */
const offline = (t) => startDeveloper(t, { address: ME }, { signIn: false });

function addWorkTree(clone, branch) {
  const linked = new Clone(`${clone.root}-${branch}`);
  clone.git('worktree', 'add', '-b', branch, linked.root);
  return linked;
}

const queued = (project) =>
  project.clone.outbox.queue.map(({ event }) => `${event.kind} on ${event.branch}: ${event.commits?.[0]?.subject}`);
const held = (project) =>
  [...project.clone.workTrees].map(({ repository, isOpen }) => `${repository.worktreeName} ${isOpen}`).sort();

test('a commit in a work tree that no window has open is told once, and none from before joining', async (t) => {
  const clone = sharedClone([ME, TEAMMATE]);
  const linked = addWorkTree(clone, 'topic');
  linked.commit('Before');
  const project = await (await offline(t)).join(clone);
  const second = await (await offline(t)).open(clone);
  linked.commit('After');
  await settles(() => assert.deepEqual(queued(project), ['commit on topic: After']));
  await second.catchUp();
  assert.deepEqual(queued(project), ['commit on topic: After']);
  assert.deepEqual(project.clone.folder.log.problems, []);
});

test('work in a new work tree is told, though it was done before Mercury saw the work tree', async (t) => {
  const clone = sharedClone([ME, TEAMMATE]);
  const project = await (await offline(t)).join(clone);
  addWorkTree(clone, 'topic').commit('At once');
  await settles(() => assert.deepEqual(queued(project), ['commit on topic: At once']));
});

test('the main work tree is watched from a linked one', async (t) => {
  const clone = sharedClone([ME, TEAMMATE]);
  const project = await (await offline(t)).join(addWorkTree(clone, 'topic'));
  clone.commit('On main');
  await settles(() => assert.deepEqual(queued(project), ['commit on main: On main']));
});

test('work trees are held as they come, open, close and go', async (t) => {
  const clone = sharedClone([ME, TEAMMATE]);
  const dev = await offline(t);
  const project = await dev.join(clone);
  const [one, two] = [addWorkTree(clone, 'one'), addWorkTree(clone, 'two')];
  await settles(() => assert.deepEqual(held(project), [' true', 'shop-one false', 'shop-two false']));
  const opened = await dev.open(one);
  assert.deepEqual(held(project), [' true', 'shop-one true', 'shop-two false']);
  dev.projects.close(opened);
  await settles(() => assert.deepEqual(held(project), [' true', 'shop-one false', 'shop-two false']));
  clone.git('worktree', 'remove', one.root);
  rmSync(two.root, { recursive: true });
  await settles(() => assert.deepEqual(held(project), [' true']));
  assert.deepEqual(project.clone.folder.log.problems, []);
});

test('a clone that has not joined holds only what is open', async (t) => {
  const clone = sharedClone([ME, TEAMMATE]);
  addWorkTree(clone, 'topic');
  assert.deepEqual(held(await (await offline(t)).open(clone)), [' true']);
});
