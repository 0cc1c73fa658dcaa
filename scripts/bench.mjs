import { packageExtension } from './lib/build.mjs';
import { ensureCodeServer } from './lib/code-server.mjs';
import { projectRoot, run, runScript } from './lib/processes.mjs';
import { ensureSystemTools } from './lib/system-packages.mjs';

await runScript(async () => {
  ensureSystemTools('git', 'openssl', 'prosody', 'slixmpp', 'chromium', 'go-sendxmpp');
  await packageExtension();
  ensureCodeServer();
  run(process.execPath, ['--import', 'tsx', 'test/bench/main.ts', ...process.argv.slice(2)], { cwd: projectRoot });
});
