import { readdirSync } from 'node:fs';
import path from 'node:path';
import { reftableEnvironment } from './debian-13.mjs';
import { projectRoot, run } from './processes.mjs';

const FILE_TIMEOUT_MS = 400_000;
/** For two cores. A file waits for servers and timers a third of its time. */
export const FILES_AT_ONCE = 3;

/** The test files of these folders of test/, or of all that `npm test` runs. */
export function testFiles(...folders) {
  const isChosen = ([folder]) => (folders.length > 0 ? folders.includes(folder) : folder !== 'platforms');
  return readdirSync(path.join(projectRoot, 'test'), { recursive: true })
    .filter((name) => name.endsWith('.test.ts') && isChosen(name.split(path.sep)))
    .map((name) => path.join('test', name))
    .sort();
}

export function runOnReftable(files) {
  if (files.length === 0) return;
  const { environment, skip } = reftableEnvironment();
  console.log(skip ?? 'Again, on reftable:');
  if (environment) runTests(files, FILES_AT_ONCE, environment);
}

export function runTests(files, concurrency, env = {}) {
  if (files.length === 0) return;
  const flags = [
    '--import',
    'tsx',
    '--test',
    '--test-reporter=spec',
    `--test-concurrency=${concurrency}`,
    `--test-timeout=${FILE_TIMEOUT_MS}`,
  ];
  run(process.execPath, [...flags, ...files], { cwd: projectRoot, env: { ...process.env, ...env } });
}
