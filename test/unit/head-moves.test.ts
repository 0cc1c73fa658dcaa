import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { interpret } from '../../src/git/operations/moves/head-moves';

const id = (letter) => letter && letter.repeat(40);

/** `b commit: One @main` moves HEAD to b, and is in main's log too. `c>d …` starts at c, wherever the last one ended. */
function read(lines, { now = 'main', at = undefined, start = {}, ...context } = {}) {
  let last = 'a';
  const entries = lines.map((line, index) => {
    const [, from = last, to, message, loggedOn] = /^(?:(\w)>)?(\w) ?(.*?)(?: @(\S+))?$/.exec(line);
    last = to;
    const withIds = message.replace(/#(\w)/g, (_, letter) => id(letter));
    return { previous: id(from), revision: id(to), time: index, message: withIds, loggedOn: loggedOn?.split(',') };
  });
  const { moves, place } = interpret(
    entries,
    { branch: 'main', revision: id('a'), ...start },
    { branch: now ?? undefined, revision: id(at ?? last), isRebasing: false, isBisecting: false, ...context },
  );
  const words = moves.map((move) => {
    const what = move.kind === 'switch' ? `switch from ${move.from ?? 'detached'}` : (move.way ?? move.kind);
    const where = `${move.branch ?? 'detached'}${move.isGuess ? '?' : ''}`;
    return `${what} ${where} ${move.previous?.[0]}${(move.ids ?? [move.revision]).map(([letter]) => letter).join('')}`;
  });
  return { words, place };
}

const onTopic = { start: { branch: 'topic' }, now: 'topic' };
const tips = (byBranch) => new Map(Object.entries(byBranch).map(([branch, letter]) => [branch, id(letter)]));

const TABLES = {
  'in git’s own words': [
    ['a commit', ['b commit: One'], {}, ['commit main ab']],
    ['an amend', ['b commit (amend): One'], {}, ['amend main ab']],
    ['a subject that reads like a rebase', ['b commit: x (start): checkout y'], {}, ['commit main ab']],
    [
      'a merge and a pull',
      ['b merge x: Fast-forward', 'c pull h://u:p@h: Fast-forward'],
      {},
      ['merge main ab', 'merge main bc'],
    ],
    ['a stash', ['a reset: moving to HEAD'], {}, []],
    ['picks in a row', ['b cherry-pick: One', 'c cherry-pick: Two'], {}, ['cherry-pick main abc']],
    ['picks that are aborted', ['b cherry-pick: One', 'a reset: moving to #a'], {}, []],
    ['a switch', ['b checkout: moving from main to topic'], { now: 'topic' }, ['switch from main topic ab']],
    ['a checkout of a tag', ['b checkout: moving from main to v1'], { now: null }, ['switch from main detached ab']],
    [
      'a look at two old commits',
      ['b checkout: moving from main to #b', 'c checkout: moving from #b to #c', 'a checkout: moving from #c to main'],
      {},
      [],
    ],
    [
      'a rename',
      ['b commit: One', 'b Branch: renamed refs/heads/main to refs/heads/trunk', 'c commit: Two'],
      { now: 'trunk' },
      ['commit main ab', 'commit trunk bc'],
    ],
  ],
  'a rebase': [
    [
      'of today',
      ['b rebase (start): checkout main', 'c rebase (pick): One', 'c rebase (finish): returning to refs/heads/topic'],
      onTopic,
      ['rebase topic ac'],
    ],
    [
      'of git 2.25',
      ['b rebase: checkout main', 'c rebase: One', 'c rebase finished: returning to refs/heads/topic'],
      onTopic,
      ['rebase topic ac'],
    ],
    [
      'by a pull of git 2.25',
      ['b pull --rebase: checkout #b', 'c pull --rebase: One', 'c rebase finished: returning to refs/heads/topic'],
      onTopic,
      ['rebase topic ac'],
    ],
    ['aborted by git 2.25', ['b rebase: checkout main', 'a rebase: updating HEAD'], onTopic, []],
    [
      'by a tool',
      ['b sync (start): checkout main', 'c sync (pick): One', 'c sync (finish): returning to refs/heads/topic'],
      onTopic,
      ['rebase topic ac'],
    ],
    [
      'that has not ended',
      ['b rebase (start): checkout main', 'c commit: Fix'],
      { ...onTopic, now: null, isRebasing: true },
      [],
    ],
    [
      'of a detached HEAD',
      ['b rebase (start): checkout main', 'c rebase (pick): One'],
      { start: { branch: undefined }, now: null },
      ['rebase detached ac'],
    ],
    [
      'that is left for another branch',
      ['b rebase (start): checkout main', 'b checkout: moving from #b to main', 'c commit: One @main'],
      { ...onTopic, now: 'main' },
      ['switch from topic main ab', 'commit main bc'],
    ],
  ],
  'where the words say nothing': [
    ['a switch', ['b tool'], { now: 'topic' }, ['switch from main topic ab']],
    [
      'a switch that only a later commit shows',
      ['b tool', 'c commit: One @topic', 'a tool'],
      {},
      ['switch from main topic ab', 'commit topic bc', 'switch from topic main ca'],
    ],
    [
      'a switch that only a tip suggests',
      ['b tool', 'a tool'],
      { tips: tips({ main: 'a', topic: 'b' }) },
      ['switch from main topic? ab', 'switch from topic main ba'],
    ],
    [
      'a commit between two switches, on a branch that is gone',
      ['a tool', 'b commit: One', 'a tool'],
      {},
      ['commit main? ab'],
    ],
    ['a move of the branch', ['b tool: One @main'], {}, ['unknown main ab']],
  ],
  'where there is no entry': [
    ['a move', [], { at: 'b' }, ['unknown main ab']],
    [
      'a move between entries',
      ['b commit: One @main', 'c>d commit: Three'],
      {},
      ['commit main ab', 'unknown main bc', 'commit main cd'],
    ],
    [
      'a move before a switch',
      ['b>b checkout: moving from main to topic'],
      { now: 'topic' },
      ['unknown main ab', 'switch from main topic bb'],
    ],
    ['a switch', [], { now: 'topic' }, ['switch from main topic aa']],
    [
      'a switch after a commit',
      ['b commit: One @main'],
      { now: 'topic' },
      ['commit main ab', 'switch from main topic bb'],
    ],
    [
      'a switch before a commit',
      ['b commit: One @topic'],
      { now: 'topic' },
      ['switch from main topic aa', 'commit topic ab'],
    ],
    [
      'a switch before or after a commit',
      ['b commit: One'],
      { now: 'topic' },
      ['commit main? ab', 'switch from main topic bb'],
    ],
  ],
};

for (const [name, rows] of Object.entries(TABLES))
  describe(name, () => {
    for (const [title, lines, options, told] of rows)
      test(title, () => assert.deepEqual(read(lines, options).words, told));
  });

test('a rebase that is read in two parts is told once, at its end', () => {
  const first = read(['b rebase (start): checkout main'], { ...onTopic, now: null, isRebasing: true });
  const rest = ['b>c rebase (continue): One', 'c rebase (finish): returning to refs/heads/topic'];
  assert.deepEqual([first.words, read(rest, { start: first.place, now: 'topic' }).words], [[], ['rebase topic ac']]);
});
