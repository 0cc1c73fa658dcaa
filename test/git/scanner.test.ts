import assert from 'node:assert/strict';
import { appendFileSync, chmodSync, existsSync, rmSync, statSync } from 'node:fs';
import path from 'node:path';
import { describe, test } from 'node:test';
import { currentCursor, scan } from '../../src/git/operations/scanner';
import { Repository } from '../../src/git/repository';
import { Clone, lines } from '../support/git';
import { scratch } from '../support/scratch';

function describeOperation(operation) {
  const { kind, way, branch = 'detached' } = operation;
  if (kind === 'add') return `add ${operation.paths.join(' ')}`;
  if (kind === 'commit') return `${way} on ${branch}: ${operation.commits.map(({ subject }) => subject).join(', ')}`;
  if (kind === 'push') return `push ${way} ${operation.remote}/${branch} ${operation.commitCount}`;
  if (kind === 'switch') return `switch ${operation.from ?? 'detached'} to ${branch}`;
  if (kind === 'merge') return `${operation.isPull ? 'pull' : `merge ${operation.source ?? '?'}`} into ${branch}`;
  return `${kind} ${operation.name ?? branch}`;
}

async function observe(clone, folder = clone.root) {
  const repository = await Repository.find(folder);
  let cursor = await currentCursor(repository);
  const observer = {
    operations: [],
    renames: [],
    async look() {
      const result = await scan(repository, JSON.parse(JSON.stringify(cursor)), { index: true, refs: true });
      cursor = result.cursor;
      observer.operations.push(...result.operations);
      observer.renames.push(...result.renames);
      return observer.operations.map(describeOperation);
    },
  };
  return observer;
}

const git = (line) => (clone) => clone.git(...line.split(' '));
const fails = (line) => (clone) => clone.fails(...line.split(' '));
const commit = (message, files?) => (clone) => clone.commit(message, files);
const write = (files) => (clone) => clone.write(files);
const onTopic = (...steps) => [git('checkout -b topic'), ...steps, git('checkout main')];
const teammate =
  (...steps) =>
  (clone) =>
    steps.reduce((other, step) => (step(other), other), clone.fork());
const theirWork = teammate(
  commit('Theirs', { 'theirs.txt': 'theirs' }),
  git('tag v9'),
  git('tag -a v10 -m ten'),
  git('push origin main --tags'),
);
const many = (count) =>
  Array.from({ length: count }, (_, index) => commit(`Step ${index}`, { 'src/cart.ts': lines(30, { 1: index }) }));
const conflicting = [...onTopic(commit('Topic'), commit('More', { 'more.txt': 'more' })), commit('Main')];
const resolve = [write({ 'README.md': 'both\n' }), git('add README.md')];

