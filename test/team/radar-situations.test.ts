// The ways that teams work. The user changes line 5 of a file, and nobody fetches unless the test says so.
import assert from 'node:assert/strict';
import { existsSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { describe, test } from 'node:test';
import { findOnPath } from '../../scripts/lib/processes.mjs';
import { check } from '../../src/team/radar/report';
import { lines } from '../support/git';
import { addWorkTree, CART, cart, openWindow, pair, setUpPair } from '../support/radar-team';
import { useServer } from '../support/servers';
import { eventually, settles } from '../support/wait';

const server = useServer();
const [MINE, YOURS] = [cart({ 5: 'mine' }), cart({ 5: 'yours' })];
const many = (count, changes, folder = 'lib') =>
  Object.fromEntries(
    Array.from({ length: count }, (_, index) => [`${folder}/${index}.ts`, lines(30, { 30: index, ...changes })]),
  );

function commitOn(clone, branch, files) {
  clone.git('checkout', '-b', branch);
  clone.commit(branch, files);
  clone.git('push', '-u', 'origin', branch);
}

describe('lines of work', () => {
  test('a pushed feature branch conflicts, on both sides', async (t) => {
    const [me, you] = await pair(t, server);
    me.save(MINE);
    commitOn(you.clone, 'tax', YOURS);
    await me.sees(`${CART} teammate on tax: conflict`);
    await you.sees(`${CART} teammate on main: conflict`);
  });

  test('a branch that its author has left for a hotfix conflicts until it is deleted', async (t) => {
    const [me, you] = await pair(t, server);
    me.save(MINE);
    commitOn(you.clone, 'tax', YOURS);
    you.clone.git('checkout', '-b', 'hotfix', 'main');
    await settles(() =>
      assert.deepEqual(
        me.radar.workOf(you.address).map(({ branch }) => branch),
        ['hotfix', 'tax'],
      ),
    );
    await me.sees(`${CART} teammate on tax: conflict`);
    you.clone.git('branch', '-D', 'tax');
    await me.sees();
  });

  test('a branch that was worked on while Mercury was closed is a line', async (t) => {
    const [me, you] = await pair(t, server);
    await you.dev.stop();
    me.save(MINE);
    commitOn(you.clone, 'tax', YOURS);
    you.clone.git('checkout', 'main');
    await openWindow(t, you.account, you.clone);
    await me.sees(`${CART} teammate on tax: conflict`);
  });

  test('a branch that has been left alone for days is no line', async (t) => {
    const [me, you] = await pair(t, server);
    you.clone.git('checkout', '-b', 'old');
    you.clone.write(YOURS);
    you.clone.git('commit', '-am', 'Old');
    const stamp = `${Math.floor(Date.now() / 1000) - 6 * 24 * 3600} +0000`;
    you.clone.write({
      '.git/aged': `${you.clone.git('cat-file', 'commit', 'HEAD').replace(/(?<=^committer .*> ).*/m, stamp)}\n`,
    });
    you.clone.git('reset', you.clone.git('hash-object', '-w', '-t', 'commit', '.git/aged'));
    await eventually(() => me.shared(you).length === 1);
    you.clone.git('checkout', 'main');
    await settles(() => assert.deepEqual(me.shared(you), []));
  });

  test('an edit in a teammate’s work tree that no window has open conflicts', async (t) => {
    const [me, you] = await pair(t, server);
    me.save(MINE);
    const workTree = addWorkTree(you.clone, 'agent');
    await eventually(() => you.project.clone.workTrees.size === 2);
    await you.radar.refresh();
    workTree.write(YOURS);
    await me.sees(`${CART} teammate on agent: conflict`);
    you.clone.git('worktree', 'remove', '--force', workTree.root);
    await me.sees();
  });

  test('an edit in my own other work tree conflicts', async (t) => {
    const [me] = await pair(t, server);
    me.save(MINE);
    addWorkTree(me.clone, 'agent').write(YOURS);
    await me.sees(`${CART} you in agent on agent: conflict`);
  });

  test('two of my other work trees conflict with each other, once', async (t) => {
    const [me] = await pair(t, server);
    addWorkTree(me.clone, 'one').write(MINE);
    addWorkTree(me.clone, 'two').write(YOURS);
    await settles(() =>
      assert.deepEqual(
        me.radar.distantConflicts.map(({ path, branch, line }) => [path, ...[branch, line.branch].sort()]),
        [[CART, 'one', 'two']],
      ),
    );
    await me.sees();
  });

  test('two windows of one clone publish each line once, and see each other’s unsaved edits', async (t) => {
    const [me, you] = await pair(t, server);
    const second = await openWindow(t, me.account, addWorkTree(me.clone, 'second'));
    addWorkTree(me.clone, 'third').write({ 'README.md': 'third' });
    me.type(CART, MINE[CART]);
    second.type(CART, YOURS[CART]);
    await me.sees(`${CART} you in second on second: conflict`);
    await second.sees(`${CART} you in shop on main: conflict`);
    await settles(() => assert.deepEqual(you.shared(me), ['README.md', CART, CART]));
    await me.dev.stop();
    await settles(() => assert.deepEqual(you.shared(me), ['README.md', CART]));
  });

  test('a branch that is stacked on another is no conflict with it, until the lower one moves', async (t) => {
    const [me, you] = await pair(t, server);
    commitOn(you.clone, 'lower', YOURS);
    me.clone.git('fetch');
    me.clone.git('checkout', '-b', 'upper', 'origin/lower', '--no-track');
    me.clone.commit('Upper', MINE);
    await eventually(() => you.shared(me).length === 1);
    for (const [one, other] of [
      [me, you],
      [you, me],
    ])
      await one.catchesUpWith(other);
    await Promise.all([me.sees(), you.sees()]);
    you.clone.commit('More', cart({ 5: 'yours', 20: 'more' }));
    await Promise.all([
      me.sees(`${CART} teammate on lower: same file`),
      you.sees(`${CART} teammate on upper: same file`),
    ]);
    you.save(cart({ 5: 'again' }));
    await Promise.all([
      me.sees(`${CART} teammate on lower: conflict`),
      you.sees(`${CART} teammate on upper: conflict`),
    ]);
  });

  test('a copy of my branch from before an amend is no conflict with it', async (t) => {
    const [me] = await pair(t, server);
    commitOn(me.clone, 'tax', YOURS);
    me.clone.git('branch', 'backup');
    me.clone.write(MINE);
    me.clone.git('commit', '-a', '--amend', '-m', 'Better');
    await me.radar.refresh(true);
    assert.deepEqual([me.radar.hasChanged(CART), me.radar.overlaps], [true, []]);
  });
});

describe('different mains', () => {
  test('a push to main conflicts, and a pull is the remedy', async (t) => {
    const [me, you] = await pair(t, server);
    me.save(MINE);
    you.clone.commit('Yours', YOURS);
    you.clone.git('push');
    await me.sees(`${CART} pushed on origin/main: conflict`);
    assert.equal(me.radar.remedyFor(me.radar.overlaps[0]), 'pull');
  });

  test('a push to main reaches a member who shares no radar', async (t) => {
    const { accounts, clones } = await setUpPair(server);
    const me = await openWindow(t, accounts[0], clones[0], { level: 'off' });
    const you = await openWindow(t, accounts[1], clones[1]);
    await you.radar.refresh();
    me.save(MINE);
    you.clone.commit('Yours', YOURS);
    you.clone.git('push');
    await me.sees(`${CART} pushed on origin/main: conflict`);
  });

  test('an edit on a newer main conflicts at my line, even when I make mine after its author has gone', async (t) => {
    const [me, you] = await pair(t, server);
    you.clone.commit('Header', { [CART]: `a\nb\nc\n${lines(30)}` });
    you.clone.git('push');
    you.save({ [CART]: `a\nb\nc\n${YOURS[CART]}` });
    await settles(() =>
      assert.deepEqual(
        me.radar.marks.map(({ first }) => first),
        [4],
      ),
    );
    await you.dev.stop();
    me.save(MINE);
    await me.sees(`${CART} teammate on main: conflict`, `${CART} pushed on origin/main: same file`);
  });

  test('a newer main that never heard of mine leaves unknown only the files that it has changed', async (t) => {
    const { accounts, clones } = await setUpPair(server);
    clones[1].commit('Header', cart({ 1: 'header' }));
    clones[1].git('push');
    clones[1].write({ ...cart({ 1: 'header', 5: 'yours' }), 'README.md': 'yours\n' });
    const you = await openWindow(t, accounts[1], clones[1]);
    await eventually(() => you.shared(you).length === 2);
    await you.dev.stop();
    clones[0].write({ ...MINE, 'README.md': 'mine\n' });
    const me = await openWindow(t, accounts[0], clones[0]);
    await me.sees('README.md teammate on main: conflict', `${CART} teammate on main: not known, not fetched`);
    await settles(() => assert.deepEqual(me.radar.blindSpots, [{ kind: 'main unseen', branch: 'origin/main' }]));
    me.clone.git('fetch');
    await me.sees(
      'README.md teammate on main: conflict',
      `${CART} teammate on main: conflict`,
      `${CART} pushed on origin/main: same file`,
    );
  });

  for (const [way, merge] of [
    ['squashed', (clone) => [clone.git('merge', '--squash', 'origin/tax'), clone.git('commit', '-m', 'Tax')]],
    ['rebased', (clone) => clone.git('cherry-pick', 'main..origin/tax')],
    ['merged', (clone) => clone.git('merge', 'origin/tax')],
  ]) {
    test(`a branch that was ${way} into the main that I have pulled is no conflict, on either side`, async (t) => {
      const [me, you] = await pair(t, server);
      commitOn(you.clone, 'tax', YOURS);
      await eventually(() => me.shared(you).length === 1);
      const forge = me.clone.fork('forge', '--no-local');
      forge.commit('Meanwhile', cart({ 20: 'meanwhile' }));
      merge(forge);
      forge.git('push');
      me.clone.git('pull', 'origin', 'main');
      me.save(cart({ 5: 'mine', 20: 'meanwhile' }));
      await eventually(() => you.shared(me).length === 1 && me.radar.workOf(you.address)[0].isMerged);
      await you.catchesUpWith(me);
      assert.deepEqual([me.radar.overlaps, you.radar.overlaps], [[], []]);
    });
  }

  test('my own branch ends when I fetch its squash', async (t) => {
    const [me, you] = await pair(t, server);
    commitOn(you.clone, 'tax', YOURS);
    you.clone.git('checkout', 'main');
    await eventually(() => me.shared(you).length === 1);
    const forge = me.clone.fork('forge');
    forge.commit('Tax, squashed', YOURS);
    forge.git('push');
    you.clone.git('fetch');
    await settles(() => assert.deepEqual(me.shared(you), []));
  });

  test('two merge bases give git’s verdict, or none where git is too old to merge them', async (t) => {
    const [me, you] = await pair(t, server, {
      prepare(mine, yours) {
        commitOn(mine, 'one', cart({ 5: 'one' }));
        commitOn(yours, 'two', cart({ 20: 'two' }));
        mine.git('pull', '--no-rebase', 'origin', 'two');
        yours.git('pull', '--no-rebase', 'origin', 'one');
      },
    });
    await me.dev.stop();
    me.clone.commit('Mine', cart({ 5: 'mine', 20: 'two' }));
    const again = await openWindow(t, me.account, me.clone, { gitLacks: 'merge-tree' });
    you.clone.commit('Yours', cart({ 5: 'one', 20: 'yours' }));
    await again.sees(`${CART} teammate on two: not known, merge bases`);
    await again.dev.stop();
    const modern = await openWindow(t, me.account, me.clone);
    await Promise.all([
      modern.sees(`${CART} teammate on two: same file`),
      you.sees(`${CART} teammate on one: same file`),
    ]);
    you.save(cart({ 20: 'yours' }));
    await Promise.all([
      modern.sees(`${CART} teammate on two: conflict`),
      you.sees(`${CART} teammate on one: conflict`),
    ]);
  });
});

describe('verdicts, as git has them', () => {
  test('a large change keeps the ranges of the files that others also change', async (t) => {
    const prepare = (_, yours) => yours.commit('Large', { ...many(700, { 5: 'yours' }), ...YOURS });
    const [me, you] = await pair(t, server, { prepare, files: many(700) });
    await eventually(() => me.radar.workOf(you.address)[0]?.omitted > 0);
    assert.ok(!me.shared(you).includes(CART));
    me.save({ ...MINE, 'lib/99.ts': lines(30, { 15: 'mine', 30: 99 }), 'README.md': 'mine' });
    await me.sees(`${CART} teammate on main: conflict`, 'lib/99.ts teammate on main: same file');
    await you.dev.stop();
    me.save({ 'lib/98.ts': lines(30, { 15: 'mine', 30: 98 }) });
    await me.sees(
      `${CART} teammate on main: conflict`,
      'lib/98.ts teammate on main: not known, too large',
      'lib/99.ts teammate on main: same file',
    );
  });

  test('a version that my own history holds still conflicts', async (t) => {
    const [me, you] = await pair(t, server);
    for (const version of ['v1', 'v2', 'v3']) me.clone.commit(version, cart({ 5: version }));
    you.clone.commit('Mine too', cart({ 5: 'v2' }));
    await Promise.all([me, you].map((side) => side.sees(`${CART} teammate on main: conflict`)));
  });

  test('a file that is added to a folder which the other side moves conflicts', async (t) => {
    const [me, you] = await pair(t, server);
    me.clone.git('mv', 'src', 'lib');
    you.save({ 'src/tax.ts': 'tax\n' });
    await me.sees('lib/tax.ts teammate on main: conflict');
    await you.sees('src/tax.ts teammate on main: conflict');
  });

  test('merge attributes decide: a union never conflicts, a binary always, and a driver is not foreseen', async (t) => {
    const files = {
      '.gitattributes': 'CHANGES merge=union\nlock -merge\ndata merge=tool\n',
      CHANGES: lines(3),
      lock: lines(30),
      data: lines(3),
    };
    const [me, you] = await pair(t, server, {
      files,
      prepare: (mine) => mine.git('config', 'merge.tool.driver', 'tool %A %B'),
    });
    me.save({ CHANGES: `${lines(3)}mine\n`, lock: lines(30, { 1: 'mine' }), data: 'mine' });
    you.save({ CHANGES: `${lines(3)}yours\n`, lock: lines(30, { 30: 'yours' }), data: 'yours' });
    await me.sees(
      'lock teammate on main: conflict',
      'data teammate on main: not known, merge driver',
      'CHANGES teammate on main: same file',
    );
  });

  test('a tracked file that .gitignore matches is judged like any other', async (t) => {
    const prepare = (mine, yours) => {
      mine.write({ 'sample.env': lines(30) });
      mine.git('add', '-f', 'sample.env');
      mine.git('commit', '-m', 'Sample');
      mine.git('push');
      yours.git('pull');
    };
    const [me, you] = await pair(t, server, { prepare });
    await me.radar.refresh();
    me.save({ 'sample.env': MINE[CART] });
    you.type('sample.env', YOURS[CART]);
    await me.sees('sample.env teammate on main: conflict');
  });

  test('two different links conflict', { skip: process.platform === 'win32' }, async (t) => {
    const [me, you] = await pair(t, server);
    for (const { clone, radar, address } of [me, you]) {
      symlinkSync(address, clone.file('link'));
      radar.notePath('link');
    }
    await me.sees('link teammate on main: conflict');
  });

  test('a teammate who shares only file names leaves the verdict unknown', async (t) => {
    const { accounts, clones } = await setUpPair(server);
    const me = await openWindow(t, accounts[0], clones[0]);
    const you = await openWindow(t, accounts[1], clones[1], { level: 'files' });
    me.save(MINE);
    you.save(YOURS);
    await me.sees(`${CART} teammate on main: not known, names only`);
    await you.sees(`${CART} teammate on main: conflict`);
  });
});

describe('odd repositories', () => {
  test('a SQUASH_MSG that was left behind blinds nothing', async (t) => {
    const [me, you] = await pair(t, server);
    me.clone.git('checkout', '-b', 'topic');
    me.clone.commit('Topic');
    me.clone.git('checkout', 'main');
    me.clone.git('merge', '--squash', 'topic');
    me.clone.git('restore', '-SW', '.');
    assert.ok(existsSync(me.clone.file('.git/SQUASH_MSG')));
    me.save(MINE);
    you.save(YOURS);
    await me.sees(`${CART} teammate on main: conflict`);
  });

  test('a clean filter that fails costs its one file, which is reported', async (t) => {
    const [me, you] = await pair(t, server, { files: { '.gitattributes': 'secret filter=broken\n', secret: 'old\n' } });
    me.clone.git('config', 'filter.broken.clean', 'false');
    me.clone.git('config', 'filter.broken.required', 'true');
    me.save({ ...MINE, secret: 'new\n' });
    you.save(YOURS);
    await me.radar.refresh(true);
    await me.sees(`${CART} teammate on main: conflict`);
    await settles(() =>
      assert.deepEqual(
        me.radar.blindSpots.map(({ kind, path }) => [kind, path]),
        [['unreadable', 'secret']],
      ),
    );
  });

  test(
    'saving an LFS file stores no copy of it',
    { skip: !findOnPath('git-lfs') && 'Git LFS is not installed' },
    async (t) => {
      const picture = (version) => ({ 'a.png': `\0${String(version).repeat(5000)}` });
      const prepare = (mine) => {
        mine.git('lfs', 'install', '--local', '--skip-repo');
        mine.commit('Picture', picture(0));
      };
      const [me, you] = await pair(t, server, {
        prepare,
        files: { '.gitattributes': '*.png filter=lfs diff=lfs merge=lfs -text\n' },
      });
      const copies = () => readdirSync(me.clone.file('.git/lfs/objects'), { recursive: true }).sort();
      const before = copies();
      await me.radar.refresh(true);
      const digestOf = () => you.radar.workOf(me.address)[0]?.files[0].digest;
      const committed = await eventually(digestOf);
      for (const version of [1, 2, 3, 4, 5]) {
        me.save(picture(version));
        await me.radar.refresh(true);
      }
      await eventually(() => digestOf() !== committed);
      me.save(picture(0));
      await eventually(() => digestOf() === committed);
      assert.deepEqual(copies(), before);
    },
  );

  for (const flag of ['--skip-worktree', '--assume-unchanged']) {
    test(`an edit that ${flag} hides is not my work`, async (t) => {
      const [me, you] = await pair(t, server);
      await me.radar.refresh();
      me.clone.git('update-index', flag, CART);
      me.save({ ...MINE, 'README.md': 'mine' });
      await settles(() => assert.deepEqual(you.shared(me), ['README.md']));
      me.type(CART, 'unsaved');
      await you.catchesUpWith(me);
      assert.deepEqual(you.shared(me), ['README.md']);
    });
  }

  test('a partial clone judges what it holds, and fetches nothing', async (t) => {
    const { accounts, clones } = await setUpPair(server);
    const [yours] = clones;
    yours.git('-C', yours.origin, 'config', 'uploadpack.allowFilter', 'true');
    const forge = yours.fork('forge');
    forge.commit('Newer', cart({ 20: 'newer' }));
    forge.git('push');
    const mine = yours.fork('partial', '--filter=blob:none');
    const packs = () => readdirSync(mine.file('.git/objects/pack'));
    const before = packs();
    const [me, you] = [await openWindow(t, accounts[0], mine), await openWindow(t, accounts[1], yours)];
    me.save({ ...cart({ 5: 'mine', 20: 'newer' }), 'README.md': 'mine' });
    you.save({ ...YOURS, 'README.md': 'yours' });
    await me.sees('README.md teammate on main: conflict', `${CART} teammate on main: not known, unreadable`);
    assert.deepEqual(packs(), before);
  });

  test('a repository that cannot be read is said to be so, and is read again when it can', async (t) => {
    const [me, you] = await pair(t, server);
    you.save(YOURS);
    me.save({ ...MINE, '.git/index': 'damaged' });
    await me.radar.refresh(true);
    await eventually(() => me.radar.blindSpots.some(({ kind }) => kind === 'failed'));
    rmSync(me.clone.file('.git/index'));
    me.clone.git('reset');
    await me.sees(`${CART} teammate on main: conflict`);
    await settles(() => assert.deepEqual(me.radar.blindSpots, []));
  });

  test('the radar says whose work it cannot see', async (t) => {
    const plain = await server.account('plain');
    const [me, you] = await pair(t, server, { others: [plain] });
    const unseen = () => me.radar.blindSpots.map(({ kind, member }) => `${kind} ${member}`);
    await settles(() => assert.deepEqual(unseen(), [`silent ${plain.address}`]));
    you.dev.settings.radar = 'off';
    you.radar.noteSettings();
    await settles(() => assert.deepEqual(unseen(), [`silent ${you.address}`, `silent ${plain.address}`]));
    assert.equal((await check(me.radar, me.project.checkouts)).outcome, 'not known');
  });
});
