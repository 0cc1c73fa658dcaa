// The tests that need no server and no editor.
import { ensureDependencies } from './lib/build.mjs';
import { runScript } from './lib/processes.mjs';
import { FILES_AT_ONCE, runTests, testFiles } from './lib/test-runner.mjs';

await runScript(() => {
  ensureDependencies();
  runTests(testFiles('unit', 'fuzz', 'git', 'store'), FILES_AT_ONCE);
});
