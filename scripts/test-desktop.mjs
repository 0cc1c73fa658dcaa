// The in-host suite in desktop VS Code, which @vscode/test-electron downloads unless MERCURY_VSCODE names one.
import { mkdtempSync, rmSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { build } from './lib/build.mjs';
import { projectRoot, run, runScript } from './lib/processes.mjs';

await runScript(async () => {
  await build();
  const { runTests } = await import('@vscode/test-electron');
  const folder = mkdtempSync(path.join(os.tmpdir(), 'mercury-desktop-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  const workspace = path.join(folder, 'shop');
  run('git', ['init', '--quiet', workspace]);
  await runTests({
    vscodeExecutablePath: process.env.MERCURY_VSCODE,
    extensionDevelopmentPath: projectRoot,
    extensionTestsPath: path.join(projectRoot, 'test/host/suite.cjs'),
    launchArgs: [workspace, '--user-data-dir', path.join(folder, 'profile'), '--disable-workspace-trust'],
  });
});
