// Installs what is missing, then runs every check. With file names, it runs only those tests.
import { readdirSync } from 'node:fs';
import path from 'node:path';
import { ensureDependencies, packageExtension, runTool } from './lib/build.mjs';
import { ensureCodeServer } from './lib/code-server.mjs';
import { projectRoot, run, runScript, startProcess } from './lib/processes.mjs';
import { ensureSystemTools } from './lib/system-packages.mjs';

const FILE_TIMEOUT_MS = 400_000;

function runTests(files, concurrency) {
  if (files.length === 0) return;
  const flags = [
    '--import',
    'tsx',
    '--test',
    '--test-reporter=spec',
    `--test-concurrency=${concurrency}`,
    `--test-timeout=${FILE_TIMEOUT_MS}`,
  ];
  run(process.execPath, [...flags, ...files], { cwd: projectRoot });
}

await runScript(async () => {
  const chosen = process.argv.slice(2);
  const all = readdirSync(path.join(projectRoot, 'test'), { recursive: true })
    .filter((name) => name.endsWith('.test.ts'))
    .map((name) => path.join('test', name))
    .sort();
  const files = chosen.length > 0 ? chosen : all;
  const inEditor = files.filter((file) => file.includes('e2e'));
  ensureSystemTools(
    'git',
    'openssl',
    'prosody',
    'ejabberd',
    'slixmpp',
    ...(inEditor.length > 0 ? ['chromium', 'compiler', 'ripgrep'] : []),
  );
  ensureDependencies();
  // On a fresh machine this takes minutes, mostly waiting for downloads. A failure shows when it is tried again below.
  const install = "import('./scripts/lib/code-server.mjs').then(({ ensureCodeServer }) => ensureCodeServer())";
  const installing =
    inEditor.length > 0 ? startProcess(process.execPath, ['-e', install], { cwd: projectRoot }) : undefined;
  if (chosen.length === 0) {
    runTool('prettier/bin/prettier.cjs', '--check', '--log-level=warn', '.');
    runTool('eslint/bin/eslint.js', '--max-warnings=0', '.');
    runTool('typescript/bin/tsc');
  }
  await packageExtension();
  runTests(
    files.filter((file) => !inEditor.includes(file)),
    2,
  );
  await installing?.exited;
  if (installing) ensureCodeServer();
  runTests(inEditor, 1);
});
