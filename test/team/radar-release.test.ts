// Side by side with the first release's own `mercury watch`. Building that takes a minute, once.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { ensureRelease } from '../../scripts/lib/release.mjs';
import { commandLine, records } from '../support/command-line';
import { lines } from '../support/git';
import { CART, cart, openWindow, setUpPair } from '../support/radar-team';
import { useServer } from '../support/servers';
import { eventually, settles } from '../support/wait';

const skip = !process.env.MERCURY_SLOW && !process.env.MERCURY_RELEASE && 'MERCURY_SLOW is not set';

describe('beside the first release', { skip }, () => {
  const server = useServer();

  async function mixedPair(t, options?) {
    const { accounts, clones } = await setUpPair(server, options);
    const cli = commandLine((stop) => t.after(stop), ensureRelease().cli, accounts[1], clones[1].root);
    await cli.run('join', '--yes');
    const watch = await cli.watch();
    const overlaps = async () =>
      records((await cli.run('status', '--json')).out).flatMap(({ type, path, verdict }) =>
        type === 'overlap' ? `${path} ${verdict}` : [],
      );
    const sees = (...expected) => settles(async () => assert.deepEqual(await overlaps(), expected), 40_000);
    return [
      await openWindow(t, accounts[0], clones[0]),
      { cli, watch, sees, clone: clones[1], account: accounts[1], address: accounts[1].address },
    ];
  }

  test('each sees a conflict with the other, and sees it mended', async (t) => {
    const [me, old] = await mixedPair(t);
    me.type(CART, cart({ 5: 'mine' })[CART]);
    old.clone.write(cart({ 5: 'yours' }));
    await me.sees(`${CART} teammate on main: conflict`);
    await old.sees(`${CART} conflict`);
    me.type(CART, cart({ 5: 'yours', 20: 'mine' })[CART]);
    await me.sees(`${CART} teammate on main: same file`);
    await old.sees(`${CART} same file`);
  });

  test('the release sees my pushed branch, also when I have left it', async (t) => {
    const [me, old] = await mixedPair(t);
    me.clone.git('checkout', '-b', 'tax');
    me.clone.commit('Tax', cart({ 5: 'mine' }));
    me.clone.git('push', 'origin', 'tax');
    me.clone.git('checkout', 'main');
    old.clone.write(cart({ 5: 'yours' }));
    await old.sees(`${CART} conflict`);
  });

  test('the release gets the ranges of its files from a large change', async (t) => {
    const many = (text) =>
      Object.fromEntries(Array.from({ length: 300 }, (_, index) => [`lib/${index}`, lines(9, { 1: text, 9: index })]));
    const [me, old] = await mixedPair(t, { files: many('old') });
    me.clone.commit('Large', { ...many('new'), ...cart({ 5: 'mine' }) });
    old.clone.write(cart({ 5: 'yours' }));
    await old.sees(`${CART} conflict`);
  });

  test('a branch that the release has pushed is said to be unseen, until I fetch it', async (t) => {
    const [me, old] = await mixedPair(t);
    me.save(cart({ 5: 'mine' }));
    old.clone.git('checkout', '-b', 'tax');
    old.clone.commit('Tax', cart({ 5: 'yours' }));
    old.clone.git('push', 'origin', 'tax');
    await settles(() => assert.deepEqual(me.radar.blindSpots, [{ kind: 'pushed unseen', member: old.address }]));
    me.clone.git('fetch');
    await me.sees(`${CART} teammate on tax: conflict`);
  });

  test('a conflict with the release outlasts its push of other files', async (t) => {
    const [me, old] = await mixedPair(t);
    me.save(cart({ 5: 'mine' }));
    old.clone.write(cart({ 5: 'yours' }));
    await me.sees(`${CART} teammate on main: conflict`);
    old.clone.commit('Unrelated');
    old.clone.git('push');
    await eventually(() => me.radar.blindSpots.some(({ kind }) => kind === 'pushed unseen'));
    await me.sees(`${CART} teammate on main: conflict`);
  });

  test('a clone that the release joined shares what it did, and takes over its item', async (t) => {
    const [me, old] = await mixedPair(t);
    old.clone.write(cart({ 5: 'yours' }));
    await eventually(() => me.shared(old).length === 1);
    await old.watch.stop();
    const upgraded = await openWindow(t, old.account, old.clone);
    upgraded.save({ 'README.md': 'more' });
    await settles(() => assert.deepEqual(me.shared(old), ['README.md', CART]));
    assert.equal(upgraded.radar.needsConsent, true);
    await upgraded.project.join(upgraded.project.group);
    await settles(() =>
      assert.deepEqual([me.shared(old), me.project.published.of(old.address, 'work')], [['README.md', CART], []]),
    );
  });
});
