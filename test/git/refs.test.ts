import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Clone } from '../support/git';
import { commit, observe, fails, git, many, onTopic, teammate, testSituations, theirWork, write } from './situations';

testSituations([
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

  [
    'two deleted branches',
    [git('push origin main:a main:b')],
    [git('push origin --delete a b')],
    ['push deleted origin/a 0', 'push deleted origin/b 0'],
  ],
  [
    'a remote-tracking ref deleted by hand',
    [git('push origin main:a'), git('branch a')],
    [git('branch -dr origin/a')],
    [],
  ],
  [
    'pruning the branches of others',
    [teammate(git('push origin main:a main:b')), git('fetch'), teammate(git('push origin :a :b'))],
    [git('remote prune origin')],
    [],
  ],

  [
    "a teammate's tags, fetched twice",
    [teammate(git('tag v1'), git('tag -a v2 -m two'), git('push --tags'))],
    [git('fetch'), git('fetch')],
    [],
  ],
  [
    "a teammate's tags with their commit, fetched twice and packed",
    [theirWork],
    [git('fetch'), git('fetch'), git('gc')],
    [],
  ],
  ['an annotated tag before a fetch', [], [git('tag -a v1 -m one'), git('fetch')], ['tag v1']],
  ['a tag after a fetch', [theirWork], [git('fetch'), git('tag mine')], ['tag mine']],
  [
    'a tag on a commit that is then pushed, before a fetch',
    [],
    [commit('One'), git('tag v1'), git('push'), git('fetch')],
    ['commit on main: One', 'tag v1', 'push update origin/main 1'],
  ],
]);

test('pruning two branches of mine, where git leaves a trace of that', async (t) => {
  const clone = Clone.withOrigin();
  if (!clone.isReftable && !/ 2\.([23]\d|4[0-3])\./.test(clone.git('version')))
    return t.skip('From 2.44 on, git prunes files just as a push deletes them.');
  clone.git('push', 'origin', 'main:a', 'main:b');
  clone.fork().git('push', 'origin', ':a', ':b');
  const observer = await observe(clone);
  clone.git('remote', 'prune', 'origin');
  assert.deepEqual(await observer.look(), []);
});
