// What the radar may not tell: more than the user agreed to, and anything of an excluded branch.
import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { describe, test } from 'node:test';
import { unpackPages } from '../../src/xmpp/team/sheet-parts';
import { groupFile } from '../support/developer';
import { lines } from '../support/git';
import { addWorkTree, CART, cart, openWindow, pair, setUpPair } from '../support/radar-team';
import { useServer } from '../support/servers';
import { eventually, settles } from '../support/wait';

const server = useServer();
const EXCLUDING = { group: { branches: ['**', '!private/**'] } };

/** All that the radar hands to the server from now on. Sheets this small are not packed. */
function tap(t, { dev }) {
  const { mock } = t.mock.method(dev.xmpp.teamNodes, 'publish');
  return () => JSON.stringify(mock.calls.map((call) => call.arguments));
}

/** Makes an edit that may be shared, and returns all else that has arrived with it. */
async function sharedBesideAnEdit(me, you) {
  me.save({ marker: 'shared' });
  await eventually(() => you.shared(me).includes('marker'));
  await you.catchesUpWith(me);
  return you.shared(me).filter((path) => path !== 'marker');
}

describe('consent', () => {
  test('a member who joined under the first release shares no more until they agree', async (t) => {
    const [first, you] = await pair(t, server);
    await first.dev.stop();
    const { account, clone } = first;
    rmSync(clone.file('.git/mercury/radar.json'));
    const me = await openWindow(t, account, clone);
    clone.git('checkout', '-b', 'tax');
    clone.commit('Pushed', { pushed: 'x' });
    clone.git('push', 'origin', 'tax');
    addWorkTree(clone, 'agent').write({ elsewhere: 'x' });
    me.save(cart({ 5: 'mine' }));
    await me.radar.refresh(true);
    await settles(() => assert.deepEqual(you.shared(me), [CART]));
    assert.deepEqual([me.radar.needsConsent, you.project.published.of(me.address, 'lines')], [true, []]);
    await me.project.join(me.project.group);
    await settles(() => assert.deepEqual(you.shared(me), ['elsewhere', 'pushed', CART]));
  });

  test('a branch from before joining is not shared until it is taken up', async (t) => {
    const prepare = (mine) => {
      mine.git('checkout', '-b', 'old');
      mine.commit('Old', { old: 'x' });
      mine.git('checkout', 'main');
    };
    const [me, you] = await pair(t, server, { prepare });
    assert.deepEqual(await sharedBesideAnEdit(me, you), []);
    me.clone.git('checkout', 'old');
    me.clone.commit('New', { new: 'x' });
    me.clone.git('checkout', 'main');
    await settles(() => assert.deepEqual(you.shared(me), ['marker', 'new', 'old']));
  });

  test('a teammate’s branch that I only looked at is not my line', async (t) => {
    const [me, you] = await pair(t, server);
    you.clone.git('checkout', '-b', 'theirs');
    you.clone.commit('Theirs', { theirs: 'x' });
    you.clone.git('push', 'origin', 'theirs');
    me.clone.git('fetch');
    me.clone.git('checkout', 'theirs');
    await me.radar.refresh(true);
    me.clone.git('checkout', 'main');
    assert.deepEqual(await sharedBesideAnEdit(me, you), []);
  });

  test('a window whose radar is off is not spoken for by another', async (t) => {
    const [me, you] = await pair(t, server);
    const quiet = await openWindow(t, me.account, addWorkTree(me.clone, 'quiet'), { level: 'off' });
    await quiet.radar.refresh();
    quiet.save({ hush: 'x' });
    assert.deepEqual(await sharedBesideAnEdit(me, you), []);
  });

  test('an ignored path is left out of every line, and out of main’s changes', async (t) => {
    const [me, you] = await pair(t, server, { group: { ignore: ['hush/**'] }, files: { 'hush/a': lines(9) } });
    const sent = tap(t, me);
    me.clone.commit('Main', { 'hush/a': lines(10), told: 'x' });
    me.clone.git('push');
    const workTree = addWorkTree(me.clone, 'agent');
    workTree.git('mv', 'hush', 'open');
    assert.deepEqual(await sharedBesideAnEdit(me, you), ['open/a']);
    assert.match(sent(), /told/);
    assert.doesNotMatch(sent(), /hush/);
  });

  test('a path that comes to be ignored is taken out of the pages on the server', async (t) => {
    const [me, you] = await pair(t, server);
    me.save(
      Object.fromEntries(Array.from({ length: 60 }, (_, index) => [`${index ? 'lib' : 'hush'}/${index}`, `${index}`])),
    );
    const pages = () => you.project.published.of(me.address, 'lines-page');
    await eventually(() => you.shared(me).length === 60 && pages().length > 0);
    me.save({ '.mercury.json': groupFile([me, you], { id: me.project.group.id, ignore: ['hush/**'] }) });
    await eventually(() => you.shared(me).includes('lib/1') && !you.shared(me).includes('hush/0'));
    assert.doesNotMatch([...unpackPages(pages()).keys()].join(), /hush/);
  });
});

