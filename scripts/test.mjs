// Installs what is missing, then runs every check. With file names, it runs only those tests.
import path from 'node:path';
import { ensureDependencies, packageExtension, runTool } from './lib/build.mjs';
import { ensureCodeServer } from './lib/code-server.mjs';
import { projectRoot, runScript, startProcess } from './lib/processes.mjs';
import { ensureSystemTools } from './lib/system-packages.mjs';
import { FILES_AT_ONCE, runOnReftable, runTests, testFiles } from './lib/test-runner.mjs';

await runScript(async () => {
  const chosen = process.argv.slice(2);
  const isWhole = chosen.length === 0;
  const files = isWhole ? testFiles() : chosen;
  const inEditor = files.filter((file) => file.includes('e2e'));
  ensureSystemTools(
    'git',
    'git-lfs',
    'openssl',
    'prosody',
    'ejabberd',
    'slixmpp',
    'omemo',
    ...(inEditor.length > 0 ? ['chromium', 'compiler', 'ripgrep'] : []),
  );
  ensureDependencies();
  // On a fresh machine this takes minutes, mostly waiting for downloads. A failure shows when it is tried again below.
  const install = "import('./scripts/lib/code-server.mjs').then(({ ensureCodeServer }) => ensureCodeServer())";
  const installing =
    inEditor.length > 0 ? startProcess(process.execPath, ['-e', install], { cwd: projectRoot }) : undefined;
  // ESLint takes as long as the rest together, so it has a core to itself.
  const eslint = [path.join(projectRoot, 'node_modules/eslint/bin/eslint.js'), '--max-warnings=0', '.'];
  const linting = isWhole && startProcess(process.execPath, eslint, { cwd: projectRoot, stdio: 'inherit' });
  if (isWhole) {
    runTool('prettier/bin/prettier.cjs', '--check', '--log-level=warn', '.');
    runTool('typescript/bin/tsc');
  }
  await packageExtension();
  if (linting && (await linting.exited)?.[0] !== 0) throw new Error('ESLint failed.');
  // A whole run leaves the repeats on ejabberd, and most of those on reftable, to test:platforms.
  runTests(
    files.filter((file) => !inEditor.includes(file)),
    FILES_AT_ONCE,
    isWhole ? { MERCURY_SERVER_KIND: 'Prosody' } : {},
  );
  runOnReftable(
    isWhole ? [path.join('test', 'git', 'ref-store.test.ts')] : files.filter((file) => /^test[/\\]git[/\\]/.test(file)),
  );
  await installing?.exited;
  if (installing) ensureCodeServer();
  runTests(inEditor, 1);
});
