import assert from 'node:assert/strict';
import { test } from 'node:test';
import { currentCursor } from '../../src/git/operations/cursor';
import { scan } from '../../src/git/operations/scanner';
import { Repository } from '../../src/git/repository';
import { composeEvents } from '../../src/team/events/compose';
import { Clone, lines } from '../support/git';

function describeOperation(operation) {
  const { kind, way, branch = 'detached' } = operation;
  if (kind === 'add') return `add ${operation.paths.join(' ')}`;
  if (kind === 'commit') return `${way} on ${branch}: ${operation.commits.map(({ subject }) => subject).join(', ')}`;
  if (kind === 'push') return `push ${way} ${operation.remote}/${branch} ${operation.commitCount}`;
  if (kind === 'switch') return `switch ${operation.from ?? 'detached'} to ${branch}`;
  if (kind === 'merge') return `${operation.isPull ? 'pull' : `merge ${operation.source ?? '?'}`} into ${branch}`;
  return `${kind} ${operation.name ?? branch}`;
}

export async function observe(clone, folder = clone.root, group = undefined) {
  const repository = await Repository.find(folder);
  let cursor = await currentCursor(repository);
  const observer = {
    repository,
    operations: [],
    renames: [],
    notices: [],
    events: [],
    async look() {
      const result = await scan(repository, JSON.parse(JSON.stringify(cursor)), { index: true, refs: true });
      cursor = result.cursor;
      if (group) observer.events.push(...(await composeEvents(result, group)));
      observer.operations.push(...result.operations);
      observer.renames.push(...result.renames);
      observer.notices.push(...result.notices);
      return observer.operations.map(describeOperation);
    },
  };
  return observer;
}

/** Does `steps` before two observers: one looks after each step, and the other only afterwards. */
export async function play(before, steps, group = undefined) {
  const clone = Clone.withOrigin();
  for (const step of before) step(clone);
  const [watching, closed] = [await observe(clone, clone.root, group), await observe(clone, clone.root, group)];
  for (const step of steps) {
    step(clone);
    await watching.look();
  }
  await closed.look();
  return { watching, closed };
}

/** Each is a name, what came before joining, what the user did, what is told, and what is told late if that differs. */
export function testSituations(situations) {
  for (const [name, before, steps, told, toldLate = told] of situations) {
    test(name, async () => {
      const { watching, closed } = await play(before, steps);
      assert.deepEqual(
        {
          watched: await watching.look(),
          late: await closed.look(),
          notices: [...watching.notices, ...closed.notices],
        },
        { watched: told, late: toldLate, notices: [] },
      );
    });
  }
}

export const git = (line) => (clone) => clone.git(...line.split(' '));
export const fails = (line) => (clone) => clone.fails(...line.split(' '));
export const commit = (message, files?) => (clone) => clone.commit(message, files);
export const write = (files) => (clone) => clone.write(files);
export const onTopic = (...steps) => [git('checkout -b topic'), ...steps, git('checkout main')];
export const teammate =
  (...steps) =>
  (clone) =>
    steps.reduce((other, step) => (step(other), other), clone.fork());
export const theirWork = teammate(
  commit('Theirs', { 'theirs.txt': 'theirs' }),
  git('tag v9'),
  git('tag -a v10 -m ten'),
  git('push origin main --tags'),
);
export const many = (count) =>
  Array.from({ length: count }, (_, index) => commit(`Step ${index}`, { 'src/cart.ts': lines(30, { 1: index }) }));
export const conflicting = [...onTopic(commit('Topic'), commit('More', { 'more.txt': 'more' })), commit('Main')];
export const resolve = [write({ 'README.md': 'both\n' }), git('add README.md')];

/** As a tool runs git that names itself in the reflog. */
export const under = (action, step) => (clone) => step(clone.withEnvironment({ GIT_REFLOG_ACTION: action }));
export const byLibrary = (message, files?) => (clone) => clone.commitUnlogged(message, files);
export const switchByLibrary = (branch) => (clone) => clone.switchUnlogged(branch);
export const addWorkTree = (options) => (clone) =>
  clone.git('worktree', 'add', `${clone.root}-side`, ...options.split(' '));
export const removeWorkTree = (clone) => clone.git('worktree', 'remove', '--force', `${clone.root}-side`);
export const inWorkTree = (step) => (clone) => step(new Clone(`${clone.root}-side`));
