// The slow matrix: other servers and ref formats, Windows under Wine and the current VS Code. Names choose its parts.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { packageExtension } from './lib/build.mjs';
import { ensureCodeServer } from './lib/code-server.mjs';
import { ensureNewServers } from './lib/debian-13.mjs';
import { projectRoot, run, runScript } from './lib/processes.mjs';
import { ensureRelease, hasRelease } from './lib/release.mjs';
import { ensureSystemTools } from './lib/system-packages.mjs';
import { FILES_AT_ONCE, runOnReftable, runTests, testFiles } from './lib/test-runner.mjs';
import { ensureWindows } from './lib/wine.mjs';

const WINDOWS = path.join('test', 'platforms', 'windows.test.ts');

const ENCRYPTION = ['profanity', 'sealed-faults'].map((name) => path.join('test', 'platforms', `${name}.test.ts`));
const DEMO = path.join('test', 'platforms', 'demo.test.ts');
const RELEASE = ['platforms/release', 'team/radar-release'].map((name) => path.join('test', `${name}.test.ts`));

const PARTS = {
  repeats: {
    needs: 'git 2.45 or later',
    run() {
      const onBoth = testFiles().filter((file) =>
        readFileSync(path.join(projectRoot, file), 'utf8').includes('onBothServers('),
      );
      runTests(onBoth, FILES_AT_ONCE, { MERCURY_SERVER_KIND: 'ejabberd' });
      runOnReftable(testFiles('git'));
    },
  },
  encryption: {
    needs: 'Profanity and tmux',
    run() {
      ensureSystemTools('profanity');
      runTests(ENCRYPTION, 1);
    },
  },
  release: {
    needs: 'Chromium, VS Code and the first release, built from history',
    run() {
      if (!hasRelease()) return console.log('Skipped: this clone lacks the history of the first release.');
      ensureSystemTools('chromium');
      ensureCodeServer();
      ensureRelease();
      runTests(RELEASE, 1, { MERCURY_SLOW: '1' });
    },
  },
  windows: {
    needs: 'Wine, Windows Node and Git for Windows',
    run() {
      const { env } = ensureWindows();
      try {
        runTests([WINDOWS], 1);
      } finally {
        // Wine's server outlives its programs. This ends the one of the tests' own prefix, if it is still there.
        spawnSync('wineserver', ['-k'], { env });
      }
    },
  },
  servers: {
    needs: 'Prosody 13 and ejabberd 24.12, in a Debian 13 folder',
    run() {
      const PATH = ensureNewServers() + path.delimiter + process.env.PATH;
      const files = testFiles('api', 'chat', 'cli', 'net', 'platforms', 'presence', 'team', 'xmpp');
      runTests(
        files.filter((file) => ![WINDOWS, DEMO, ...ENCRYPTION, ...RELEASE].includes(file)),
        FILES_AT_ONCE,
        { PATH, MERCURY_SLOW: '1' },
      );
    },
  },
  libervia: {
    needs: 'Libervia',
    run() {
      ensureSystemTools('libervia');
      // Libervia listens on every interface, so it gets a network that has only loopback.
      const tests = [process.execPath, '--import', 'tsx', '--test', path.join('test', 'platforms', 'libervia.test.ts')];
      const isolated = [process.getuid() === 0 ? '-n' : '-rn', 'sh', '-c', 'ip link set lo up && exec "$@"', '-'];
      run('unshare', [...isolated, ...tests], { cwd: projectRoot, env: { ...process.env, MERCURY_ISOLATED: '1' } });
    },
  },
  editor: {
    needs: 'Chromium and the current VS Code',
    run() {
      ensureSystemTools('chromium');
      ensureCodeServer('current');
      runTests([...testFiles('e2e'), DEMO], 1, { MERCURY_EDITOR: 'current' });
    },
  },
};

await runScript(async () => {
  const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS);
  const unknown = names.find((name) => !Object.hasOwn(PARTS, name));
  if (unknown) throw new Error(`"${unknown}" is no part. Use ${Object.keys(PARTS).join(', ')}.`);
  console.log(`What is missing of these will be installed: ${names.map((name) => PARTS[name].needs).join('; ')}.`);
  ensureSystemTools('git', 'openssl', 'prosody', 'ejabberd', 'slixmpp', 'omemo');
  await packageExtension();
  const failed = names.filter((name) => {
    try {
      PARTS[name].run();
      return false;
    } catch (error) {
      console.error(error.message);
      return true;
    }
  });
  if (failed.length > 0) throw new Error(`Failed: ${failed.join(', ')}.`);
});
