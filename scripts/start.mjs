// A private server, a sample repository, a demo bot and an editor. Everything is on loopback, and is thrown away.
import { randomBytes } from 'node:crypto';
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { makeSample } from './demo/sample.mjs';
import { packageExtension, vsixFile } from './lib/build.mjs';
import { startCodeServer } from './lib/code-server.mjs';
import { findOnPath, projectRoot, run, runScript, startProcess } from './lib/processes.mjs';
import { startProsody } from './lib/prosody.mjs';
import { ensureSystemTools } from './lib/system-packages.mjs';

const newPassword = () => randomBytes(6).toString('hex');

await runScript(async () => {
  ensureSystemTools('git', 'openssl', 'prosody');
  await packageExtension();
  // The editor puts a socket in its profile, and the usual folder of macOS is too deep for the name of one.
  const parent = process.platform === 'darwin' ? '/tmp' : os.tmpdir();
  const folder = realpathSync(mkdtempSync(path.join(parent, 'mercury-demo-')));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));

  const server = await startProsody(path.join(folder, 'server'));
  const account = (name, password = newPassword()) => ({
    address: server.addAccount(name, password),
    password,
    server: server.url,
    caFile: server.caFile,
  });
  const [you, bot] = [account('you'), account('demo-bot')];
  const [yourClone, botsClone] = makeSample(folder, [
    { address: you.address, name: 'You' },
    { address: bot.address, name: 'Demo bot' },
  ]);
  const demo = JSON.stringify({
    credentials: bot,
    root: botsClone,
    storage: path.join(folder, 'bot-storage'),
    user: you.address,
  });
  startProcess(process.execPath, ['--import', 'tsx', 'scripts/demo/bot.ts'], {
    cwd: projectRoot,
    stdio: ['ignore', 'inherit', 'inherit'],
    env: { ...process.env, MERCURY_DEMO: demo },
  });

  const settings = {
    'mercury.account.address': you.address,
    'mercury.account.server': you.server,
    'mercury.account.caFile': you.caFile,
    'workbench.startupEditor': 'readme',
    'editor.minimap.enabled': false,
    // A newer editor opens a chat of its own there, which would be taken for Mercury's.
    'workbench.secondarySideBar.defaultVisibility': 'hidden',
    'telemetry.telemetryLevel': 'off',
  };
  const editor = path.join(folder, 'editor');
  const opening =
    !process.argv.includes('--browser') && hasDesktopEditor()
      ? openDesktop(editor, yourClone, settings)
      : await openInBrowser(editor, yourClone, settings, you.password);
  console.log(`
Mercury is ready to try.

  1. ${opening}
  2. Run "Mercury: Sign In" (F1). Your password is ${you.password}
  3. Press Join when the group of "shop" is offered. Your teammate is a demo bot.

Any XMPP client can sign in too: ${you.address} at ${you.server}, with the authority ${you.caFile}
Press Ctrl+C to stop everything, and delete it.`);
});

/** In the terminal of a remote window, `code` only talks to that window, and cannot open a profile. */
function hasDesktopEditor() {
  const code = findOnPath('code');
  return code !== undefined && !code.includes('remote-cli');
}

function openDesktop(folder, workspace, settings) {
  const userData = path.join(folder, 'user-data');
  mkdirSync(path.join(userData, 'User'), { recursive: true });
  writeFileSync(path.join(userData, 'User/settings.json'), JSON.stringify({ ...settings, 'update.mode': 'none' }));
  const profile = ['--user-data-dir', userData, '--extensions-dir', path.join(folder, 'extensions')];
  run('code', [...profile, '--install-extension', vsixFile]);
  // With --verbose the editor stays a child of ours, and so ends with us.
  startProcess('code', [...profile, '--verbose', '--new-window', '--disable-workspace-trust', workspace]);
  return 'VS Code is opening, in a profile of its own.';
}

async function openInBrowser(folder, workspace, settings, password) {
  const { url } = await startCodeServer({ folder, extensions: [vsixFile], settings, password });
  return `Open ${url}?folder=${encodeURIComponent(workspace)} and enter ${password}`;
}
