// What may leave the machine where a branch is excluded, whether Mercury was running or not.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { describeEvent } from '../../src/team/events/wording';
import { readGroupFile } from '../../src/team/group/file/file-reader';
import { Clone } from '../support/git';
import {
  addWorkTree,
  byLibrary,
  commit,
  git,
  inWorkTree,
  observe,
  play,
  removeWorkTree,
  switchByLibrary,
  under,
  write,
} from './situations';

const { group } = readGroupFile(
  JSON.stringify({ members: ['a@example.test'], branches: ['**', '!private/**'] }),
  'shop',
);
const secret = [git('switch -c private/x'), commit('Secret')];

/** Name, what the user did, what is sent, and what is sent late if that differs. REV is never an excluded revision. */
const SITUATIONS = [
  ['a tag on it', [...secret, git('tag hush'), git('switch main')], ['switched to main']],
  [
    'a tag on it before its first commit',
    [git('switch -c private/x'), git('tag hush'), commit('Secret'), git('switch main')],
    ['switched to main'],
  ],
  [
    'a tag on it, made from a shared branch',
    [...secret, git('switch main'), git('tag hush private/x')],
    ['switched to main'],
  ],
  [
    'a tag on it, which is then deleted',
    [...secret, git('tag hush'), git('switch main'), git('branch -D private/x')],
    ['switched to main'],
  ],
  [
    'a tag on a shared branch after it',
    [...secret, git('switch main'), git('tag v1')],
    ['switched to main', 'tagged REV as v1'],
  ],
  [
    'a tag in a work tree on it that is removed',
    [addWorkTree('-b private/x'), inWorkTree(git('tag hush')), removeWorkTree],
    [],
  ],
  ['a tag on a shared branch before it', [git('tag v1'), ...secret], ['tagged REV as v1']],
  [
    'a shared branch started on it',
    [...secret, git('switch -c review'), commit('Open')],
    ['switched to review', 'committed REV on review: Open'],
  ],
  ['a shared name given to it', [...secret, git('branch -m review'), git('tag hush')], []],
  [
    'a reset to it, and back',
    [...secret, git('switch main'), git('reset --hard private/x'), git('reset --hard origin/main')],
    ['switched to main', 'reset main (was REV)', 'reset main to REV'],
  ],
  [
    'a shared branch forced onto it',
    [...secret, git('switch main'), git('checkout -B main private/x')],
    ['switched to main', 'reset main (was REV)'],
  ],
  [
    'a shared branch put on it by plumbing',
    [...secret, git('switch main'), git('update-ref HEAD private/x')],
    ['switched to main', 'merged into main'],
  ],
  [
    'a branch that is shared, rebased and deleted',
    [
      git('switch -c topic'),
      commit('Open', { a: 'a' }),
      git('rebase --force-rebase --signoff main'),
      git('switch main'),
      git('branch -D topic'),
    ],
    [
      'switched from main to topic',
      'added a on topic',
      'committed REV on topic: Open',
      'rebased topic, now at REV (was REV)',
      'switched from topic to main',
    ],
    [
      'switched from main to topic',
      'added a on topic',
      'committed REV on topic: Open',
      'rebased topic (was REV)',
      'switched from topic to main',
    ],
  ],
  [
    'a rebase that ends on it',
    [...secret, git('switch main'), git('rebase private/x')],
    ['switched to main', 'rebased main (was REV)'],
  ],
  ['a detached look at it', [...secret, git('switch --detach'), git('switch main')], ['switched to main']],
  [
    'a file staged on it',
    [git('switch -c private/x'), write({ hush: 'x' }), git('add hush'), git('switch main')],
    ['switched to main'],
  ],
  [
    'switches in a tool’s words, and its deletion',
    [
      under('tool', git('switch -c private/x')),
      commit('Secret'),
      under('tool', git('switch -c review')),
      git('branch -D private/x'),
    ],
    ['switched to review'],
    ['switched from main to review'],
  ],
  [
    'a library that commits on it and leaves it',
    [git('switch -c private/x'), byLibrary('Secret'), git('branch review'), switchByLibrary('review')],
    ['switched to review'],
  ],
  [
    'a work tree on it that is removed',
    [addWorkTree('-b private/x'), inWorkTree(commit('Secret')), removeWorkTree, commit('Open')],
    ['committed REV on main: Open'],
  ],
];

for (const [name, steps, sent, sentLate = sent] of SITUATIONS)
  test(name, async () => {
    const { watching, closed } = await play([], steps, group);
    const hidden = watching.operations.flatMap(({ commits = [] }) =>
      commits.filter(({ subject }) => subject === 'Secret'),
    );
    const secrets = new RegExp(['private', 'hush', 'Secret', ...hidden.map(({ id }) => id)].join('|'));
    const told = [];
    for (const { events } of [watching, closed]) {
      assert.doesNotMatch(JSON.stringify(events), secrets);
      told.push(events.map((event) => describeEvent(event).action.replace(/\b[0-9a-f]{7}\b/g, 'REV')));
    }
    assert.deepEqual(told, [sent, sentLate]);
  });

test('a tag on it and a switch, both made while the refs are being read', async (t) => {
  const clone = Clone.withOrigin();
  clone.git('switch', '-c', 'private/x');
  const observer = await observe(clone, clone.root, group);
  const reader = observer.repository.gitForHistory;
  const lines = reader.lines.bind(reader);
  t.mock.method(reader, 'lines').mock.mockImplementationOnce(async (args) => {
    const listed = await lines(args);
    clone.git('tag', 'hush');
    clone.git('switch', '-c', 'review');
    return listed;
  });
  await observer.look();
  assert.deepEqual(await observer.look(), ['switch private/x to review', 'tag hush']);
  assert.deepEqual(
    observer.events.map(({ kind }) => kind),
    ['switch'],
  );
});
