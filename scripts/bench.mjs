import { existsSync } from 'node:fs';
import path from 'node:path';
import { ensureDependencies, packageExtension } from './lib/build.mjs';
import { ensureCodeServer } from './lib/code-server.mjs';
import { projectRoot, run, runScript } from './lib/processes.mjs';
import { ensureSystemTools } from './lib/system-packages.mjs';

await runScript(async () => {
  // npm runs this in the project's folder, and a path is meant from where it was typed.
  const names = process.argv.slice(2).map((name) => {
    const folder = path.resolve(process.env.INIT_CWD ?? '', name);
    return existsSync(folder) ? folder : name;
  });
  ensureDependencies();
  if (names.length === 0 || !names.every((name) => name === 'verdicts' || path.isAbsolute(name))) {
    ensureSystemTools('git', 'openssl', 'prosody', 'slixmpp', 'chromium', 'go-sendxmpp');
    await packageExtension();
    ensureCodeServer();
  }
  run(process.execPath, ['--import', 'tsx', 'test/bench/main.ts', ...names], { cwd: projectRoot });
});
