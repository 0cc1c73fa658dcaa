// What the benchmarks share: a server, editors with a probe inside, and the baseline client.
import { once } from 'node:events';
import net from 'node:net';
import path from 'node:path';
import { text } from 'node:stream/consumers';
import { vsixFile } from '../../scripts/lib/build.mjs';
import { startProcess } from '../../scripts/lib/processes.mjs';
import { startProsody } from '../../scripts/lib/prosody.mjs';
import { ensureRelease } from '../../scripts/lib/release.mjs';
import { variablesOf } from '../support/command-line';
import { startDeveloper } from '../support/developer';
import { accountSettings, launchBrowser, packageFolder, startEditor } from '../support/editor';
import { scratch } from '../support/scratch';
import { credentialsFor, PASSWORD } from '../support/servers';
import { eventually } from '../support/wait';

export const median = (values) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
export const figure = (value, digits = 1) => value.toFixed(digits);

export const LONGEST_STALL_MS = 50;

function watchStalls({ kept, require }) {
  kept.delay?.disable();
  kept.delay = require('node:perf_hooks').monitorEventLoopDelay({ resolution: 1 });
  kept.delay.enable();
}

let probeVsix;

export class Rig {
  cleanups = [];
  after = (cleanup) => this.cleanups.push(cleanup);

  /** With `isRelease`, windows and commands are those of the first release. */
  constructor({ isRelease = false } = {}) {
    this.isRelease = isRelease;
    this.build = isRelease ? ensureRelease() : { cli: path.resolve('dist/cli.cjs'), vsix: vsixFile };
  }

  report(measure, result, isMet) {
    const verdict = isMet === undefined || this.isRelease ? '' : isMet ? 'met' : 'MISSED';
    console.log(`| ${this.isRelease ? 'The release: ' : ''}${measure} | ${result} | ${verdict} |`);
  }

  async server(options?) {
    const server = await startProsody(scratch('prosody'), options);
    this.after(server.stop);
    return Object.assign(server, {
      own: this.after,
      account: (name) => credentialsFor(server, server.addAccount(name, PASSWORD)),
    });
  }

  async join(account, clone) {
    const developer = await startDeveloper(this, account, { signIn: false });
    await developer.join(clone);
    await developer.stop();
  }

  /** A signed-in window, or without an `account` one that lacks Mercury. `inHost(fn, ...args)` runs `fn` in its extension host. A `vsix` stands in for this checkout's. */
  async window(account, workspace, { settings = {}, vsix = this.isRelease && this.build.vsix, ...options } = {}) {
    probeVsix ??= packageFolder(path.join(import.meta.dirname, 'probe'));
    const socket = path.join(scratch('probe'), 'socket');
    const browser = await launchBrowser();
    const editor = await startEditor(browser, {
      ...options,
      extensions: vsix ? [vsix, probeVsix] : [probeVsix],
      env: { MERCURY_PROBE: socket },
      hasMercury: account !== undefined && !vsix,
      settings: { ...(account && accountSettings(account)), ...settings },
    });
    this.after(() => editor.stop().then(() => browser.close()));
    const window = await editor.open(workspace);
    if (vsix) await window.ready();
    if (account) await window.signIn(account);
    window.inHost = async (run, ...args) => {
      const connection = net.connect(socket);
      connection.write(`${JSON.stringify([String(run), args])}\n`);
      const { result, error } = JSON.parse(await text(connection));
      if (error) throw new Error(error);
      return result;
    };
    window.watchStalls = () => window.inHost(watchStalls);
    window.longestStall = () => window.inHost(({ kept }) => kept.delay.max / 1e6);
    await eventually(() => window.inHost(() => true));
    return window;
  }

  stockClient(caFile) {
    const { child, stop } = startProcess(
      process.execPath,
      ['--import', 'tsx', path.join(import.meta.dirname, 'stock-client.ts')],
      { env: { ...process.env, NODE_EXTRA_CA_CERTS: caFile }, stdio: ['ignore', 'inherit', 'inherit', 'ipc'] },
    );
    this.after(stop);
    return async (name, ...args) => {
      child.send([name, args]);
      return (await once(child, 'message'))[0][0];
    };
  }

  /** The packaged command line. */
  async watch(account, cwd, cli = this.build.cli) {
    const env = { ...process.env, ...variablesOf(account), MERCURY_HOME: scratch('home') };
    const { child, stop } = startProcess(process.execPath, [cli, 'watch'], {
      cwd,
      env,
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    this.after(stop);
    await once(child.stderr, 'data');
    return child;
  }

  async end() {
    for (const cleanup of this.cleanups.reverse()) await cleanup();
  }
}

/** The time at which a message that holds `words` reaches the independent client. */
export function arrivalAt(peer, words) {
  return new Promise((resolve) => peer.onStanza(({ xml }) => xml.includes(words) && resolve(performance.now())));
}
