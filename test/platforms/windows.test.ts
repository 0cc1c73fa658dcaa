// The command line under Windows Node and Git for Windows, in Wine, with a teammate on Linux.
import assert from 'node:assert/strict';
import { X509Certificate } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { after, before, describe, test } from 'node:test';
import { projectRoot, startProcess } from '../../scripts/lib/processes.mjs';
import { ensureWindows, windowsPath } from '../../scripts/lib/wine.mjs';
import { sharedClone, startDeveloper } from '../support/developer';
import { Clone, lines } from '../support/git';
import { startHttpProxy } from '../support/http-proxy';
import { scratch } from '../support/scratch';
import { useServer } from '../support/servers';
import { eventually, settles } from '../support/wait';

const PATIENCE_MS = 90_000;
const windows = ensureWindows();
const server = useServer();
const CLI = windowsPath(path.join(projectRoot, 'dist/cli.cjs'));

/** Output goes to a file, since Windows Node cannot write to a Unix pipe. */
function wine(args, { cwd = scratch(), env = {} } = {}) {
  const file = path.join(scratch(), 'output');
  const output = fs.openSync(file, 'a');
  const all = {
    ...windows.env,
    GIT_CONFIG_GLOBAL: windowsPath(process.env.GIT_CONFIG_GLOBAL),
    SSL_CERT_FILE: '',
    NODE_EXTRA_CA_CERTS: '',
    ...env,
  };
  const job = startProcess('wine', args, { cwd, env: all, stdio: ['ignore', output, output] });
  fs.closeSync(output);
  const text = () => fs.readFileSync(file, 'utf8');
  const succeeds = async () => {
    assert.equal((await job.exited)[0], 0, text());
    return text();
  };
  return { ...job, text, succeeds };
}

const variablesOf = ({ address, password, server: url, caFile }) => ({
  MERCURY_ADDRESS: address,
  MERCURY_PASSWORD: password,
  MERCURY_SERVER: url,
  MERCURY_CA_FILE: caFile ? windowsPath(caFile) : '',
});
const mercury = (account, args, { cwd, env } = {}) =>
  wine([windows.node, CLI, ...args], { cwd, env: { ...variablesOf(account), ...env } });

test('50 sign-ins of 50 succeed, over each kind of route', async (t) => {
  const [account, mate] = [await server.account(), await startDeveloper(t, await server.account())];
  const routes = [server.url, server.tlsUrl, server.webSocketUrl];
  for (let index = 0; index < 50; index++)
    await mercury({ ...account, server: routes[index % 3] }, ['send', mate.address, `number ${index}`]).succeeds();
  await eventually(() => mate.texts(account.address).length === 50);
});

test('an authority that group policy put in the registry is trusted, through a proxy', async (t) => {
  const proxy = await startHttpProxy({ 'chat.example.test:5222': server.port }, { login: 'dev:secret' });
  t.after(proxy.stop);
  const account = { ...(await server.account()), server: 'xmpp://chat.example.test', caFile: undefined };
  const doctor = () => mercury(account, ['doctor'], { env: { MERCURY_PROXY: proxy.url } });
  const refused = doctor();
  await refused.exited;
  assert.match(refused.text(), /failed +TLS.*authority is not known/);
  const { raw, fingerprint } = new X509Certificate(fs.readFileSync(server.caFile));
  const key = `HKLM\\SOFTWARE\\Policies\\Microsoft\\SystemCertificates\\Root\\Certificates\\${fingerprint.replaceAll(':', '')}`;
  const blob = Buffer.concat([Buffer.from(new Uint32Array([32, 1, raw.length]).buffer), raw]).toString('hex');
  await wine(['reg', 'add', key, '/v', 'Blob', '/t', 'REG_BINARY', '/d', blob, '/f']).succeeds();
  t.after(() => wine(['reg', 'delete', key, '/f']).succeeds());
  assert.match(await doctor().succeeds(), /ok +Proxy[^]*ok +Sign-in/);
});

describe('a Windows teammate and a Linux one', () => {
  const cleanups = [];
  let account, clone, theirClone, mate, project, watch;
  const run = (...args) => mercury(account, args, { cwd: clone.root }).succeeds();
  const git = (...args) => wine(['cmd', '/c', 'git', ...args], { cwd: clone.root }).succeeds();
  const prints = (pattern) => settles(() => assert.match(watch.text(), pattern), PATIENCE_MS);
  const hears = (subject) =>
    eventually(() => mate.news.some(({ event }) => event.commits?.[0]?.subject === subject), subject, PATIENCE_MS);

  before(async () => {
    account = await server.account();
    mate = await startDeveloper({ after: (cleanup) => cleanups.push(cleanup) }, await server.account());
    theirClone = sharedClone([account, mate], {}, { 'src/app.txt': lines(30), 'README.md': '# Shop\n' });
    project = await mate.join(theirClone);
    clone = new Clone(path.join(scratch('repo'), 'my café'));
    theirClone.git(
      'clone',
      '-c',
      'core.autocrlf=true',
      '-c',
      'core.ignorecase=true',
      '-c',
      'core.filemode=false',
      theirClone.origin,
      clone.root,
    );
    await run('join', '--yes');
    watch = mercury(account, ['watch'], { cwd: clone.root });
    cleanups.push(watch.stop);
    await prints(/Watching shop/);
  });
  after(() => Promise.all(cleanups.map((cleanup) => cleanup())));

  test('exchange commits', async () => {
    clone.write({ 'README.md': '# Windows\r\n' });
    await git('commit', '-am', 'Windows');
    await hears('Windows');
    theirClone.commit('From Linux', { 'linux.txt': '' });
    await prints(/committed \w+ on main: From Linux/);
  });

  test('exchange checkouts, however a path is spelled', async () => {
    assert.match(await run('checkout', 'SRC\\App.txt'), /Checked out src\/app\.txt/);
    await eventually(() => project.checkouts.theirs[0]?.path === 'src/app.txt');
    assert.match(await run('undo-checkout', 'Src\\APP.txt'), /Gave up src\/app\.txt/);
    await project.checkOut(['README.md']);
    assert.match(await run('status'), /checkout +README\.md/);
  });

  test('see a conflict on both sides', async () => {
    clone.write({ 'src/app.txt': lines(30, { 5: 'windows' }).replaceAll('\n', '\r\n') });
    theirClone.write({ 'src/app.txt': lines(30, { 5: 'linux' }) });
    project.workTree.noteEdit('src/app.txt');
    await prints(/src\/app\.txt will conflict with/);
    await eventually(
      () => project.radar.overlaps.some(({ verdict }) => verdict === 'conflict'),
      'a conflict',
      PATIENCE_MS,
    );
  });

  test('hear of a commit in a work tree that is not open, which can then be removed', async () => {
    const side = path.join(scratch('repo'), 'side');
    await git('worktree', 'add', '-b', 'side', windowsPath(side));
    await git('-C', windowsPath(side), 'commit', '--allow-empty', '-m', 'Aside');
    await hears('Aside');
    await git('worktree', 'remove', windowsPath(side));
    assert.deepEqual([fs.existsSync(side), fs.existsSync(clone.file('.git/worktrees/side'))], [false, false]);
  });

  test('go on after a watched folder is deleted, and one is renamed', async () => {
    await git('switch', '-c', 'deep/topic');
    await git('switch', 'main');
    await git('branch', '-D', 'deep/topic');
    await git('mv', 'src', 'lib');
    await git('commit', '-am', 'Moved');
    await hears('Moved');
  });
});
