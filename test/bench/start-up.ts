import assert from 'node:assert/strict';
import { readFileSync, statSync } from 'node:fs';
import { vsixFile } from '../../scripts/lib/build.mjs';
import { ensureRelease } from '../../scripts/lib/release.mjs';
import { sharedClone } from '../support/developer';
import { spyOnGit } from '../support/git-spy';
import { eventually, sleep } from '../support/wait';
import { figure, median } from './rig';

export async function startUp(rig) {
  const { vsix } = ensureRelease();
  const [kilobytes, before] = [vsixFile, vsix].map((file) => statSync(file).size / 1000);
  rig.report('VSIX', `${figure(kilobytes, 0)} KB against the release's ${figure(before, 0)} KB`, kilobytes <= 400);

  const server = await rig.server();
  const windows = [];
  for (const [name, options] of Object.entries({ dev: {}, old: { vsix } })) {
    const account = server.account(name);
    const clone = sharedClone([account, server.account(`${name}-peer`)]);
    await rig.join(account, clone);
    windows.push(await rig.window(account, clone.root, options));
  }
  await measureSignIn(rig, server, windows);
  await measureActivation(rig, windows);
}

async function measureSignIn(rig, server, windows) {
  const account = server.account('stock');
  const stock = rig.stockClient(server.caFile);
  const [own, release, baseline] = [[], [], []];
  for (let round = 0; round < 9; round++) {
    // Another spelling of the same server makes Mercury sign in anew.
    const signIn = ({ vscode, mercury }, url) =>
      new Promise((resolve) => {
        let began;
        const listening = mercury.onDidChangeState((state) =>
          state === 'online' ? [listening.dispose(), resolve(performance.now() - began)] : (began = performance.now()),
        );
        vscode.workspace.getConfiguration('mercury.account').update('server', url, true);
      });
    // Each follows a sign-in of the stock client, so that both find the machine in the same state.
    for (const [index, times] of [own, release].entries()) {
      await sleep(1000);
      baseline.push(await stock('signIn', account));
      times.push(await windows[index].inHost(signIn, round % 2 ? server.url : `${server.url}/`));
    }
  }
  rig.report(
    'Sign-in with SCRAM, against stock @xmpp/client',
    `${figure(median(own))} ms against ${figure(median(baseline), 0)} ms: ${figure(median(baseline) / median(own))} times faster; the release takes ${figure(median(release))} ms`,
    median(baseline) / median(own) >= 8,
  );
}

async function measureActivation(rig, windows) {
  const [starts, earlier] = [[], []];
  for (let round = 0; round < 9; round++) {
    for (const [index, window] of windows.entries()) {
      await window.reload();
      await window.status('Mercury: Available').waitFor();
      await sleep(2000);
      await window.command('Developer: Startup Performance');
      const start = await eventually(() => window.inHost(readActivation, ['mercury.mercury-im', 'vscode.git']));
      [starts, earlier][index].push(start);
      await window.command('View: Close All Editors');
    }
  }
  const [mercury, git] = [0, 1].map((index) => ({
    own: median(starts.map((start) => start[index].own)),
    shown: median(starts.map((start) => start[index].shown)),
  }));
  rig.report(
    'Code loading plus activation, against the Git extension',
    `${figure(mercury.own, 0)} ms against ${figure(git.own, 0)} ms; with the wait for other extensions, as the editor shows it, ${mercury.shown} ms against ${git.shown} ms`,
    mercury.own <= git.own && mercury.shown <= git.shown && mercury.own <= 55,
  );
  const release = median(earlier.map(([start]) => start.own));
  rig.report(
    'The same, against the release',
    `${figure(mercury.own, 0)} ms against ${figure(release, 0)} ms: ${figure(mercury.own / release, 2)} times`,
    mercury.own <= 0.7 * release,
  );
}

