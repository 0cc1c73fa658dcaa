// Real VS Code from the npm registry: the package code-server holds the workbench and the extension host.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { cached, cacheRoot } from './cache.mjs';
import { findOnPath, freePorts, run, startProcess, waitForPort } from './processes.mjs';
import { ensureSystemTools } from './system-packages.mjs';

const EDITORS = {
  oldest: { version: '4.100.3', node: 20, watchdog: 'native-watchdog' },
  current: { version: '4.139.1', node: 24, watchdog: '@vscode/native-watchdog' },
};

export function ensureCodeServer(name = process.env.MERCURY_EDITOR ?? 'oldest') {
  const editor = EDITORS[name];
  if (!editor) throw new Error(`MERCURY_EDITOR is "${name}". Use ${Object.keys(EDITORS).join(' or ')}.`);
  const folder = path.join(cacheRoot, `code-server-${editor.version}`);
  const machine = `${process.platform}-${process.arch}`;
  const nodePackage = machine === 'darwin-arm64' ? `node-bin-${machine}` : `node-${machine}`;
  const nodeFolder = path.join(folder, 'node_modules', nodePackage);
  const top = path.join(folder, 'node_modules/code-server');
  cached(path.basename(folder), `code-server ${editor.version}, which takes a few minutes,`, () => {
    ensureSystemTools('compiler', 'ripgrep');
    writeFileSync(path.join(folder, 'package.json'), '{ "private": true }');
    const install = ['install', '--omit=dev', '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error'];
    run('npm', [...install, `code-server@${editor.version}`, `${nodePackage}@${editor.node}`, 'node-gyp@11'], {
      cwd: folder,
    });
    const vscode = path.join(top, 'lib/vscode');
    for (const cwd of [vscode, path.join(vscode, 'extensions')]) run('npm', install, { cwd });
    const nativeModules = [
      ...['@vscode/spdlog', editor.watchdog, 'node-pty'].map((module) => path.join(vscode, 'node_modules', module)),
      [top, folder].map((parent) => path.join(parent, 'node_modules/argon2')).find((module) => existsSync(module)),
    ];
    const gyp = [
      path.join(folder, 'node_modules/node-gyp/bin/node-gyp.js'),
      'rebuild',
      '-j',
      'max',
      `--nodedir=${nodeFolder}`,
    ];
    const env = { ...process.env, npm_config_nodedir: nodeFolder };
    for (const cwd of nativeModules) buildNativeModule(path.join(nodeFolder, 'bin/node'), gyp, { cwd, env });
    const ripgrepFolder = path.join(vscode, 'node_modules/@vscode/ripgrep/bin');
    mkdirSync(ripgrepFolder, { recursive: true });
    link(findOnPath('rg'), path.join(ripgrepFolder, 'rg'));
    link('node_modules', path.join(vscode, 'node_modules.asar'));
  });
  return { node: path.join(nodeFolder, 'bin/node'), entry: path.join(top, 'out/node/entry.js') };
}

function buildNativeModule(node, gyp, options) {
  const preGyp = path.join(options.cwd, '../@mapbox/node-pre-gyp/bin/node-pre-gyp');
  // Older argon2 reads variables in its binding.gyp that only node-pre-gyp supplies.
  const usesPreGyp = path.basename(options.cwd) === 'argon2' && existsSync(preGyp);
  const env = { ...options.env, npm_config_node_gyp: gyp[0] };
  run(node, usesPreGyp ? [preGyp, ...gyp.slice(1, 2), gyp.at(-1)] : gyp, { ...options, env, stdio: 'pipe' });
}

function link(target, file) {
  rmSync(file, { force: true, recursive: true });
  symlinkSync(target, file);
}

/** Starts an editor with a profile of its own in `folder`. Without a password, anyone on this machine can use it. */
export async function startCodeServer({
  folder,
  extensions = [],
  settings = {},
  machineSettings = {},
  password,
  trustAll = true,
  env = {},
}) {
  const { node, entry } = ensureCodeServer();
  const [port] = await freePorts(1);
  const userData = path.join(folder, 'user-data');
  // The flag below does not reach the built-in extensions, which then ask a server on the internet for experiments.
  const user = { 'telemetry.telemetryLevel': 'off', ...settings };
  // A remote window takes settings such as git.path from the machine's file alone.
  for (const [owner, values] of Object.entries({ User: user, Machine: machineSettings })) {
    mkdirSync(path.join(userData, owner), { recursive: true });
    writeFileSync(path.join(userData, owner, 'settings.json'), JSON.stringify(values, null, 2));
  }
  const config = path.join(folder, 'config.yaml');
  // Given the password itself, code-server runs Argon2 for every request, and a chat takes 20 s to open.
  const hashed = password && createHash('sha256').update(password).digest('hex');
  const auth = password ? `auth: password\nhashed-password: "${hashed}"` : 'auth: none';
  writeFileSync(config, `bind-addr: 127.0.0.1:${port}\n${auth}\n`, { mode: 0o600 });
  const profile = [
    entry,
    '--config',
    config,
    '--user-data-dir',
    userData,
    '--extensions-dir',
    path.join(folder, 'extensions'),
  ];
  const options = { env: { ...process.env, EXTENSIONS_GALLERY: '{}', XDG_DATA_HOME: folder, ...env } };
  // Set in an editor's terminal, where it would send these commands to that editor.
  delete options.env.VSCODE_IPC_HOOK_CLI;
  for (const vsix of extensions) run(node, [...profile, '--install-extension', vsix], { ...options, stdio: 'pipe' });
  const flags = ['--disable-telemetry', '--disable-update-check', '--disable-getting-started-override'];
  const server = startProcess(
    node,
    [...profile, ...flags, ...(trustAll ? ['--disable-workspace-trust'] : [])],
    options,
  );
  await waitForPort(port, 'code-server');
  return { port, userData, url: `http://127.0.0.1:${port}/`, stop: server.stop };
}
