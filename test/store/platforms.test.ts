// The code that only Windows or macOS runs, run here under their names. It proves the logic, not the platform.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { Git } from '../../src/git/git';
import { Repository } from '../../src/git/repository';
import { spellAsTracked } from '../../src/git/work-files';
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

test('configuration from the environment counts, as a build machine gives safe.directory', async (t) => {
  const clone = Clone.withOrigin();
  const variables = {
    GIT_CONFIG_COUNT: '2',
    GIT_CONFIG_KEY_0: 'safe.directory',
    GIT_CONFIG_VALUE_0: clone.root,
    GIT_CONFIG_KEY_1: 'credential.helper',
    GIT_CONFIG_VALUE_1: 'store',
    GIT_CONFIG_PARAMETERS: "'core.sshCommand=ssh -4'",
  };
  if (process.getuid() === 0) for (const folder of [clone.root, clone.file('.git')]) fs.chownSync(folder, 4321, 4321);
  Object.assign(process.env, variables);
  t.after(() => Object.keys(variables).forEach((name) => delete process.env[name]));
  const { git } = await Repository.find(clone.root);
  assert.deepEqual(await git.lines(['config', '--get-regexp', '^(safe|core.ssh)']), [
    `safe.directory ${clone.root}`,
    'core.sshcommand ssh -4',
  ]);
});

test('where case is ignored, a path is spelled as git has it', async () => {
  const clone = Clone.withOrigin({ 'src/app.txt': '', 'Docs/a.md': '' });
  const repository = await Repository.find(clone.root);
  const typed = ['SRC/App.txt', 'docs', 'none', ''];
  assert.deepEqual(await spellAsTracked(repository, typed), typed);
  clone.git('config', 'core.ignorecase', 'true');
  assert.deepEqual(await spellAsTracked(repository, typed), ['src/app.txt', 'Docs', 'none', '']);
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
