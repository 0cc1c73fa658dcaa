import { execFile } from 'node:child_process';
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { ensureRelease } from '../../scripts/lib/release.mjs';
import { createXmppClient } from '../../src/xmpp/client';
import { nodeOf } from '../../src/xmpp/team/nodes';
import { sharedClone } from '../support/developer';
import { Clone, lines } from '../support/git';
import { startPeer } from '../support/peer';
import { startProxy } from '../support/proxy';
import { recordingLog, scratch } from '../support/scratch';
import { eventually, sleep } from '../support/wait';
import { arrivalAt, figure, LONGEST_STALL_MS, median } from './rig';

const ROUNDS = 15;
const git = (clone, ...args) => promisify(execFile)('git', args, { cwd: clone.root });
let commits = 0;

/** In rounds, which together last longer than Mercury keeps a git waiting. */
const REST_ROUNDS = 3;

async function stage(clone) {
  const subject = `Change ${++commits}.`;
  clone.write({ 'README.md': subject });
  await git(clone, 'add', 'README.md');
  return subject;
}

/** Commits a staged change as a person would, a while after staging it. */
async function timeCommit(clone, { peer, afterwards, pauseMs = 1200, staged } = {}) {
  const subject = staged ?? (await stage(clone));
  await sleep(pauseMs);
  const arrival = peer && arrivalAt(peer, subject);
  const [began, beganAt] = [performance.now(), Date.now()];
  await git(clone, 'commit', '-q', '-m', subject);
  const exited = performance.now();
  await afterwards?.();
  const arrived = await arrival;
  return { beganAt, commit: exited - began, total: arrived - began, afterExit: arrived - exited };
}

function gather(clones) {
  const folder = scratch('workspace');
  for (const [name, clone] of Object.entries(clones)) {
    renameSync(clone.root, path.join(folder, name));
    clone.root = path.join(folder, name);
  }
  return folder;
}

export async function commit(rig) {
  const server = await rig.server();
  const [account, hookUser, peer] = [
    server.account('dev'),
    server.account('hook'),
    await startPeer(server, server.account('peer')),
  ];
  const [joined, rested] = [sharedClone([account, peer]), sharedClone([account, peer])];
  const [plain, hooked] = [Clone.withOrigin(), Clone.withOrigin()];
  // All are open in an editor, so that its Git extension weighs on each alike.
  const workspace = gather({ joined, rested, plain, hooked });
  const oldAccount = server.account('old');
  const released = sharedClone([oldAccount, peer]);
  const hook = `git log -1 --format=%s --stat | SSL_CERT_FILE=${server.caFile} go-sendxmpp -u ${hookUser.address} -p '${hookUser.password}' -j 127.0.0.1:${server.port} ${peer.address}`;
  writeFileSync(hooked.file('.git/hooks/post-commit'), `#!/bin/sh\n${hook}\n`, { mode: 0o755 });
  await rig.join(oldAccount, released);
  await rig.window(oldAccount, released.root, { vsix: ensureRelease().vsix });
  for (const clone of [joined, rested]) await rig.join(account, clone);
  const window = await rig.window(account, workspace);
  const stock = rig.stockClient(server.caFile);
  await stock('signIn', server.account('floor'));
  await eventually(() =>
    window.inHost(({ vscode, kept }) => {
      const repository = vscode.extensions
        .getExtension('vscode.git')
        .exports.getAPI(1)
        .repositories.find(({ rootUri }) => rootUri.path.endsWith('joined'));
      kept.noticed = {};
      return !!repository.state.onDidChange(() => (kept.noticed[repository.state.HEAD.commit] ??= Date.now()));
    }),
  );
  await sleep(5000);
  // The Git extension rests for five seconds after each look. Every commit waits that out, so all start equally cold.
  const pauseMs = 6500;
  const samples = { mercury: [], hook: [], floor: [], builtIn: [], noticed: [], release: [], rested: [] };
  let staged = await stage(rested);
  for (let round = 0; round < ROUNDS; round++) {
    const sample = await timeCommit(joined, { peer, pauseMs });
    samples.mercury.push(sample);
    await sleep(1000);
    const { recent } = JSON.parse(readFileSync(joined.file('.git/mercury/outbox.json'), 'utf8'));
    samples.noticed.push(recent.findLast(({ kind }) => kind === 'commit').at - sample.beganAt);
    const head = joined.head();
    samples.builtIn.push(
      (await eventually(() => window.inHost(({ kept }, id) => kept.noticed[id], head))) - sample.beganAt,
    );
    if (round % REST_ROUNDS === REST_ROUNDS - 1) {
      samples.rested.push(await timeCommit(rested, { peer, pauseMs, staged }));
      staged = await stage(rested);
    }
    samples.release.push(await timeCommit(released, { peer, pauseMs }));
    samples.hook.push(await timeCommit(hooked, { peer, pauseMs }));
    samples.floor.push(
      await timeCommit(plain, {
        peer,
        pauseMs,
        afterwards: async () =>
          stock('send', peer.address, (await git(plain, 'log', '-1', '--format=%s', '--stat')).stdout),
      }),
    );
  }
  const of = (name, key) => samples[name].map((sample) => sample[key]);
  const [own, byHook, floor, builtIn, noticed] = [
    of('mercury', 'total'),
    of('hook', 'total'),
    of('floor', 'total'),
    samples.builtIn,
    samples.noticed,
  ].map(median);
  rig.report(
    'Commit to receipt, against the hook',
    `${figure(own)} ms against ${figure(byHook)} ms: ${figure(byHook / own)} times faster`,
    byHook / own >= 2.8,
  );
  const [release, afterRest] = [of('release', 'total'), of('rested', 'total')].map(median);
  rig.report('The same, against the release', `${figure(own)} ms against ${figure(release)} ms`, own <= release);
  rig.report(
    'The first commit after a rest, against the hook',
    `${figure(afterRest)} ms: ${figure(byHook / afterRest)} times faster`,
  );
  rig.report(
    'Commit to receipt, against the floor',
    `${figure(own)} ms against ${figure(floor)} ms: ${figure(own / floor, 2)} times`,
    own / floor <= 1.5,
  );
  rig.report(
    'Noticing a commit, against the Git extension',
    `${noticed} ms against ${builtIn} ms: ${figure(builtIn / noticed)} times sooner, and ${figure(builtIn / own)} times to the receipt`,
    builtIn / noticed >= 20,
  );
  const alone = of('floor', 'commit').toSorted((a, b) => a - b);
  const [watched, noise] = [
    median(of('mercury', 'commit')),
    alone[Math.floor(ROUNDS * 0.9)] - alone[Math.floor(ROUNDS * 0.1)],
  ];
  rig.report(
    'Time of `git commit` itself',
    `${figure(watched)} ms against ${figure(median(alone))} ms, whose middle 80% spans ${figure(noise)} ms`,
    watched - median(alone) <= noise,
  );
}

