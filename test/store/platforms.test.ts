// The code that only Windows or macOS runs, run here under their names. It proves the logic, not the platform.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Git } from '../../src/git/git';
import { Repository } from '../../src/git/repository';
import { watchWorkTree } from '../../src/git/work-tree-watcher';
import { Clone } from '../support/git';
import { recordingLog } from '../support/scratch';
import { eventually, sleep } from '../support/wait';

function pretend(t, platform) {
  const real = process.platform;
  Object.defineProperty(process, 'platform', { value: platform });
  t.after(() => Object.defineProperty(process, 'platform', { value: real }));
}

test('on Windows a git.exe in the repository is not taken for git', (t) => {
  const clone = Clone.empty();
  clone.write({ 'git.exe': '' });
  pretend(t, 'win32');
  assert.throws(() => new Git(clone.root), /not found on the PATH/);
});

test('on macOS one watch covers the work tree, and names come as git spells them', async (t) => {
  const clone = Clone.withOrigin({ '.gitignore': 'out\n', 'src/a.ts': '' });
  clone.write({ 'out/a.js': '' });
  const repository = await Repository.find(clone.root);
  pretend(t, 'darwin');
  const changed = new Set();
  const watcher = await watchWorkTree(repository, recordingLog(), (name) => changed.add(name));
  t.after(() => watcher.dispose());
  await sleep(300);
  clone.write({ 'out/b.js': '', '.git/note': '', 'src/cafe\u0301.ts': '' });
  await eventually(() => changed.has('src/caf\u00e9.ts'));
  assert.deepEqual(
    [...changed].filter((name) => /^(out\/|\.git)/.test(name)),
    [],
  );
});
