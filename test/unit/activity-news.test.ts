import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { briefOf, runsOf } from '../../src/team/activity/brief';
import {
  CommitPairing,
  FOLLOW_UP_MS,
  headlineIn,
  PUSH_WAIT_MS,
  withoutPushedCommits,
} from '../../src/team/activity/commit-pairing';
import { BOB, commit, filesOf, push, told } from '../support/events';

describe('a row says only what was done', () => {
  for (const [expected, entry] of [
    ['Raise the rate', commit('a1', 'Raise the rate')],
    ['a1', commit('a1', '')],
    ['Amended: Raise the rate', commit('a1', 'Raise the rate', { detail: 'amend' })],
    ['3 commits: Raise the rate', commit('a1', 'Raise the rate', { commitCount: 3 })],
    ['Pushed 2 commits', push(['a2', 'a1'])],
    ['Pushed the new branch', push(['a1'], { detail: 'created' })],
    ['Force-pushed', push(['a1'], { detail: 'forced' })],
    ['Deleted the branch', push([], { detail: 'deleted' })],
    ['Checked out cart.ts', told('checkout', filesOf('src/deep/cart.ts'))],
    ['Added 2 files', told('add', filesOf('a', 'b'))],
    ['Switched from main', told('switch', { name: 'main' })],
    ['Switched from main to a1', told('switch', { name: 'main', branch: undefined, revision: 'a1' })],
    ['Pulled', told('merge', { detail: 'pull' })],
    ['Merged tax', told('merge', { name: 'tax' })],
    ['Tagged v1', told('tag', { name: 'v1', revision: 'a1' })],
    ['Shared this project with you', told('share')],
    ['The build failed', told('build', { note: 'The build failed' })],
    ['Constructor', told('constructor')],
  ])
    test(expected, () => assert.equal(briefOf(entry, 'Ann'), expected));
});

describe('a run of rows', () => {
  const bounce = { ...told('commit'), bounce: { member: BOB, reason: 'blocked' } };
  for (const [name, entries, lengths] of [
    ['holds the neighbours of one person and branch', [told('add'), told('commit'), told('push')], [3]],
    ['ends at another person', [told('add'), told('add', {}, BOB), told('add')], [1, 1, 1]],
    ['ends at another branch', [told('add'), told('add', { branch: 'main' })], [1, 1]],
    ['ends at another group', [told('add'), told('add', { group: 'other' })], [1, 1]],
    ['holds no bounce', [told('add'), bounce, bounce, told('add')], [1, 1, 1, 1]],
  ])
    test(name, () =>
      assert.deepEqual(
        runsOf(entries).map((run) => run.length),
        lengths,
      ),
    );
});

describe('a commit and its push', () => {
  const WAIT = PUSH_WAIT_MS;
  const first = () => commit('a1', 'First');
  // A number lets that much time pass. Each step lists the kinds that it passes on.
  for (const [name, steps, expected] of [
    ['seconds apart go on together', [first, WAIT - 1, () => push(['a1'])], ['', '', 'commit push']],
    ['a commit alone goes on after the wait', [first, WAIT], ['', 'commit']],
    ['a push soon after that adds nothing', [first, WAIT, () => push(['a1'])], ['', 'commit', '']],
    ['unless it can be pulled', [first, WAIT, () => push(['a1'], { branch: 'main' })], ['', 'commit', 'push']],
    ['or was forced', [first, WAIT, () => push(['a1'], { detail: 'forced' })], ['', 'commit', 'push']],
    ['or goes further', [first, WAIT, () => push(['a2', 'a1'])], ['', 'commit', 'push']],
    ['or comes much later', [first, WAIT, FOLLOW_UP_MS, () => push(['a1'])], ['', 'commit', '', 'push']],
    ['another’s push ends no wait', [first, () => push(['a1'], {}, BOB), WAIT], ['', 'push', 'commit']],
    ['a commit from the archive does not wait', [() => commit('a1', 'Old', { time: -3_600_000 })], ['commit']],
  ])
    test(name, (t) => {
      t.mock.timers.enable({ apis: ['setTimeout', 'Date'] });
      const passed = [];
      const pairing = new CommitPairing(({ event }) => passed.push(event.kind));
      const outcomes = steps.map((step) => {
        const entry = typeof step === 'function' && step();
        if (entry) pairing.add(entry, entry.event.branch === 'main');
        else t.mock.timers.tick(step);
        return passed.splice(0).join(' ');
      });
      assert.deepEqual(outcomes, expected);
    });
});

describe('a burst in words', () => {
  for (const [burst, expected] of [
    [[commit('a1', 'First'), push(['a1'])], ['Ann committed and pushed a1 to vat: First']],
    [
      [commit('a1', 'First'), commit('a2', 'Second'), push(['a2', 'a1'])],
      ['Ann committed and pushed 2 commits to vat, the last: Second'],
    ],
    [[commit('a1', 'First'), push(['a1'], { detail: 'forced' })], ['Ann force-pushed origin/vat to a1: First']],
    [
      [push(['a1']), commit('a2', 'Second')],
      ['Ann pushed 1 commit to origin/vat', 'Ann committed a2 on vat: Second'],
    ],
  ])
    test(expected.join('; '), () =>
      assert.deepEqual(
        withoutPushedCommits(burst).map((entry) => headlineIn(burst, entry, 'Ann')),
        expected,
      ),
    );
});