/** Name, what came before joining, what the user did, and what is told. */
const SITUATIONS = [
  [
    'files added together, then committed',
    [],
    [write({ a: 'a', b: 'b' }), git('add a b'), git('commit -m New')],
    ['add a b', 'commit on main: New'],
  ],
  [
    'names outside ASCII',
    [],
    [commit('Отчёт', { 'docs/отчёт 1.md': 'x' })],
    ['add docs/отчёт 1.md', 'commit on main: Отчёт'],
  ],
  ['an add that is undone and redone', [], [write({ a: 'a' }), git('add a'), git('reset'), git('add a')], ['add a']],
  ['an add through a stash', [], [write({ a: 'a' }), git('add a'), git('stash'), git('stash pop')], ['add a']],
  ['a file staged before joining', [write({ a: 'a' }), git('add a')], [git('commit -m Old')], ['commit on main: Old']],
  ['a rename', [], [git('mv src/cart.ts src/basket.ts'), git('commit -m Move')], ['commit on main: Move']],
  [
    'an amend',
    [],
    [commit('One', { a: 'a' }), write({ b: 'b' }), git('add b'), git('commit --amend -m Two')],
    ['add a', 'commit on main: One', 'add b', 'amend on main: Two'],
  ],
  [
    'a revert that brings a file back',
    [git('rm README.md'), git('commit -m Drop')],
    [git('revert HEAD')],
    ['revert on main: Revert "Drop"'],
  ],
  [
    'a cherry-pick of two',
    onTopic(commit('A', { a: 'a' }), commit('B', { b: 'b' })),
    [git('cherry-pick main..topic')],
    ['cherry-pick on main: A, B'],
  ],
  [
    'an aborted cherry-pick',
    [...onTopic(commit('A', { a: 'a' }), commit('B')), commit('Main')],
    [fails('cherry-pick main..topic'), git('cherry-pick --abort')],
    [],
  ],
  [
    'switches',
    [],
    [git('checkout -b topic'), commit('Work'), git('switch main'), git('checkout main')],
    ['switch main to topic', 'commit on topic: Work', 'switch topic to main'],
  ],
  [
    'a detached checkout',
    [commit('Two')],
    [git('checkout --detach main'), commit('Loose')],
    ['switch main to detached', 'commit on detached: Loose'],
  ],
  [
    'a renamed branch',
    [],
    [commit('One'), git('branch -m trunk'), commit('Two')],
    ['commit on main: One', 'commit on trunk: Two'],
  ],
  [
    'a rebase of 40 commits',
    [...onTopic(...many(40)), commit('Main', { m: 'm' }), git('checkout topic')],
    [git('rebase main')],
    ['rebase topic'],
  ],
  [
    'a rebase from another branch',
    [...onTopic(...many(2)), commit('Main')],
    [git('rebase main topic')],
    ['rebase topic'],
  ],
  [
    'a rebase through a conflict',
    [...conflicting, git('checkout topic')],
    [fails('rebase main'), ...resolve, git('rebase --continue')],
    ['rebase topic'],
  ],
  ['an aborted rebase', [...conflicting, git('checkout topic')], [fails('rebase main'), git('rebase --abort')], []],
  ['a rebase with nothing to do', [commit('Two')], [git('rebase -i HEAD~1')], []],
  [
    'a bisect',
    many(8),
    [git('bisect start HEAD HEAD~8'), git('bisect good'), git('bisect bad'), git('bisect reset')],
    [],
  ],
  ['a merge', [...onTopic(commit('A', { a: 'a' })), commit('Main')], [git('merge topic')], ['merge topic into main']],
  [
    'a merge through a conflict',
    conflicting,
    [fails('merge topic'), ...resolve, git('commit --no-edit')],
    ['merge topic into main'],
  ],
  ['an aborted merge', conflicting, [fails('merge topic'), git('merge --abort')], []],
  [
    'a squash',
    onTopic(commit('A', { a: 'a' })),
    [git('merge --squash topic'), git('commit -m Squash')],
    ['commit on main: Squash'],
  ],
  ["a pull of others' work", [theirWork], [git('pull')], ['pull into main']],
  ['a pull that rebases', [theirWork, commit('Mine')], [git('pull --rebase')], ['rebase main']],
  [
    'a soft reset, committed again',
    [commit('A', { a: 'a' })],
    [git('reset --soft HEAD~1'), git('commit -m Again')],
    ['reset main', 'commit on main: Again'],
  ],
  ['tags', [], [git('tag v1'), git('tag -a v2 -m two')], ['tag v1', 'tag v2']],
  [
    'a push',
    [],
    [commit('One'), git('push'), commit('Two'), git('push')],
    ['commit on main: One', 'push update origin/main 1', 'commit on main: Two', 'push update origin/main 1'],
  ],
  [
    'a push of a new branch',
    [git('checkout -b topic'), ...many(7)],
    [git('push origin topic')],
    ['push created origin/topic 7'],
  ],
  [
    'a forced push',
    [commit('One'), git('push'), git('commit --amend -m Two')],
    [git('push --force')],
    ['push forced origin/main 1'],
  ],
  ['a deleted branch', [git('push origin main:gone')], [git('push origin :gone')], ['push deleted origin/gone 0']],
  ['a pruning fetch', [git('push origin main:gone'), teammate(git('push origin :gone'))], [git('fetch --prune')], []],
  ['a renamed and a removed remote', [], [git('remote rename origin forge'), git('remote remove forge')], []],
  [
    'stash, fetch, gc, a failed commit and a restore',
    [theirWork, ...onTopic(commit('A', { a: 'a' }))],
    [
      write({ 'README.md': 'dirty' }),
      git('stash'),
      git('fetch'),
      git('gc'),
      fails('commit -m Nothing'),
      git('stash pop'),
      git('checkout -- README.md'),
      git('checkout topic -- a'),
    ],
    [],
  ],
  [
    'a commit after the reflog was expired',
    [commit('One')],
    [
      git('reflog expire --expire=now --all'),
      (clone) => clone.git('commit', '--allow-empty', '-m', 'Two', `--date=${new Date().toISOString()}`),
    ],
    ['commit on main: Two'],
  ],
];

for (const [pace, looksAtEachStep] of [
  ['watched', true],
  ['found afterwards', false],
]) {
  describe(`git operations, ${pace}`, () => {
    for (const [name, before, steps, told] of SITUATIONS) {
      test(name, async () => {
        const clone = Clone.withOrigin();
        for (const step of before) step(clone);
        const observer = await observe(clone);
        for (const step of steps) {
          step(clone);
          if (looksAtEachStep) await observer.look();
        }
        assert.deepEqual(await observer.look(), told);
        assert.deepEqual(await observer.look(), told);
      });
    }
  });
}