/** The editor's "Load Code" also counts a wait before the load, in which other extensions run. Its marks do not. */
async function readActivation({ vscode }, ids) {
  const report = vscode.window.activeTextEditor.document.getText();
  const markOf = (name) =>
    globalThis.MonacoPerformanceMarks.getMarks().find((mark) => mark.name === `code/extHost/${name}`).startTime;
  return ids.map((id) => {
    const [load, call] = report
      .split('\n')
      .find((line) => line.startsWith(`| ${id} `))
      .split('|')
      .slice(3, 5)
      .map(Number);
    return {
      shown: load + call,
      own: markOf(`didLoadExtensionCode/${id}`) - markOf(`willLoadExtensionCode/${id}`) + call,
    };
  });
}

/** In milliseconds, of all threads. Linux only. */
const cpuOf = (pid) =>
  readFileSync(`/proc/${pid}/stat`, 'utf8')
    .split(') ')[1]
    .split(' ')
    .slice(11, 13)
    .reduce((total, ticks) => total + ticks * 10, 0);

const IDLE_MINUTES = 3;

/** The percentage of a minute in which Mercury's code is on the host's stack, by V8's sampling profiler. */
async function profileMinute({ vscode, require }) {
  const session = new (require('node:inspector/promises').Session)();
  session.connect();
  await session.post('Profiler.enable');
  await session.post('Profiler.setSamplingInterval', { interval: 200 });
  await session.post('Profiler.start');
  await require('node:timers/promises').setTimeout(60_000);
  const { nodes, samples } = (await session.post('Profiler.stop')).profile;
  session.disconnect();
  const folder = vscode.extensions.getExtension('mercury.mercury-im').extensionPath;
  const own = new Set();
  // A node is listed before its children.
  for (const { id, callFrame, children = [] } of nodes)
    if (own.has(id) || callFrame.url.includes(folder)) for (const node of [id, ...children]) own.add(node);
  return (100 * samples.filter((id) => own.has(id)).length) / samples.length;
}

export async function idle(rig) {
  const server = await rig.server();
  const accounts = [server.account('dev'), server.account('peer')];
  const clone = sharedClone(accounts);
  const theirs = clone.fork();
  await rig.join(accounts[0], clone);
  await rig.join(accounts[1], theirs);
  const spy = spyOnGit();
  // Looking for ports to forward costs the extension host 3% of a core by itself.
  const options = {
    settings: { 'git.enabled': false, 'remote.autoForwardPortsSource': 'output' },
    machineSettings: { 'git.path': spy.binary },
  };
  const window = await rig.window(accounts[0], clone.root, options);
  const bare = await rig.window(undefined, clone.fork().root, options);
  await window.showMercury();
  const watch = await rig.watch(accounts[1], theirs.root);
  const old = server.account('old');
  const oldClone = sharedClone([old, server.account('old-peer')]);
  await rig.join(old, oldClone);
  const oldWatch = await rig.watch(old, oldClone.root, ensureRelease().cli);
  const hostCpu = () => Object.values(process.cpuUsage()).reduce((user, system) => user + system) / 1000;
  const read = () => Promise.all([window.inHost(hostCpu), bare.inHost(hostCpu), cpuOf(watch.pid), cpuOf(oldWatch.pid)]);
  // V8 tidies its heap for a while after any work.
  await sleep(90_000);
  assert.ok(spy.runs().length > 0, 'The editor does not run the git that is being counted.');
  spy.clear();
  const before = await read();
  await sleep(IDLE_MINUTES * 60_000);
  const [host, baseline, cli, oldCli] = (await read()).map(
    (used, index) => (used - before[index]) / (IDLE_MINUTES * 600),
  );
  const own = await window.inHost(profileMinute);
  assert.ok(own > 0, 'The profile does not show Mercury, which pings its server every minute.');
  const gitRuns = spy.runs().length;
  rig.report(
    `${IDLE_MINUTES} idle minutes, against an editor without Mercury`,
    `${gitRuns} git processes; Mercury's code takes ${figure(own, 3)}% of a core, and the whole host ${figure(host, 3)}% against ${figure(baseline, 3)}%; \`mercury watch\` takes ${figure(cli, 3)}%, and the release's ${figure(oldCli, 3)}%`,
    gitRuns === 0 && own < 0.1 && cli < 0.1,
  );
}
