import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

export const projectRoot = path.resolve(import.meta.dirname, '../..');

const isWindows = process.platform === 'win32';
const running = new Set();
process.on('exit', () => running.forEach((child) => signalGroup(child, 'SIGKILL')));
// A signal's default action skips the exit handler, and servers in their own groups would outlive us.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
  process.on(signal, () => process.listenerCount(signal) === 1 && process.exit(130));
}

export function findOnPath(...names) {
  const endings = isWindows ? ['.exe', '.cmd'] : [''];
  const folders = (process.env.PATH ?? '').split(path.delimiter);
  return names
    .flatMap((name) => folders.flatMap((folder) => endings.map((ending) => path.join(folder, name + ending))))
    .find((file) => existsSync(file));
}

/** On Windows these commands are batch files, which need a shell, and so quotes around a path with a space. */
function invocation(command, args, options) {
  const shell = isWindows && /^(npm|npx|code)$/.test(command);
  return [command, shell ? args.map((arg) => `"${arg}"`) : args, { shell, ...options }];
}

/** Runs a command to its end, and throws when it fails. */
export function run(command, args, options = {}) {
  const result = spawnSync(...invocation(command, args, { stdio: 'inherit', encoding: 'utf8', ...options }));
  if (result.status !== 0) {
    const cause = result.error?.message ?? result.stderr ?? '';
    throw new Error(`"${command} ${args.join(' ')}" failed. ${cause}`);
  }
  return result.stdout;
}

/** Starts a process in a group of its own, so that stopping it also stops its children. */
export function startProcess(command, args, options = {}) {
  const child = spawn(...invocation(command, args, { stdio: 'ignore', detached: !isWindows, ...options }));
  running.add(child);
  const exited = once(child, 'exit').catch(() => undefined);
  return {
    child,
    exited,
    async stop(signal = 'SIGTERM') {
      signalGroup(child, signal);
      await Promise.race([exited, sleep(5000, undefined, { ref: false })]);
      signalGroup(child, 'SIGKILL');
      await exited;
      running.delete(child);
    },
  };
}

function signalGroup(child, signal) {
  try {
    process.kill(isWindows ? child.pid : -child.pid, signal);
  } catch {
    // It has already ended.
  }
}

export async function freePorts(count) {
  const servers = Array.from({ length: count }, () => net.createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

export async function waitForPort(port, what, seconds = 60) {
  for (const deadline = Date.now() + seconds * 1000; Date.now() < deadline; await sleep(50)) {
    const socket = net.connect(port, '127.0.0.1');
    try {
      return await once(socket, 'connect');
    } catch {
      // Not listening yet.
    } finally {
      socket.destroy();
    }
  }
  throw new Error(`${what} did not listen on port ${port} within ${seconds} s.`);
}

/** For the top of a script: a failure ends it, and all that it started, with one clear line. */
export async function runScript(main) {
  try {
    await main();
  } catch (error) {
    console.error(error.message);
    process.exit(1);
  }
}
