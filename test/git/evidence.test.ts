// What the reflog's wording and git's marker files get wrong, or leave out.
import {
  commit,
  conflicting,
  fails,
  git,
  many,
  onTopic,
  testSituations,
  theirWork,
  write,
  under,
  byLibrary,
  switchByLibrary,
  inWorkTree,
  addWorkTree,
  removeWorkTree,
} from './situations';

const tool = (line) => under('[lazygit undo]', git(line));
const diverged = [...onTopic(commit('A', { a: 'a' })), commit('Main')];
const stuckInRebase = [...conflicting, git('checkout topic')];

testSituations([
  [
    'a rebase that is walked away from',
    stuckInRebase,
    [fails('rebase main'), git('reset --hard'), git('checkout main'), commit('One'), commit('Two', { two: '2' })],
    ['switch topic to main', 'commit on main: One', 'add two', 'commit on main: Two'],
  ],
  [
    'a rebase that is walked away from, and aborted later',
    stuckInRebase,
    [fails('rebase main'), git('checkout -f main'), git('rebase --abort'), commit('One')],
    ['switch topic to main', 'switch main to topic', 'commit on topic: One'],
  ],
  [
    'a rebase that is quit',
    stuckInRebase,
    [fails('rebase main'), git('rebase --quit'), git('checkout -f topic'), commit('One')],
    ['switch detached to topic', 'commit on topic: One'],
    ['commit on topic: One'],
  ],
  [
    'a cherry-pick that is walked away from',
    conflicting,
    [fails('cherry-pick main..topic'), git('reset --hard'), commit('One')],
    ['commit on main: One'],
  ],
  [
    'a bisect that is walked away from',
    many(4),
    [git('bisect start HEAD HEAD~4'), git('checkout -b fix'), commit('Fix')],
    ['switch main to fix', 'commit on fix: Fix'],
  ],
  [
    'a squash that is walked away from',
    diverged,
    [git('merge --squash topic'), git('restore -SW .'), write({ b: 'b' }), git('add b')],
    ['add b'],
  ],
  [
    "switches in a tool's words",
    diverged,
    [tool('checkout topic'), commit('Work'), tool('checkout main'), tool('checkout -b next')],
    ['switch main to topic', 'commit on topic: Work', 'switch topic to main', 'switch main to next'],
    ['switch main to topic', 'commit on topic: Work', 'switch topic to next'],
  ],
  [
    "a switch in a tool's words, with a colon",
    diverged,
    [under('tool: undo', git('checkout topic'))],
    ['switch main to topic'],
  ],
  [
    "commits in a tool's words",
    [],
    [under('sync', commit('One')), tool('commit --amend -m Two'), tool('reset --hard HEAD~1')],
    ['commit on main: One', 'amend on main: Two', 'reset main'],
  ],
  [
    "a merge and a rebase in a tool's words",
    diverged,
    [tool('rebase main topic'), tool('checkout main'), tool('merge topic')],
    ['rebase topic', 'switch topic to main', 'merge ? into main'],
  ],
  [
    "a teammate's commit, brought in under the name of a commit",
    [theirWork, git('fetch')],
    [under('commit', git('merge origin/main'))],
    ['merge ? into main'],
  ],
  ['a switch under the name of a commit', diverged, [under('commit', git('checkout topic'))], ['switch main to topic']],
  [
    'a rebase by the apply backend',
    [...diverged, git('checkout topic')],
    [git('rebase --apply main')],
    ['rebase topic'],
  ],
  [
    'a rebase of another branch that has nothing to do',
    onTopic(commit('A')),
    [git('rebase main topic'), commit('B')],
    ['switch main to topic', 'commit on topic: B'],
  ],
  [
    'commits by a library',
    [],
    [byLibrary('One'), byLibrary('Two', { two: '2' })],
    ['commit on main: One', 'add two', 'commit on main: Two'],
  ],
  [
    "a library's commit between two of git's",
    [],
    [commit('One'), byLibrary('Two'), commit('Three'), byLibrary('Four'), git('switch -c next')],
    [
      'commit on main: One',
      'commit on main: Two',
      'commit on main: Three',
      'commit on main: Four',
      'switch main to next',
    ],
  ],
  [
    'a switch by a library',
    [git('branch topic')],
    [byLibrary('One'), switchByLibrary('topic'), byLibrary('Two')],
    ['commit on main: One', 'switch main to topic', 'commit on topic: Two'],
  ],
  [
    "a teammate's commit, brought in by a library",
    [theirWork, git('fetch')],
    [(clone) => clone.moveUnlogged(clone.git('rev-parse', 'origin/main'))],
    ['merge ? into main'],
  ],
  [
    'a switch by symbolic-ref',
    [git('branch topic')],
    [git('symbolic-ref HEAD refs/heads/topic'), commit('One')],
    ['switch main to topic', 'commit on topic: One'],
  ],
  [
    'work on a branch that is merged and deleted',
    [],
    [...onTopic(commit('One')), git('merge topic'), git('branch -d topic')],
    ['switch main to topic', 'commit on topic: One', 'switch topic to main', 'merge topic into main'],
  ],
  [
    "a library's commit that another branch is rebased onto",
    [addWorkTree('-b side')],
    [byLibrary('One'), inWorkTree(git('rebase main'))],
    ['commit on main: One', 'rebase side'],
  ],
  ['a commit in a new work tree', [], [addWorkTree('-b side'), inWorkTree(commit('One'))], ['commit on side: One']],
  [
    'a commit in a work tree that is removed again',
    [],
    [addWorkTree('-b side'), inWorkTree(commit('One', { a: 'a' })), removeWorkTree, git('merge side')],
    ['add a', 'commit on side: One', 'merge side into main'],
  ],
  [
    'a work tree that is made anew under its old name',
    [addWorkTree('-b old'), inWorkTree(commit('Old'))],
    [removeWorkTree, addWorkTree('-b new'), inWorkTree(commit('New'))],
    ['commit on new: New'],
  ],
  ['one branch in two work trees', [addWorkTree('--force main')], [inWorkTree(commit('One'))], ['commit on main: One']],
]);
