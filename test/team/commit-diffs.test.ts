import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { describe, test } from 'node:test';
import { deferred } from '../../src/base/async';
import { requestCommitDiff } from '../../src/team/events/commit-diffs';
import { hasStandingConsent, setStandingConsent } from '../../src/team/group/standing-consent';
import { person } from '../support/command';
import { variablesOf } from '../support/command-line';
import { startSealedPair } from '../support/encryption';
import { useServer } from '../support/servers';
import { startPair } from '../support/team';
import { eventually } from '../support/wait';

describe('the diff of a commit that is not pushed', () => {
  const server = useServer();

  async function start(t, fields = {}, startBoth = startPair) {
    const pair = await startBoth(t, server, fields);
    const { one, two, clone, theirs } = pair;
    await eventually(() => two.presence.roster.get(one.address).devices.length > 0);
    const commit = (files) => {
      clone.commit('Work', files);
      return clone.git('rev-parse', 'HEAD').trim();
    };
    const announce = async (files) => {
      const revision = commit(files);
      await eventually(() => two.news.some(({ event }) => event.revision === revision));
      return revision;
    };
    const ask = async (revision) => String(await requestCommitDiff(two, theirs, one.address, revision));
    return { ...pair, commit, announce, ask };
  }

  test('it comes when its author agrees, without the ignored paths', async (t) => {
    const { announce, ask } = await start(t, { ignore: ['secret/**'] });
    const patch = await ask(await announce({ 'cart.txt': 'rounding\n', 'secret/key.txt': 'hunter2\n' }));
    assert.match(patch, /^\+\+\+ b\/cart\.txt\n@@.*\n(.*\n)*\+rounding$/m);
    assert.doesNotMatch(patch, /secret|hunter2/);
  });

  test('its author can decline', async (t) => {
    const { announce, ask, one } = await start(t);
    one.settings.agreesToCompare = false;
    await assert.rejects(ask(await announce({ 'cart.txt': 'rounding\n' })), /did not share the diff/);
  });

  test('one that was made while sharing was paused is never given', async (t) => {
    const { commit, announce, ask, mine } = await start(t);
    await mine.setPaused(true);
    const hidden = commit({ 'cart.txt': 'private\n' });
    await mine.setPaused(false);
    await announce({ 'tax.txt': 'public\n' });
    await assert.rejects(ask(hidden), /no Mercury online that could send/);
  });

  test('one that was amended since is not given', async (t) => {
    const { announce, ask, clone } = await start(t);
    const revision = await announce({ 'cart.txt': 'hunter2\n' });
    clone.write({ 'cart.txt': 'rounding\n' });
    clone.git('commit', '--all', '--amend', '--no-edit');
    await assert.rejects(ask(revision), /amended, rebased or dropped/);
  });

  test('one whose branch has been given an excluded name is not given', async (t) => {
    const { announce, ask, clone } = await start(t, { branches: ['**', '!private/**'] });
    const revision = await announce({ 'cart.txt': 'rounding\n' });
    clone.git('branch', '--move', 'private/cart');
    await assert.rejects(ask(revision), /amended, rebased or dropped/);
  });

  test('one on a detached HEAD is given', async (t) => {
    const { announce, ask, clone } = await start(t);
    clone.git('switch', '--detach');
    assert.match(await ask(await announce({ 'cart.txt': 'rounding\n' })), /^\+rounding$/m);
  });

  test('a second request is told to wait for the answer to the first', async (t) => {
    const { announce, ask, one } = await start(t);
    const revision = await announce({ 'cart.txt': 'rounding\n' });
    const answer = deferred();
    one.settings.agreesToCompare = answer.promise;
    const requests = [ask(revision), ask(revision)];
    await assert.rejects(Promise.race(requests), /yet to answer/);
    answer.resolve(true);
    assert.match(await Promise.any(requests), /^\+rounding$/m);
  });

  test('nothing is given while sharing is paused', async (t) => {
    const { announce, ask, mine } = await start(t);
    const revision = await announce({ 'cart.txt': 'rounding\n' });
    await mine.setPaused(true);
    await assert.rejects(ask(revision), /no Mercury online that could send/);
  });

  for (const [kind, startBoth] of Object.entries({ 'a plain': startPair, 'a sealed': startSealedPair })) {
    test(`one that is too large for a stanza comes whole, in ${kind} group`, async (t) => {
      const { announce, ask } = await start(t, {}, startBoth);
      const text = randomBytes(300_000).toString('base64');
      assert.ok((await ask(await announce({ 'data.txt': `${text}\n` }))).includes(`+${text}\n`));
    });
  }

  test('mercury watch answers under --share-code, and says so', async (t) => {
    const { one, two, clone, commit, ask } = await start(t);
    await one.stop();
    const variables = variablesOf(one.account);
    const watching = person((stop) => t.after(() => stop()), variables, clone.root).start(
      'watch',
      '--share-code',
      '--json',
    );
    await eventually(() => watching.err.includes('Watching'));
    const revision = commit({ 'cart.txt': 'rounding\n' });
    await eventually(() => two.news.some(({ event }) => event.revision === revision));
    assert.match(await ask(revision), /^\+rounding$/m);
    assert.deepEqual(await watching.record('shared'), { type: 'shared', to: two.address, revision });
  });

  test('consent for always does not outlast leaving the group', async (t) => {
    const { mine } = await start(t);
    await setStandingConsent(mine, true);
    await mine.leave();
    await mine.join(mine.file.require());
    assert.equal(await hasStandingConsent(mine), false);
  });

  test('consent for always can be taken back', async (t) => {
    const { mine, theirs } = await start(t);
    await setStandingConsent(mine, true);
    assert.deepEqual([await hasStandingConsent(mine), await hasStandingConsent(theirs)], [true, false]);
    await setStandingConsent(mine, false);
    assert.equal(await hasStandingConsent(mine), false);
  });
});