describe('an excluded branch', () => {
  const commitInPrivate = (clone) => {
    clone.git('checkout', '-b', 'private/hush');
    return clone.commit('Hush', { 'hush.txt': 'x', ...cart({ 5: 'hush' }) });
  };
  const WAYS = {
    'that I have left': (clone) => clone.git('checkout', 'main'),
    'under a shared one': (clone) => clone.git('checkout', '-b', 'review'),
    'that is renamed': (clone) => clone.git('branch', '-m', 'review'),
    'that is merged and deleted'(clone) {
      clone.git('checkout', '-b', 'review', 'main');
      clone.git('merge', '--no-ff', '-m', 'Merge', 'private/hush');
      clone.git('branch', '-D', 'private/hush');
    },
    'that is being squashed'(clone) {
      clone.git('checkout', 'main');
      clone.git('merge', '--squash', 'private/hush');
    },
  };
  for (const [way, act] of Object.entries(WAYS)) {
    test(`${way} gives nothing away`, async (t) => {
      const [me, you] = await pair(t, server, { ...EXCLUDING, others: ['plain@example.test'] });
      await me.radar.refresh();
      const sent = tap(t, me);
      const commit = commitInPrivate(me.clone);
      act(me.clone);
      me.save({ marker: 'shared' });
      await settles(() => assert.deepEqual(you.shared(me), ['marker']));
      assert.match(sent(), /"kind":"work"/);
      assert.doesNotMatch(sent(), new RegExp(`hush|cart|${commit.slice(0, 12)}`));
    });
  }

  test('in a work tree is compared with my work, and not told', async (t) => {
    const [me, you] = await pair(t, server, EXCLUDING);
    addWorkTree(me.clone, 'private/hush').write({ marker: 'other', 'hush.txt': 'x' });
    assert.deepEqual(await sharedBesideAnEdit(me, you), []);
    await me.sees('marker you in private-hush on private/hush: conflict');
  });

  test('leaves only the name of a file that the shared branch changes too, until that is pushed', async (t) => {
    const [me, you] = await pair(t, server, EXCLUDING);
    commitInPrivate(me.clone);
    me.clone.git('checkout', '-b', 'review');
    me.clone.commit('Open', cart({ 5: 'hush', 20: 'open' }));
    const told = () =>
      you.radar.workOf(me.address)[0].files.map(({ path, hunks, digest }) => [path, hunks?.length, Boolean(digest)]);
    await settles(() => assert.deepEqual(told(), [[CART, undefined, false]]));
    await assert.rejects(you.radar.comparisons.request(me.address, me.project.group.id, CART), /did not share/);
    me.clone.git('push', 'origin', 'review');
    await settles(() =>
      assert.deepEqual(told().sort(), [
        ['hush.txt', undefined, true],
        [CART, 2, true],
      ]),
    );
  });

  test('that is started on a shared one hides nothing of it', async (t) => {
    const [me, you] = await pair(t, server, EXCLUDING);
    me.clone.git('checkout', '-b', 'tax');
    me.clone.commit('Tax', { tax: 'x' });
    commitInPrivate(me.clone);
    me.clone.git('checkout', 'tax');
    assert.deepEqual(await sharedBesideAnEdit(me, you), ['tax']);
  });

  test('that is main keeps main’s changes back', async (t) => {
    const { accounts, clones } = await setUpPair(server, { group: { branches: ['feature/**'] } });
    clones[0].commit('Main', { 'hush.txt': 'x' });
    clones[0].git('push');
    for (const clone of clones) clone.git('checkout', '-b', 'feature/a');
    const you = await openWindow(t, accounts[1], clones[1]);
    const me = await openWindow(t, accounts[0], clones[0]);
    const sent = tap(t, me);
    assert.deepEqual(await sharedBesideAnEdit(me, you), []);
    assert.doesNotMatch(sent(), /hush|origin\/main/);
  });
});
