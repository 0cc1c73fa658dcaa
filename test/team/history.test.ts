// From what git did to the outbox, where that takes more than a scan.
import assert from 'node:assert/strict';
import { readFileSync, rmSync } from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { Repository } from '../../src/git/repository';
import { writeBody } from '../../src/team/events/wording';
import { sharedClone, startDeveloper } from '../support/developer';
import { Clone } from '../support/git';
import { spyOnGit } from '../support/git-spy';
import { scratch } from '../support/scratch';
import { eventually } from '../support/wait';

const MEMBERS = ['me@example.test', 'teammate@example.test'];

/** Never signed in, so all that would be sent stays in the outbox. */
const offline = (t, options = {}) => startDeveloper(t, { address: MEMBERS[0] }, { signIn: false, ...options });
const bodies = ({ clone }) =>
  clone.outbox.queue.map(({ event }) =>
    writeBody(event, 'me')
      .replace('[shop] me ', '')
      .replace(/\b[0-9a-f]{7}\b/g, 'REV'),
  );
const checkedOut = ({ checkouts }) => checkouts.mine.map((checkout) => checkout.path);

for (const filter of ['blob:none', 'tree:0'])
  test(`a clone made with --filter=${filter} goes on announcing after an amend`, async (t) => {
    const source = sharedClone(MEMBERS);
    source.git('push', 'origin', 'main~1:refs/heads/old');
    source.commit('Last');
    source.git('push');
    new Clone(source.origin).git('config', 'uploadpack.allowFilter', 'true');
    const clone = source.fork('dev2', `--filter=${filter}`);
    const dev = await offline(t, { staysOpen: false });
    const project = await dev.join(clone);
    clone.git('commit', '--amend', '--quiet', '--reset-author', '-m', 'Better');
    clone.commit('Next', { 'new.txt': 'new\n' });
    await project.catchUp();
    assert.deepEqual(bodies(project), [
      'amended REV on main: Better\nREADME.md',
      'added new.txt on main',
      'committed REV on main: Next\nnew.txt (+1 -0)',
    ]);
    assert.deepEqual(dev.log.problems, []);
  });

test('where paths are ignored, a commit whose files cannot be read is not told', async (t) => {
  const clone = sharedClone(MEMBERS, { ignore: ['*.key'] });
  const project = await (await offline(t, { staysOpen: false })).join(clone);
  clone.commit('Unknown files');
  const tree = clone.git('rev-parse', 'HEAD^{tree}');
  clone.git('reset', '--hard', 'HEAD~1');
  clone.commit('Next');
  rmSync(clone.file(`.git/objects/${tree.slice(0, 2)}/${tree.slice(2)}`));
  await project.catchUp();
  assert.deepEqual(bodies(project), ['reset main to REV (was REV)', 'committed REV on main: Next\nREADME.md (+1 -1)']);
});

for (const [way, start, resolve, finish] of [
  ['a merge commit', ['merge', 'topic'], 'both\n', ['commit', '--no-edit']],
  ['a merge commit, by keeping one side', ['merge', 'topic'], 'Main\n', ['commit', '--no-edit']],
  ['a rebase', ['rebase', 'topic'], 'both\n', ['rebase', '--continue']],
])
  test(`a checked-out file that is resolved in ${way} is checked in, and one that only came along is not`, async (t) => {
    const clone = sharedClone(MEMBERS);
    clone.git('checkout', '-b', 'topic');
    clone.commit('Topic', { 'README.md': 'Topic\n', 'src/cart.ts': 'topic\n' });
    clone.git('checkout', 'main');
    clone.commit('Main');
    const project = await (await offline(t, { staysOpen: false })).join(clone);
    await project.checkOut(['README.md', 'src/cart.ts']);
    clone.fails(...start);
    clone.write({ 'README.md': resolve });
    clone.git('add', 'README.md');
    clone.git(...finish);
    await project.catchUp();
    assert.deepEqual(checkedOut(project), ['src/cart.ts']);
  });

test('a checkout follows a rename, though another work tree still has the old name', async (t) => {
  const clone = sharedClone(MEMBERS);
  clone.git('worktree', 'add', path.join(scratch(), 'side'));
  const project = await (await offline(t, { staysOpen: false })).join(clone);
  await project.checkOut(['src/cart.ts']);
  clone.git('mv', 'src/cart.ts', 'src/basket.ts');
  await project.catchUp();
  assert.deepEqual(checkedOut(project), ['src/basket.ts']);
});

test('the history of a work tree that an earlier release never saw is not told', async (t) => {
  const clone = sharedClone(MEMBERS);
  const earlier = await offline(t, { staysOpen: false });
  await earlier.join(clone);
  await earlier.stop();
  const { version, worktrees, refs } = JSON.parse(readFileSync(clone.file('.git/mercury/outbox.json'), 'utf8'));
  const released = { version, worktrees, refs: { refs: refs.refs, fetchedAt: refs.fetchedAt }, queue: [], recent: [] };
  clone.write({ '.git/mercury/outbox.json': JSON.stringify(released) });
  const side = new Clone(path.join(scratch(), 'side'));
  clone.git('worktree', 'add', side.root);
  side.commit('Perhaps while paused');
  const project = await (await offline(t, { staysOpen: false })).open(clone);
  side.commit('Now');
  await project.catchUp();
  assert.deepEqual(bodies(project), ['committed REV on side: Now\nREADME.md (+1 -1)']);
});

for (const [name, fields] of [
  ['', {}],
  [', also where branches and paths are kept back', { branches: ['main'], ignore: ['*.key'] }],
])
  test(`a commit starts one git process on its way to the outbox${name}`, async (t) => {
    const clone = sharedClone(MEMBERS, fields);
    clone.git('worktree', 'add', path.join(scratch(), 'side'));
    const spy = spyOnGit();
    const dev = await offline(t, { staysOpen: false });
    const project = await dev.projects.open(await Repository.find(clone.root, spy.binary));
    await project.join(project.file.require());
    await project.catchUp();
    clone.commit('One');
    spy.clear();
    project.clone.notifier.noteChange(project.repository, 'head');
    await eventually(() => bodies(project).length === 1);
    assert.deepEqual(
      spy.runs().map((run) => run.split(' ')[0]),
      ['diff-tree'],
    );
  });

test('a commit of what was staged starts none, and is told in full', async (t) => {
  const clone = sharedClone(MEMBERS);
  const spy = spyOnGit();
  const dev = await offline(t, { staysOpen: false });
  const project = await dev.projects.open(await Repository.find(clone.root, spy.binary));
  const { notifier } = project.clone;
  await project.join(project.file.require());
  await project.catchUp();
  spy.clear();
  notifier.noteChange(project.repository, 'index');
  await eventually(() => spy.runs().some((run) => run.startsWith('diff-tree')));
  await project.catchUp();
  clone.commit('One', { 'README.md': 'one\ntwo\n' });
  // The waiting git must find the commit wherever it has gone since.
  clone.git('repack', '-adq');
  spy.clear();
  notifier.noteChange(project.repository, 'head');
  await eventually(() => bodies(project).length === 1);
  assert.deepEqual(spy.runs(), []);
  assert.match(bodies(project)[0], /One\nREADME\.md \(\+2 -\d+\)/);
});
