// The command line as a user gets it: installed outside the checkout.
import assert from 'node:assert/strict';
import { cpSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import path from 'node:path';
import { afterEach, before, describe, test } from 'node:test';
import { projectRoot, run, startProcess } from '../../scripts/lib/processes.mjs';
import { findPythonWithSlixmpp } from '../../scripts/lib/system-packages.mjs';
import { records, variablesOf } from '../support/command-line';
import { befriend, sharedClone, startDeveloper, groupFile } from '../support/developer';
import { Clone, lines } from '../support/git';
import { startPeer } from '../support/peer';
import { scratch } from '../support/scratch';
import { useServer } from '../support/servers';
import { eventually, settles, sleep } from '../support/wait';

const server = useServer('Prosody', { without: ['http_file_share'] });
afterEach(() => server.releaseClients());

/** Returns the folder that holds the command. */
function install(source, ...flags) {
  const prefix = scratch('prefix');
  run('npm', ['install', ...flags, '--prefix', prefix, '--no-audit', '--no-fund', source], {
    cwd: prefix,
    stdio: 'pipe',
  });
  return path.join(prefix, flags.includes('--global') ? 'bin' : 'node_modules/.bin');
}

/** The checkout's files as a repository of their own, so that packing builds there and leaves dist alone. */
function copyOfProject() {
  const copy = Clone.empty('mercury');
  for (const name of [
    'src',
    'scripts',
    'LICENSE',
    '.npmignore',
    '.gitignore',
    'package.json',
    'package-lock.json',
    'tsconfig.json',
    'webpack.config.js',
  ]) {
    cpSync(path.join(projectRoot, name), copy.file(name), { recursive: true });
  }
  copy.git('add', '.');
  copy.git('commit', '-m', 'Mercury');
  return copy;
}

function terminal(bin, account, cwd = scratch()) {
  const env = { ...process.env, PATH: bin + path.delimiter + process.env.PATH, ...variablesOf(account) };
  const start = (line) => {
    const { child, stop } = startProcess('sh', ['-c', line], { cwd, env, stdio: ['ignore', 'pipe', 'pipe'] });
    const job = {
      out: '',
      err: '',
      interrupt: () => child.kill('SIGINT'),
      ended: new Promise((resolve) => child.on('close', (code) => resolve({ code, out: job.out, err: job.err }))),
    };
    child.stdout.on('data', (data) => (job.out += data));
    child.stderr.on('data', (data) => (job.err += data));
    server.own(stop);
    return job;
  };
  return { start, run: (line) => start(line).ended };
}

async function announcesACommit(bin) {
  const [account, peer] = [await server.account(), await startPeer(server, await server.account('peer'))];
  const clone = sharedClone([account, peer]);
  const shell = terminal(bin, account, clone.root);
  assert.equal((await shell.run('mercury join --yes')).code, 0);
  const watch = shell.start('exec mercury watch');
  await eventually(() => /Watching shop/.test(watch.err));
  clone.commit('From the command line');
  await peer.message(/^\[shop\] dev\d+ committed \w{7} on main: From the command line/);
  watch.interrupt();
  assert.equal((await watch.ended).code, 0);
}

const isSlow = { skip: !process.env.MERCURY_SLOW && 'MERCURY_SLOW is not set' };

test('installed from a local git URL, it announces a commit', isSlow, () =>
  announcesACommit(install(`git+file://${copyOfProject().root}`)),
);

describe('installed from the tarball', () => {
  let bin;
  before(() => {
    const copy = copyOfProject();
    cpSync(path.join(projectRoot, 'dist'), copy.file('dist'), { recursive: true });
    run('npm', ['pack', '--ignore-scripts'], { cwd: copy.root, stdio: 'pipe' });
    bin = install(copy.file(readdirSync(copy.root).find((name) => name.endsWith('.tgz'))), '--global');
  });

  test('it announces a commit', () => announcesACommit(bin));

  test('the examples in its manual run', async (t) => {
    const [account, peer] = [await server.account(), await startPeer(server, await server.account('peer'))];
    const shell = terminal(bin, account, sharedClone([account, peer]).root);
    const examples = /## Examples[^`]*```sh\n([^`]+)```/
      .exec(readFileSync('docs/command-line.md', 'utf8'))[1]
      .split('\n')
      .filter((line) => /^\w/.test(line));
    for (const example of examples) {
      const { code, err } = await shell.run(example.replace('dev2@example.org', peer.address));
      assert.equal(code, 0, `${example}\n${err}`);
    }
    t.diagnostic(`${examples.length} examples`);
    await settles(() =>
      assert.deepEqual(
        peer.bodies().map((body) => body.replace(/dev\d+/, 'dev')),
        [
          '[shop] dev checked out src/cart.ts: new rounding',
          '[shop] dev undid the checkout of src/cart.ts',
          'Lunch?',
          '[shop] The nightly build passed',
        ],
      ),
    );
  });

  test('beside an open editor each event is told once, and status shows people, checkouts and overlaps', async (t) => {
    const [account, other] = [await server.account(), await server.account()];
    const clone = sharedClone([account, other]);
    const [shell, theirClone] = [terminal(bin, account, clone.root), clone.fork()];
    await (await startDeveloper(t, account)).join(clone);
    const mate = await startDeveloper(t, other);
    const theirs = await mate.join(theirClone);
    const wire = await startPeer(server, other);
    const watch = shell.start('exec mercury watch --json');
    await eventually(() => /Watching/.test(watch.err));
    clone.commit('Once');
    await wire.message(/Once/);
    await theirs.checkOut(['README.md']);
    theirClone.write({ 'src/cart.ts': lines(30, { 3: 'theirs' }) });
    theirs.radar.notePath('src/cart.ts');
    clone.write({ 'src/cart.ts': lines(30, { 3: 'mine' }) });
    await settles(() =>
      assert.deepEqual(
        [
          records(watch.out).map(({ type, kind, verdict }) => `${type} ${kind ?? verdict}`),
          theirs.radar.overlaps.length,
        ],
        [['event checkout', 'overlap conflict'], 1],
      ),
    );
    const status = records((await shell.run('mercury status --json')).out);
    assert.deepEqual(
      status.map(({ type, availability, path: file, verdict }) =>
        [type, availability, file, verdict].filter(Boolean).join(' '),
      ),
      ['group', 'member available', 'checkout README.md', 'overlap src/cart.ts conflict'],
    );
    assert.equal(wire.bodies().filter((body) => /Once/.test(body)).length, 1);
  });

  test('join, status and watch tell of slips in the group file, and watch of being removed', async () => {
    const [account, other] = [await server.account(), await server.account()];
    const clone = sharedClone([account, other], { ignores: ['secret/**'] });
    const shell = terminal(bin, account, clone.root);
    const slip = /\.mercury\.json, line \d+: "ignores" is not known/;
    assert.match((await shell.run('mercury join --yes')).err, slip);
    const { out, err } = await shell.run('mercury status');
    assert.match(err, slip);
    assert.match(out, /presence not shared yet/);
    const watch = shell.start('exec mercury watch');
    await eventually(() => /Watching/.test(watch.err));
    clone.write({ '.mercury.json': '{ "members": [] "room" }' });
    await eventually(() => /line 1: This is not valid JSON/.test(watch.err));
    clone.write({ '.mercury.json': groupFile([other]) });
    await eventually(() => /no longer in the group of shop/.test(watch.err));
    assert.equal(watch.err.split(slip).length, 2);
  });

  test('a damaged choice of radar level shares nothing, in the next run too', async () => {
    const account = await server.account();
    const clone = sharedClone([account, await server.account()]);
    const shell = terminal(bin, account, clone.root);
    const termsOf = async (flags = '') => /Joining[^]*/.exec((await shell.run(`mercury join --yes ${flags}`)).err)[0];
    const off = await termsOf('--radar off');
    assert.notEqual(await termsOf('--radar lines'), off);
    clone.write({ '.git/mercury/command-line.json': '{"version":1,"le' });
    assert.deepEqual([await termsOf(), await termsOf()], [off, off]);
  });

  test('watch keeps to the radar level that join showed, and a path may lead through a link', async (t) => {
    const [account, other] = [await server.account(), await server.account()];
    const clone = sharedClone([account, other]);
    const theirs = await (await startDeveloper(t, other)).join(clone.fork());
    const shell = terminal(bin, account, clone.root);
    await shell.run('mercury join --yes --radar files');
    clone.write({ 'src/cart.ts': lines(30, { 3: 'mine' }) });
    shell.start('exec mercury watch');
    const { path: file, hunks } = await eventually(() => theirs.radar.workOf(account.address)[0]?.files[0]);
    assert.deepEqual([file, hunks], ['src/cart.ts', undefined]);
    const link = path.join(scratch(), 'link');
    symlinkSync(clone.root, link);
    assert.equal((await shell.run(`mercury checkout ${link}/README.md`)).out, 'Checked out README.md\n');
  });

  test('listen prints messages and presence, and no escape sequence', async (t) => {
    const [account, peer] = [await server.account(), await startPeer(server, await server.account('peer'))];
    const setUp = await startDeveloper(t, account);
    await befriend(setUp, peer);
    await setUp.stop();
    const listeners = ['', '--json'].map((flag) => terminal(bin, account).start(`exec mercury listen ${flag}`));
    await eventually(() => listeners.every(({ out }) => /available/.test(out)));
    const text = 'red \u009b31m\u202e\nsecond line';
    await peer.say(account.address, text);
    await eventually(() => listeners.every(({ out }) => /second line/.test(out)));
    assert.match(listeners[0].out, /: red \ufffd31m\ufffd\n {4}second line\n$/);
    assert.deepEqual([records(listeners[1].out).at(-1).text, /[\u009b\u202e]/.test(listeners[1].out)], [text, false]);
  });

  test('exit codes tell the causes apart, and errors go to standard error', async () => {
    const account = await server.account();
    const shell = terminal(bin, account, sharedClone([account]).root);
    for (const [line, code, message] of [
      ['mercury', 2, /A command is needed/],
      ['mercury send --password x', 2, /Unknown option/],
      ['mercury send nobody hi', 2, /not an address/],
      ['mercury join', 2, /add --yes/],
      ['mercury status', 1, /not joined/],
      [`mercury send nobody@${server.domain} hi`, 1, /was not reached/],
      [`MERCURY_PASSWORD= mercury send ${account.address} hi`, 2, /Set MERCURY_PASSWORD/],
      [`MERCURY_PASSWORD=wrong mercury send ${account.address} hi`, 4, /refused this address and password/],
      [`MERCURY_CA_FILE= mercury send ${account.address} hi`, 3, /fingerprint.*Set MERCURY_CA_FILE/],
    ]) {
      const result = await shell.run(line);
      assert.deepEqual([result.code, result.out], [code, ''], line);
      assert.match(result.err, message);
    }
    assert.match((await shell.run('mercury --version && mercury --help')).out, /^\d+\.\d+\.\d+\nUsage/);
  });

  test('doctor says what a missing feature costs, and where a connection fails', async () => {
    const shell = terminal(bin, await server.account());
    assert.match(
      (await shell.run('mercury doctor')).out,
      /^ok +DNS.*\nok +TLS.*\nok +Sign-in[^]*missing HTTP upload: Files and images cannot be sent/,
    );
    assert.match((await shell.run('MERCURY_CA_FILE=none.pem mercury doctor')).out, /^ok +DNS.*\nfailed +TLS.*none.pem/);
    assert.match((await shell.run('MERCURY_SERVER=ftp://x mercury doctor')).out, /^failed +DNS.*MERCURY_SERVER/);
    const { code, out } = await shell.run('MERCURY_CA_FILE= mercury doctor --json');
    assert.deepEqual(
      [code, records(out).map(({ check, outcome }) => `${check} ${outcome}`)],
      [3, ['DNS ok', 'TLS failed']],
    );
  });

  test('at a terminal the password is asked for, and not shown', async () => {
    const account = await server.account();
    const inTerminal = `${findPythonWithSlixmpp()} -c 'import pty; pty.spawn(["mercury", "doctor"])'`;
    const job = terminal(bin, account).start(
      `(sleep 2; printf '%s\\r' "$MERCURY_PASSWORD"; sleep 2) | MERCURY_PASSWORD= ${inTerminal}`,
    );
    await Promise.race([job.ended, sleep(15_000, undefined, { ref: false })]);
    assert.match(job.out, /^Password for dev\d+@example.test: \r\n[^]*ok +Sign-in/);
    assert.ok(!job.out.includes(account.password));
  });
});
