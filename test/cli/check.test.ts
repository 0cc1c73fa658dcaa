import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { describe, test } from 'node:test';
import { promisify } from 'node:util';
import { projectRoot } from '../../scripts/lib/processes.mjs';
import { commandLine, records, variablesOf } from '../support/command-line';
import { startProxy } from '../support/proxy';
import { addWorkTree, CART, cart, openWindow, setUpPair } from '../support/radar-team';
import { useServer } from '../support/servers';
import { eventually } from '../support/wait';

const server = useServer();
const CLI = path.join(projectRoot, 'dist', 'cli.cjs');

/** I have only the command line. The teammate has pushed a change of line 5 to a branch. */
async function setUp(t, others = []) {
  const { accounts, clones } = await setUpPair(server, { others });
  const cliIn = (folder, env?) => commandLine((stop) => t.after(stop), CLI, accounts[0], folder, env);
  await cliIn(clones[0].root).run('join', '--yes');
  const you = await openWindow(t, accounts[1], clones[1]);
  you.clone.git('checkout', '-b', 'tax');
  you.clone.commit('Tax', cart({ 5: 'yours' }));
  you.clone.git('push', 'origin', 'tax');
  await eventually(() => you.shared(you).includes(CART));
  const check = async (...args) => {
    const { code, out } = await cliIn(clones[0].root).run('check', ...args);
    return [code, out];
  };
  return { you, check, cliIn, clone: clones[0], account: accounts[0] };
}

describe('mercury check', () => {
  test('a file that only a teammate changes is clear, and their lines are told', async (t) => {
    const { you, cliIn, clone } = await setUp(t);
    const { code, out } = await cliIn(clone.file('src')).run('check', 'cart.ts');
    assert.deepEqual([code, out], [0, `changing   ${CART}  ${you.address} on tax, line 5\nclear\n`]);
  });

  test('a conflict among my changes exits 5, with its lines as JSON', async (t) => {
    const { you, check, clone } = await setUp(t);
    clone.write({ [CART]: `new\n${cart({ 5: 'mine' })[CART]}` });
    const [code, out] = await check('--json');
    const lines = [{ first: 6, last: 6, isConflict: true }];
    const change = {
      type: 'change',
      path: CART,
      owner: 'teammate',
      member: you.address,
      branch: 'tax',
      verdict: 'conflict',
      lines,
    };
    assert.deepEqual([code, records(out)], [5, [change, { type: 'result', outcome: 'conflict' }]]);
    assert.deepEqual(await check('README.md'), [0, 'clear\n']);
  });

  test('a teammate’s checkout exits 5', async (t) => {
    const { you, check } = await setUp(t);
    await you.project.checkOut(['README.md'], 'rewording');
    await you.project.published.settled();
    assert.deepEqual(await check('README.md'), [5, `checkout   README.md  ${you.address}, just now: rewording\n`]);
  });

  test('a member whose work cannot be seen exits 3', async (t) => {
    const { check } = await setUp(t, ['plain@example.test']);
    assert.deepEqual(await check(), [3, 'unseen     plain@example.test shares no work with the radar\n']);
  });

  test('without the server it exits 3, and still finds a conflict with my other work tree', async (t) => {
    const { cliIn, clone } = await setUp(t);
    const proxy = await startProxy(server.port);
    await proxy.stop();
    const offline = cliIn(clone.root, { MERCURY_SERVER: proxy.url });
    clone.write({ 'README.md': 'mine\n' });
    assert.equal((await offline.run('check')).code, 3);
    addWorkTree(clone, 'agent').write({ 'README.md': 'agent\n' });
    const { code, out } = await offline.run('check');
    assert.deepEqual(
      [code, out],
      [5, 'conflict   README.md  your work tree agent, line 1\nunseen     You are offline\n'],
    );
  });

  test('the manual’s pre-commit hook stops a conflicting commit, and lets another through', async (t) => {
    const { clone, account } = await setUp(t);
    const [, hook] = /```sh\n(#!\/bin\/sh\n[^`]*)```/.exec(readFileSync('docs/command-line.md', 'utf8'));
    writeFileSync(
      clone.file('.git/hooks/pre-commit'),
      hook.replace('mercury check', `'${process.execPath}' '${CLI}' check`),
      { mode: 0o755 },
    );
    const env = { ...process.env, ...variablesOf(account) };
    const commit = () => promisify(execFile)('git', ['commit', '-am', 'Mine'], { cwd: clone.root, env });
    clone.write(cart({ 5: 'mine' }));
    await assert.rejects(commit(), /conflict +src\/cart\.ts/);
    clone.write(cart({ 20: 'mine' }));
    await commit();
    assert.equal(clone.git('log', '-1', '--format=%s'), 'Mine');
  });
});
