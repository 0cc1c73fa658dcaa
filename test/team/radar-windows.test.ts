// Several windows and work trees of one clone, at the moments when they could get in each other's way.
import assert from 'node:assert/strict';
import { existsSync, rmSync, utimesSync } from 'node:fs';
import { test } from 'node:test';
import { deferred } from '../../src/base/async';
import { Repository } from '../../src/git/repository';
import { History } from '../../src/team/radar/history';
import { WorkTreeReader } from '../../src/team/radar/own/work-tree-reader';
import { nodeOf } from '../../src/xmpp/team/nodes';
import { startDeveloper } from '../support/developer';
import { Clone } from '../support/git';
import { spyOnGit } from '../support/git-spy';
import { addWorkTree, cart, CART, openWindow, pair, setUpPair } from '../support/radar-team';
import { scratch } from '../support/scratch';
import { useServer } from '../support/servers';
import { eventually } from '../support/wait';

const server = useServer();

/** Holds the next call of a method until `release` is called. */
function holdNext(t, object, method) {
  const [reached, released] = [deferred(), deferred()];
  const original = object[method].bind(object);
  const { mock } = t.mock.method(object, method);
  mock.mockImplementationOnce(async (...args) => {
    reached.resolve();
    await released.promise;
    return original(...args);
  });
  return { reached: reached.promise, release: released.resolve, mock };
}

test('a window that is slow to publish leaves standing what a new window has published meanwhile', async (t) => {
  const [me, you] = await pair(t, server);
  await you.catchesUpWith(me);
  const held = holdNext(t, me.dev.xmpp.teamNodes, 'publish');
  me.type('README.md', 'mine');
  await held.reached;
  // So busy that it plans nothing anew.
  const stalled = deferred();
  t.mock.method(me.project.clone.radar.publisher, 'publish', () => stalled.promise);
  t.after(stalled.resolve);

  const second = await openWindow(t, me.account, addWorkTree(me.clone, 'second'));
  second.type(CART, 'second');
  await eventually(() => you.shared(me).includes(CART));
  held.release();
  await me.project.published.settled();
  const takenDown = held.mock.calls.flatMap(({ arguments: [, item, state] }) => (state ? [] : [item]));
  assert.doesNotMatch(takenDown.join(), /work-lines/);
});

test('a sheet that another process takes down is published again', async (t) => {
  const [me, you] = await pair(t, server);
  me.save(cart({ 5: 'mine' }));
  await you.catchesUpWith(me);
  const sheets = () => [...you.project.published.itemsOf(me.address)].filter(([, { kind }]) => kind === 'lines');
  const [[item, before]] = sheets();
  await me.dev.xmpp.teamNodes.publish(nodeOf(me.project.group.id), item, undefined);
  await eventually(() => sheets().some(([, sheet]) => sheet !== before));
  assert.deepEqual(you.shared(me), [CART]);
});

test('a teammate hears of a node whose maker ended before it could tell them', async (t) => {
  const { accounts, clones } = await setUpPair(server);
  const you = await openWindow(t, accounts[1], clones[1]);
  await you.project.published.settled();
  const first = await startDeveloper(t, accounts[0]);
  const { connection } = first.xmpp;
  const [send, telling] = [connection.send.bind(connection), deferred()];
  t.mock.method(connection, 'send', (stanza, lane) => {
    if (!stanza.getChild('opened')) return send(stanza, lane);
    telling.resolve();
    return deferred().promise;
  });
  await first.join(clones[0]);
  await telling.promise;
  await first.stop();

  const me = await openWindow(t, accounts[0], clones[0]);
  me.save(cart({ 5: 'mine' }));
  await eventually(() => you.shared(me).includes(CART));
});

test('a reading that is asked for while another fails is not lost', async (t) => {
  const [me] = await pair(t, server);
  await me.radar.refresh();
  const { mock } = t.mock.method(me.project.clone.radar.options, 'buffers', () => Promise.reject(new Error('Busy')));
  await me.radar.refresh(true);
  let asked;
  mock.mockImplementation(() => {
    mock.restore();
    asked = me.radar.refresh();
    return Promise.reject(new Error('Still busy'));
  });
  await me.radar.refresh();
  await asked;
  assert.deepEqual(
    me.radar.blindSpots.filter(({ kind }) => kind === 'failed'),
    [],
  );
});

test('a thorough look finds an edit that nothing has told of, also just after a work tree has come', async (t) => {
  const [me] = await pair(t, server);
  await me.radar.refresh();
  me.clone.write(cart({ 5: 'mine' }));
  me.project.clone.radar.noteWorkTrees();
  await me.radar.refresh(true);
  assert.ok(me.radar.hasChanged(CART));
});

test('a work tree that is being removed is not read', async (t) => {
  const [me] = await pair(t, server);
  const workTree = addWorkTree(me.clone, 'agent');
  workTree.write(cart({ 5: 'agent' }));
  me.save(cart({ 5: 'mine' }));
  await me.sees(`${CART} you in agent on agent: conflict`);
  rmSync(workTree.file('.git'));
  await me.radar.refresh(true);
  assert.deepEqual([me.radar.overlaps, me.radar.blindSpots.filter(({ kind }) => kind === 'unreadable')], [[], []]);
});

test('a work tree that must rest gets no git until git has left it alone', async (t) => {
  const clone = Clone.withOrigin(cart());
  const spy = spyOnGit();
  const repository = await Repository.find(addWorkTree(clone, 'agent').root, spy.binary);
  const history = new History(repository, scratch(), 'salt');
  t.after(() => history.dispose());
  const reader = new WorkTreeReader(repository, history);
  const read = () => reader.read(async () => new Map(), { lockMs: 0, restMs: 600_000 });

  spy.clear();
  await read();
  assert.deepEqual([spy.runs(), reader.isDue], [[], true]);
  for (const name of ['index', 'HEAD', 'logs/HEAD', 'reftable/tables.list'].map(
    (name) => `${repository.gitDir}/${name}`,
  ))
    if (existsSync(name)) utimesSync(name, 0, 0);
  await read();
  assert.deepEqual([reader.state.branch, reader.isDue], ['agent', false]);
});