test('a commit lists its files, renames, lines and a foreign author', async () => {
  const clone = Clone.withOrigin();
  const observer = await observe(clone);
  clone.git('mv', 'src/cart.ts', 'src/корзина.ts');
  clone.write({ 'README.md': 'one\ntwo\n', 'logo.png': Buffer.from([0, 1]) });
  clone.git('add', '.');
  clone.git('commit', '--author=Zoë <z@example.test>', '-m', 'Tidy <a@example.org> & \x02');
  await observer.look();
  const [{ subject, author, files }] = observer.operations.at(-1).commits;
  assert.deepEqual([subject, author], ['Tidy <a@example.org> & \x02', 'Zoë']);
  assert.deepEqual(
    files.map(({ status, path, insertions, deletions }) => [status, path, insertions, deletions]),
    [
      ['M', 'README.md', 2, 1],
      ['A', 'logo.png', 0, 0],
      ['R', 'src/корзина.ts', 0, 0],
    ],
  );
  assert.deepEqual(observer.renames, [['src/cart.ts', 'src/корзина.ts']]);
});

describe('kinds of repository', () => {
  const work = async (clone, observer, branch = 'main') => {
    clone.commit('Work', { 'новый.txt': 'new' });
    await observer.look();
    clone.git('checkout', '-b', 'next');
    assert.deepEqual(await observer.look(), ['add новый.txt', `commit on ${branch}: Work`, `switch ${branch} to next`]);
  };

  test('no commit yet', async () => {
    const clone = Clone.empty();
    await work(clone, await observe(clone));
  });

  test('SHA-256', async () => {
    const clone = Clone.empty('shop', '--object-format=sha256');
    await work(clone, await observe(clone));
  });

  test('a subfolder', async () => {
    const clone = Clone.withOrigin();
    await work(clone, await observe(clone, clone.file('src')));
  });

  test('a shallow clone', async () => {
    const clone = Clone.withOrigin().fork('dev2', '--depth=1');
    await work(clone, await observe(clone));
  });

  test('a worktree', async () => {
    const clone = Clone.withOrigin();
    const worktree = new Clone(path.join(scratch(), 'side'));
    clone.git('worktree', 'add', '-b', 'side', worktree.root);
    const main = await observe(clone);
    await work(worktree, await observe(worktree), 'side');
    assert.deepEqual(await main.look(), []);
  });

  test('a submodule', async () => {
    const clone = Clone.withOrigin();
    clone.git('submodule', 'add', Clone.withOrigin().origin, 'libs/cart');
    assert.deepEqual(Repository.nestedIn(clone.root), [clone.file('libs/cart')]);
    const submodule = new Clone(clone.file('libs/cart'));
    await work(submodule, await observe(submodule));
  });

  test("the user's own configuration", async () => {
    const clone = Clone.withOrigin();
    appendFileSync(
      clone.file('.git/config'),
      '[color]\nui = always\n[diff]\nnoprefix = true\nrenames = copies\nexternal = false\nrelative = true\n[log]\nshowSignature = true\ndecorate = full\n[format]\npretty = oneline\n[i18n]\nlogOutputEncoding = KOI8-R\n[core]\nabbrev = 4\nquotePath = true\n[status]\nshowUntrackedFiles = no\n',
    );
    await work(clone, await observe(clone));
  });

  test('reflogs off', async () => {
    const clone = Clone.withOrigin();
    clone.git('config', 'core.logAllRefUpdates', 'false');
    rmSync(clone.file('.git/logs'), { recursive: true });
    theirWork(clone);
    const observer = await observe(clone);
    await work(clone, observer);
    for (const step of [
      git('commit --amend -m Better'),
      git('push origin next'),
      git('pull --no-rebase origin main'),
      git('reset --hard HEAD~1'),
    ]) {
      step(clone);
      await observer.look();
    }
    assert.deepEqual((await observer.look()).slice(3), [
      'amend on next: Better',
      'push created origin/next 1',
      'merge ? into next',
      'reset next',
    ]);
    assert.equal(existsSync(clone.file('.git/logs')), false);
  });
});

test('reading takes no lock, and works while git holds one', async () => {
  const clone = Clone.withOrigin();
  const observer = await observe(clone);
  clone.commit('One');
  clone.write({ 'README.md': 'One\n' });
  const index = statSync(clone.file('.git/index')).mtimeMs;
  await observer.look();
  assert.equal(statSync(clone.file('.git/index')).mtimeMs, index);
  clone.commit('Two');
  clone.write({ '.git/index.lock': '' });
  assert.deepEqual(await observer.look(), ['commit on main: One', 'commit on main: Two']);
});

test('a commit that a hook refuses is not told', async () => {
  const clone = Clone.withOrigin();
  clone.write({ '.git/hooks/pre-commit': '#!/bin/sh\nexit 1\n', 'README.md': 'changed' });
  chmodSync(clone.file('.git/hooks/pre-commit'), 0o755);
  const observer = await observe(clone);
  clone.fails('commit', '-am', 'Refused');
  assert.deepEqual(await observer.look(), []);
});
