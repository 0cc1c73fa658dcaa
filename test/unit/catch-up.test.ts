import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { describeTouch, describeWork, digestOf } from '../../src/team/activity/catch-up/digest';
import { lastWorkingDay, readSince, whenUserLeft } from '../../src/team/activity/catch-up/period';
import { catchUpPage } from '../../src/ui/activity/catch-up-page';
import { ANN, BOB, commit, filesOf, push, told } from '../support/events';

const march = (day, hour = 0, minute = 0) => new Date(2026, 2, day, hour, minute).getTime();
const MONDAY = march(16, 9, 30);
const nameOf = (address) => address.split('@')[0];
const digest = (events, facts = {}) =>
  digestOf({ events, main: undefined, isFetched: () => false, isMine: () => false, overlaps: [], ...facts });
const mainWith = (...commits) => ({ name: 'origin/trunk', branch: 'trunk', commits });

describe('--since, on a Monday', () => {
  for (const [typed, expected] of [
    ['90m', march(16, 8)],
    ['12H', MONDAY - 12 * 3_600_000],
    ['3d', MONDAY - 72 * 3_600_000],
    ['99999w', 0],
    ['today', march(16)],
    ['yesterday', march(15)],
    ['Friday', march(13)],
    ['mon', march(9)],
    ['2026-03-02', march(2)],
    ['2026-03-02 09:15', march(2, 9, 15)],
    ['2026-03-02T09:00:00.000Z', Date.UTC(2026, 2, 2, 9)],
    ['2026-03-02T09:00+02:00', Date.UTC(2026, 2, 2, 7)],
    ...['', '3', '-3d', '3 days', '2026-02-30', '2026-13-01', '2026-03-02T25:00'].map((bad) => [bad, undefined]),
  ])
    test(`"${typed}"`, () => assert.equal(readSince(typed, MONDAY), expected));
});

test('the last working day is Friday from Saturday to Monday, and otherwise yesterday', () =>
  assert.deepEqual(
    [14, 15, 16, 17].map((day) => lastWorkingDay(march(day, 10))),
    [13, 13, 13, 16].map((day) => march(day)),
  ));

test('the user left with their last event before today', () =>
  assert.deepEqual(
    [whenUserLeft([march(13, 17), march(12), march(16, 9)], MONDAY), whenUserLeft([march(16, 9)], MONDAY)],
    [march(13, 17), undefined],
  ));

describe('work on a branch', () => {
  for (const [events, expected] of [
    [[commit('a1', 'One'), commit('a2', 'Two', { commitCount: 7 }), push(['a2'])], '8 commits, pushed'],
    [[commit('a1', 'One'), commit('a2', 'One', { detail: 'amend', previous: 'a1' })], '1 commit, not pushed'],
    [[push(['a1']), commit('a2', 'Two')], '1 commit, partly pushed'],
    [[told('rebase'), told('rebase'), push(['a1'], { detail: 'forced' })], 'pushed, rebased, force-pushed'],
    [[push([], { detail: 'deleted' })], 'deleted'],
    [[told('merge', { name: 'tax' }), told('tag', { name: 'v1' })], 'merged tax, tagged v1'],
    [[told('build', { note: 'The build failed' })], 'The build failed'],
    [[told('switch'), told('add'), told('checkout'), told('merge', { detail: 'pull' })], ''],
  ])
    test(expected || 'is not switching or pulling', () =>
      assert.equal(digest(events).work.map(describeWork).join('|'), expected),
    );

  test('is by person, and then the latest first', () => {
    const events = [commit('b1', '', {}, BOB), commit('a1', '', { time: 1 }), commit('a2', '', { branch: 'tax' })];
    assert.deepEqual(
      digest(events).work.map(({ member, branch }) => [member, branch]),
      [
        [ANN, 'tax'],
        [ANN, 'vat'],
        [BOB, 'vat'],
      ],
    );
  });
});

test('what landed joins the fetched history with the pushes to main, each commit once', () => {
  const main = mainWith({ id: 'm1', author: 'Web', time: 3, files: [] }, { id: 'a1', time: 1, files: [] });
  const events = [
    push(['a1'], { branch: 'trunk', time: 2, commitCount: 4 }),
    push(['b1'], { branch: 'trunk', time: 4, commitCount: 7 }, BOB),
    push(['c1']),
  ];
  const { landed, unnamed } = digest(events, { main, isFetched: (revision) => revision === 'a1' });
  assert.deepEqual(
    [landed.map(({ id, member, author, isFetched }) => [id, member ?? author, isFetched]), unnamed],
    [
      [
        ['b1', BOB, false],
        ['m1', 'Web', true],
        ['a1', ANN, true],
      ],
      6,
    ],
  );
});

test('my files are touched by commits, renames, main and overlaps, the worst first', () => {
  const { touches } = digest(
    [
      commit('a1', '', filesOf('mine-a', 'other')),
      commit('a2', '', filesOf('mine-a')),
      commit('b1', '', { files: [{ path: 'moved', from: 'mine-b' }] }, BOB),
    ],
    {
      main: mainWith(
        { id: 'm1', time: 1, files: ['mine-a', 'other'] },
        { id: 'm2', time: 1, isOwn: true, files: ['mine-c'] },
      ),
      isMine: (path) => path.startsWith('mine'),
      overlaps: [
        { path: 'mine-z', verdict: 'conflict', owner: 'teammate', member: BOB, branch: 'tax' },
        { path: 'mine-y', verdict: 'conflict', owner: 'you', branch: 'own' },
      ],
    },
  );
  assert.deepEqual(
    touches.map((touch) => [touch.path, touch.verdict, describeTouch(touch, nameOf)]),
    [
      ['mine-z', 'conflict', 'bob on tax'],
      ['mine-a', undefined, 'ann on vat, origin/trunk'],
      ['mine-b', undefined, 'bob on vat'],
    ],
  );
});

test('the page shows other people’s text as text, wherever it stands', () => {
  const text = '"><img src=x>';
  const events = [commit('a1', text, { branch: text, ...filesOf(text) }), told('tag', { name: text })];
  const main = mainWith({ id: 'm1', subject: text, author: text, time: 1, files: [] });
  const checkouts = [{ path: text, holder: ANN, since: 1, note: text }];
  const page = catchUpPage(
    { ...digest(events, { main, isMine: () => true }), project: text, main: text, checkouts, unseen: [text] },
    { since: MONDAY, periods: [], nameOf: () => text, addressOf: () => 'command:x', styleSheet: '', styleSource: '' },
  );
  assert.doesNotMatch(page, /<img/);
  assert.equal(page.split('&#34;&#62;&#60;img src=x&#62;').length - 1, 15);
});
