import assert from 'node:assert/strict';
import { appendFileSync, chmodSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { describe, test } from 'node:test';
import { Repository } from '../../src/git/repository';
import { Clone, lines } from '../support/git';
import { scratch } from '../support/scratch';
import { git, observe, theirWork } from './situations';

test('a commit lists its files, renames, lines and a foreign author', async () => {
  const clone = Clone.withOrigin();
  const observer = await observe(clone);
  clone.git('mv', 'src/cart.ts', 'src/корзина.ts');
  clone.write({ 'README.md': 'one\ntwo\n', 'logo.png': Buffer.from([0, 1]) });
  clone.git('add', '.');
  clone.git('commit', '--author=Zoë <z@example.test>', '-m', 'Tidy <a@example.org> & \x02');
  await observer.look();
  const [{ subject, author, files }] = observer.operations.at(-1).commits;
  assert.deepEqual([subject, author], ['Tidy <a@example.org> & \x02', 'Zoë']);
  assert.deepEqual(
    files.map(({ status, path, insertions, deletions }) => [status, path, insertions, deletions]),
    [
      ['M', 'README.md', 2, 1],
      ['A', 'logo.png', 0, 0],
      ['R', 'src/корзина.ts', 0, 0],
    ],
  );
  assert.deepEqual(observer.renames, [{ from: 'src/cart.ts', to: 'src/корзина.ts', branch: 'main' }]);
});

describe('kinds of repository', () => {
  const work = async (clone, observer, branch = 'main') => {
    clone.commit('Work', { 'новый.txt': 'new' });
    await observer.look();
    clone.git('checkout', '-b', 'next');
    assert.deepEqual(await observer.look(), ['add новый.txt', `commit on ${branch}: Work`, `switch ${branch} to next`]);
  };

  test('no commit yet', async () => {
    const clone = Clone.empty();
    await work(clone, await observe(clone));
  });

  test('SHA-256', async () => {
    const clone = Clone.empty('shop', '--object-format=sha256');
    await work(clone, await observe(clone));
  });

  test('a subfolder', async () => {
    const clone = Clone.withOrigin();
    await work(clone, await observe(clone, clone.file('src')));
  });

  test('a shallow clone', async () => {
    const clone = Clone.withOrigin().fork('dev2', '--depth=1');
    await work(clone, await observe(clone));
  });

  test('a worktree', async () => {
    const clone = Clone.withOrigin();
    const worktree = new Clone(path.join(scratch(), 'side'));
    clone.git('worktree', 'add', '-b', 'side', worktree.root);
    await work(worktree, await observe(worktree), 'side');
  });

  test('a submodule', async () => {
    const clone = Clone.withOrigin();
    clone.git('submodule', 'add', Clone.withOrigin().origin, 'libs/cart');
    assert.deepEqual(Repository.nestedIn(clone.root), [clone.file('libs/cart')]);
    const submodule = new Clone(clone.file('libs/cart'));
    await work(submodule, await observe(submodule));
  });

  test("the user's own configuration", async () => {
    const clone = Clone.withOrigin();
    appendFileSync(
      clone.file('.git/config'),
      '[color]\nui = always\n[diff]\nnoprefix = true\nrenames = copies\nexternal = false\nrelative = true\n[log]\nshowSignature = true\ndecorate = full\n[format]\npretty = oneline\n[i18n]\nlogOutputEncoding = KOI8-R\n[core]\nabbrev = 4\nquotePath = true\n[status]\nshowUntrackedFiles = no\n',
    );
    await work(clone, await observe(clone));
  });

  test('reflogs off', async () => {
    const clone = Clone.withOrigin().fork('me', '--config=core.logAllRefUpdates=false');
    theirWork(clone);
    const observer = await observe(clone);
    await work(clone, observer);
    for (const step of [
      git('commit --amend -m Better'),
      git('push origin next'),
      git('pull --no-rebase origin main'),
      git('reset --hard HEAD~1'),
    ]) {
      step(clone);
      await observer.look();
    }
    assert.deepEqual((await observer.look()).slice(3), [
      'amend on next: Better',
      'push created origin/next 1',
      'merge ? into next',
      'reset next',
    ]);
    assert.equal(clone.git('reflog'), '');
  });
});

test('reading takes no lock, and works while git holds one', async () => {
  const clone = Clone.withOrigin();
  const observer = await observe(clone);
  clone.commit('One');
  clone.write({ 'README.md': 'One\n' });
  const index = statSync(clone.file('.git/index')).mtimeMs;
  await observer.look();
  assert.equal(statSync(clone.file('.git/index')).mtimeMs, index);
  clone.commit('Two');
  clone.write({ '.git/index.lock': '' });
  assert.deepEqual(await observer.look(), ['commit on main: One', 'commit on main: Two']);
});

test('a commit that a hook refuses is not told', async () => {
  const clone = Clone.withOrigin();
  clone.write({ '.git/hooks/pre-commit': '#!/bin/sh\nexit 1\n', 'README.md': 'changed' });
  chmodSync(clone.file('.git/hooks/pre-commit'), 0o755);
  const observer = await observe(clone);
  clone.fails('commit', '-am', 'Refused');
  assert.deepEqual(await observer.look(), []);
});

describe('what git cannot read', () => {
  function partialClone(filter) {
    const source = Clone.withOrigin();
    source.commit('Two', { 'src/cart.ts': lines(31) });
    source.git('push');
    new Clone(source.origin).git('config', 'uploadpack.allowFilter', 'true');
    const clone = source.fork('dev2', `--filter=${filter}`);
    clone.git('remote', 'set-url', 'origin', path.join(scratch(), 'unreachable'));
    return clone;
  }

  test('an amend in a clone without old contents is told without line counts', async () => {
    const clone = partialClone('blob:none');
    const observer = await observe(clone);
    clone.git('commit', '--amend', '--quiet', '-m', 'Better');
    clone.commit('Next');
    assert.deepEqual(await observer.look(), ['amend on main: Better', 'commit on main: Next']);
    const [amended, next] = observer.operations.map(({ commits }) => commits[0]);
    assert.deepEqual([amended.lacks, amended.files.map((file) => file.path)], ['counts', ['src/cart.ts']]);
    assert.deepEqual([next.lacks, next.files[0].insertions], [undefined, 1]);
  });

  test('a commit whose tree is gone is told by its subject', async () => {
    const clone = Clone.withOrigin();
    const observer = await observe(clone);
    clone.commit('Damaged');
    const tree = clone.git('rev-parse', 'HEAD^{tree}');
    clone.git('reset', '--hard', 'HEAD~1');
    clone.commit('Next');
    rmSync(clone.file(`.git/objects/${tree.slice(0, 2)}/${tree.slice(2)}`));
    assert.deepEqual(await observer.look(), ['commit on main: Damaged', 'reset main', 'commit on main: Next']);
    assert.equal(observer.operations[0].commits[0].lacks, 'files');
  });

  test('a commit and a tag that are gone are skipped with a notice', async () => {
    const clone = Clone.withOrigin();
    const observer = await observe(clone);
    const lost = clone.commit('Lost');
    clone.git('tag', 'broken');
    clone.git('reset', '--hard', 'HEAD~1');
    clone.commit('Next');
    clone.git('push');
    rmSync(clone.file(`.git/objects/${lost.slice(0, 2)}/${lost.slice(2)}`));
    assert.deepEqual(await observer.look(), ['reset main', 'commit on main: Next', 'push update origin/main 1']);
    assert.match(observer.notices.join('\n'), /^A commit in shop could not be announced: git no longer has it/m);
  });

  test('a damaged index holds up no commit', async () => {
    const clone = Clone.withOrigin();
    const observer = await observe(clone);
    clone.commit('One');
    clone.write({ '.git/index': 'damaged' });
    assert.deepEqual(await observer.look(), ['commit on main: One']);
    assert.match(observer.notices[0], /^New files in shop could not be announced: .*index/);
  });

  test('a lock on HEAD that a crash left behind holds up nothing', async () => {
    const clone = Clone.withOrigin();
    const observer = await observe(clone);
    clone.commit('One');
    const [lock] = observer.repository.refs.headLocks;
    writeFileSync(lock, '');
    utimesSync(lock, 1, 1);
    assert.deepEqual(await observer.look(), ['commit on main: One']);
  });
});