export async function largeRepository(rig) {
  const server = await rig.server();
  const [account, peer] = [server.account('dev'), await startPeer(server, server.account('peer'))];
  const cloneOf = (count) => {
    const clone = sharedClone([account, peer]);
    clone.write(
      Object.fromEntries(
        Array.from({ length: count - 3 }, (_, index) => [`lib/${Math.floor(index / 100)}/${index}.txt`, `${index}\n`]),
      ),
    );
    clone.git('add', '.');
    clone.git('commit', '-qm', 'Fill');
    clone.git('push');
    return clone;
  };
  const clones = { small: cloneOf(100), large: cloneOf(100_000) };
  const workspace = gather(clones);
  for (const clone of Object.values(clones)) await rig.join(account, clone);
  const window = await rig.window(account, workspace, { settings: { 'git.enabled': false } });
  await sleep(15_000);
  await window.watchStalls();
  const samples = { small: [], large: [] };
  const saves = { small: [], large: [] };
  for (let round = 0; round < 11; round++)
    for (const [name, clone] of Object.entries(clones))
      samples[name].push((await timeCommit(clone, { peer, pauseMs: 2500 })).afterExit);
  const nodes = {};
  for (const [name, clone] of Object.entries(clones)) {
    const node = nodeOf(JSON.parse(clone.git('show', 'HEAD:.mercury.json')).id);
    nodes[name] = node;
    await peer.iq(
      account.address,
      'set',
      `<pubsub xmlns="http://jabber.org/protocol/pubsub"><subscribe node="${node}" jid="${peer.address}"/></pubsub>`,
    );
  }
  await sleep(3000);
  for (let round = 1; round <= 11; round++) {
    for (const [name, clone] of Object.entries(clones)) {
      const [arrival, began] = [arrivalAt(peer, `<items node="${nodes[name]}"`), performance.now()];
      clone.write({ 'src/cart.ts': lines(30, { [round + 1]: name }) });
      saves[name].push((await arrival) - began);
      await sleep(500);
    }
  }
  const [small, large] = [median(samples.small), median(samples.large)];
  rig.report(
    'Receipt after git exits, 100,000 files against 100',
    `${figure(large)} ms against ${figure(small)} ms`,
    large <= 2 * small,
  );
  rig.report(
    'A save until its radar state arrives, 100,000 files against 100',
    `${figure(median(saves.large), 0)} ms against ${figure(median(saves.small), 0)} ms`,
  );
  const stall = await window.longestStall();
  rig.report('Longest stall meanwhile', `${figure(stall, 0)} ms`, stall <= LONGEST_STALL_MS);
}

export async function largeGroup(rig) {
  const server = await rig.server({ rateLimited: true });
  const measure = async (size) => {
    const proxy = await startProxy(server.port);
    rig.after(proxy.stop);
    const [sender, ...members] = Array.from({ length: size }, (_, index) => server.account(`member${size}-${index}`));
    const room = `group${size}@conference.${server.domain}`;
    const clone = sharedClone([sender, ...members], { room });
    await rig.join(sender, clone);
    await rig.watch({ ...sender, server: proxy.url }, clone.root);
    const untilQuiet = () =>
      eventually(
        async () => {
          const before = proxy.bytesSent();
          return (await sleep(3000, true)) && proxy.bytesSent() === before;
        },
        'the sender to finish setting up',
        180_000,
      );
    await untilQuiet();
    const arrivals = [];
    for (const member of members) {
      const xmpp = createXmppClient(recordingLog());
      rig.after(() => xmpp.connection.stop());
      xmpp.intake.onMessage(({ event }) => event && arrivals.push(performance.now()));
      xmpp.connection.start(member);
      await xmpp.rooms.get(room).join(rig);
    }
    await untilQuiet();
    const [times, bytes] = [[], []];
    for (let round = 0; round < 5; round++) {
      arrivals.length = 0;
      const [before, began] = [proxy.bytesSent(), performance.now()];
      await git(clone, 'commit', '--allow-empty', '-m', `Change ${round}`);
      await eventually(() => arrivals.length === members.length);
      times.push(arrivals.at(-1) - began);
      await sleep(1500);
      bytes.push(proxy.bytesSent() - before);
    }
    return { bytes: median(bytes), time: Math.max(...times) };
  };
  const [few, many] = [await measure(5), await measure(200)];
  rig.report(
    'A group of 200 through a room, against 5',
    `${many.bytes} bytes sent a commit against ${few.bytes}; the last member is told after at most ${figure(many.time, 0)} ms`,
    many.bytes <= 1.2 * few.bytes && many.time <= 1000,
  );
}
