import { commit, conflicting, fails, git, many, onTopic, resolve, testSituations, theirWork } from './situations';

testSituations([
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
]);
