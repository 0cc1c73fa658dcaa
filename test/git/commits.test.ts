import { commit, fails, git, onTopic, testSituations, write } from './situations';

testSituations([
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
]);
