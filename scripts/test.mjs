// Installs what is missing, then runs every check. With file names, it runs only those tests.
import path from 'node:path';
import { ensureDependencies, packageExtension, runTool } from './lib/build.mjs';
import { ensureCodeServer } from './lib/code-server.mjs';
import { reftableEnvironment } from './lib/debian-13.mjs';
import { projectRoot, runScript, startProcess } from './lib/processes.mjs';
import { ensureSystemTools } from './lib/system-packages.mjs';
import { FILES_AT_ONCE, runTests, testFiles } from './lib/test-runner.mjs';

await runScript(async () => {
  const chosen = process.argv.slice(2);
  const files = chosen.length > 0 ? chosen : testFiles();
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
  const linting = chosen.length === 0 && startProcess(process.execPath, eslint, { cwd: projectRoot, stdio: 'inherit' });
  if (chosen.length === 0) {
    runTool('prettier/bin/prettier.cjs', '--check', '--log-level=warn', '.');
    runTool('typescript/bin/tsc');
  }
  await packageExtension();
  if (linting && (await linting.exited)?.[0] !== 0) throw new Error('ESLint failed.');
  runTests(
    files.filter((file) => !inEditor.includes(file)),
    FILES_AT_ONCE,
  );
  const onReftable = files.filter((file) => /^test[/\\]git[/\\]/.test(file));
  if (onReftable.length > 0) {
    const { environment, skip } = reftableEnvironment();
    console.log(skip ?? 'The git tests again, on reftable:');
    if (environment) runTests(onReftable, FILES_AT_ONCE, environment);
  }
  await installing?.exited;
  if (installing) ensureCodeServer();
  runTests(inEditor, 1);
});
