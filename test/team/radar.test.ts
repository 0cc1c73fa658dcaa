import assert from 'node:assert/strict';
import { readFileSync, renameSync, symlinkSync } from 'node:fs';
import { afterEach, test } from 'node:test';
import { EXPIRY_MS } from '../../src/team/radar/shared-work';
import { nodeOf } from '../../src/xmpp/team/nodes';
import { befriend } from '../support/developer';
import { lines } from '../support/git';
import { startPeer } from '../support/peer';
import { CART, pair } from '../support/radar-team';
import { useServer } from '../support/servers';
import { eventually, settles, sleep } from '../support/wait';

const server = useServer();
afterEach(() => server.releaseClients());

test('an unsaved edit conflicts on both sides, marks follow my edits, and undo clears it', async (t) => {
  const [me, you] = await pair(t, server);
  you.save({ [CART]: lines(30, { 10: 'yours' }) });
  await settles(() =>
    assert.deepEqual(
      me.radar.marks.map(({ first, last, isConflict, branch }) => [first, last, isConflict, branch]),
      [[9, 9, false, 'main']],
    ),
  );
  me.type(CART, `new\nnew\n${lines(30)}`);
  await me.sees(`${CART} teammate on main: same file`);
  assert.equal(me.radar.marks[0].first, 11);
  me.type(CART, lines(30, { 11: 'adjacent' }));
  await Promise.all([me, you].map((side) => side.sees(`${CART} teammate on main: conflict`)));
  me.type(CART, lines(30, { 10: 'yours', 20: 'more' }));
  await me.sees(`${CART} teammate on main: same file`);
  me.type(CART, undefined);
  await Promise.all([me.sees(), you.sees()]);
  assert.deepEqual(
    me.dev.log.lines.filter((line) => /radar/.test(line)),
    [],
  );
});

test('a conflict outlasts the teammate’s push of other files, and still follows my edits', async (t) => {
  const [me, you] = await pair(t, server);
  you.save({ [CART]: lines(30, { 5: 'yours' }) });
  me.type(CART, lines(30, { 5: 'mine' }));
  await me.sees(`${CART} teammate on main: conflict`);
  you.clone.commit('Unrelated');
  you.clone.git('push');
  await me.catchesUpWith(you);
  await me.sees(`${CART} teammate on main: conflict`);
  assert.deepEqual(
    me.radar.marks.map(({ first, isConflict }) => [first, isConflict]),
    [[4, true]],
  );
  me.type(CART, lines(30, { 20: 'mine' }));
  await me.sees(`${CART} teammate on main: same file`);
  you.save({ [CART]: lines(30, { 6: 'yours' }) });
  await me.sees(`${CART} teammate on main: same file`);
  await settles(() => assert.equal(me.radar.marks[0].first, 5));
});

test('pushed work counts before a fetch and after it, and the radar touches nothing', async (t) => {
  const [me, you] = await pair(t, server);
  me.clone.commit('Mine', { [CART]: lines(30, { 5: 'mine' }) });
  you.clone.commit('Yours', { [CART]: lines(30, { 5: 'yours' }) });
  await me.sees(`${CART} teammate on main: conflict`);
  you.clone.git('push');
  you.save({ [CART]: lines(30, { 5: 'yours', 25: 'more' }) });
  await me.sees(`${CART} pushed on origin/main: conflict`, `${CART} teammate on main: conflict`);
  me.clone.git('fetch');
  me.type('README.md', 'unsaved');
  const state = () => [
    me.clone.git('for-each-ref'),
    me.clone.git('count-objects', '-v'),
    readFileSync(me.clone.file('.git/index'), 'hex'),
    readFileSync(me.clone.file(CART), 'utf8'),
  ];
  const before = state();
  await settles(() =>
    assert.deepEqual(
      me.radar.overlaps.map(({ member, verdict }) => [member, verdict]),
      [
        [undefined, 'conflict'],
        [you.address, 'conflict'],
      ],
    ),
  );
  await eventually(() => you.shared(me).includes('README.md'));
  assert.deepEqual(state(), before);
  me.clone.git('reset', '--hard', 'origin/main');
  await me.sees();
});

test('work that we already share is no overlap, even while its stale state is still published', async (t) => {
  const [me, you] = await pair(t, server);
  you.clone.commit('Yours', { [CART]: lines(30, { 5: 'yours' }) });
  await eventually(() => me.shared(you).length === 1);
  await you.dev.stop();
  you.clone.git('push');
  me.clone.git('pull');
  me.save({ [CART]: lines(30, { 5: 'building on yours' }) });
  await me.radar.refresh();
  await me.radar.refresh();
  assert.deepEqual([me.radar.hasChanged(CART), me.shared(you), me.radar.overlaps], [true, [CART], []]);
  const later = Date.now() + EXPIRY_MS;
  t.mock.method(Date, 'now', () => later);
  assert.deepEqual(me.shared(you), []);
});

test('amending my own pushed commit is no conflict, and a moved folder is followed', async (t) => {
  const [me, you] = await pair(t, server);
  me.clone.git('checkout', '-b', 'topic');
  me.clone.commit('One', { 'README.md': 'one\n' });
  me.clone.git('push', '-u', 'origin', 'topic');
  me.clone.write({ 'README.md': 'two\n' });
  me.clone.git('commit', '-a', '--amend', '-m', 'Two');
  await eventually(() => you.shared(me).length === 1);
  await me.sees();
  renameSync(me.clone.file('src'), me.clone.file('lib'));
  ['src', 'lib'].forEach((path) => me.radar.notePath(path));
  you.save({ [CART]: lines(31) });
  await me.sees('lib/cart.ts teammate on main: same file');
});

test('line ends follow git’s rules, so that CRLF does not make every line a change', async (t) => {
  const [me, you] = await pair(t, server);
  const crlf = (changes) => lines(30, changes).replaceAll('\n', '\r\n');
  me.clone.commit('Windows', { 'dos.txt': crlf() });
  me.clone.git('push');
  you.clone.git('pull');
  me.clone.git('config', 'core.autocrlf', 'true');
  me.save({ 'dos.txt': crlf({ 2: 'mine' }), [CART]: crlf({ 2: 'mine' }) });
  you.save({ 'dos.txt': crlf({ 20: 'yours' }), [CART]: lines(30, { 20: 'yours' }) });
  await me.sees('dos.txt teammate on main: same file', `${CART} teammate on main: same file`);
  me.type('dos.txt', crlf({ 21: 'mine' }));
  await me.sees('dos.txt teammate on main: conflict', `${CART} teammate on main: same file`);
});

test('the traffic holds no content, nothing ignored, and nothing for a contact outside the group', async (t) => {
  const [member, contact] = [
    await startPeer(server, await server.account('member')),
    await startPeer(server, await server.account('contact')),
  ];
  const [me, you] = await pair(t, server, {
    group: { ignore: ['dist/**'], branches: ['!private/**'] },
    others: [member],
  });
  await befriend(me.dev, contact);
  await me.project.published.settled();
  const subscribe = `<pubsub xmlns="http://jabber.org/protocol/pubsub"><subscribe node="${nodeOf(me.project.group.id)}" jid="ADDRESS"/></pubsub>`;
  await member.iq(me.address, 'set', subscribe.replace('ADDRESS', member.address));
  await assert.rejects(contact.iq(me.address, 'set', subscribe.replace('ADDRESS', contact.address)));
  const written = t.mock.method(me.dev.xmpp.connection, 'send');
  me.save({ [CART]: lines(30, { 3: 'hush' }), 'dist/hush.js': 'x', 'hush.env': 'x' });
  me.type('README.md', 'hush');
  await member.message(({ xml }) => /lines="2,1,1,[0-9a-f]{4}"[^>]*>src\/cart\.ts/.test(xml));
  const becomes = (files) => settles(() => assert.deepEqual(you.shared(me), files));
  await becomes(['README.md', CART]);
  me.dev.settings.radar = 'files';
  me.radar.noteSettings();
  await eventually(() => you.radar.workOf(me.address)[0].files.every(({ hunks, digest }) => !hunks && !digest));
  await me.project.setPaused(true);
  await becomes([]);
  await me.project.setPaused(false);
  await becomes(['README.md', CART]);
  me.clone.git('checkout', '-b', 'private/hush');
  await settles(() => assert.deepEqual(you.radar.workOf(me.address), []));
  assert.ok(written.mock.calls.length > 3);
  assert.doesNotMatch(
    written.mock.calls.map((call) => String(call.arguments[0])).join() + JSON.stringify(member.stanzas),
    /hush|line \d/,
  );
  assert.doesNotMatch(JSON.stringify(contact.stanzas), /cart|README|<work/);
});

test('a comparison needs the owner’s consent, and only a changed file can be asked for', async (t) => {
  const outsider = await startPeer(server, await server.account('outsider'));
  const [me, you] = await pair(t, server);
  symlinkSync(you.clone.file('.git/config'), you.clone.file('link'));
  you.clone.git('add', 'link');
  you.clone.git('commit', '-m', 'Link');
  you.save({ 'secret.env': 's' });
  you.type(CART, 'unsaved ü');
  await eventually(() => me.shared(you).length === 2 && me.dev.presence.roster.get(you.address).devices.length > 0);
  const ask = (path) => me.radar.comparisons.request(you.address, me.project.group.id, path);
  assert.equal(String(await ask(CART)), 'unsaved ü');
  for (const path of ['README.md', 'secret.env', '../x', '.git/config', 'link'])
    await assert.rejects(ask(path), /did not share/);
  await assert.rejects(
    outsider.iq(
      `${you.address}/${you.dev.xmpp.connection.resource}`,
      'get',
      `<compare xmlns="urn:mercury:cm:1" group="${me.project.group.id}">${CART}</compare>`,
    ),
    /forbidden/,
  );
  you.dev.settings.agreesToCompare = false;
  await assert.rejects(ask(CART), /did not share/);
});

test('typing starts no git per keystroke, a save reads only changed files, and idling runs nothing', async (t) => {
  const [me, you] = await pair(t, server);
  await me.radar.refresh();
  await sleep(800);
  me.spy.clear();
  for (let key = 1; key <= 200; key++) me.type(CART, lines(30, { 1: 'x'.repeat(key) }));
  await eventually(() => you.shared(me).length === 1);
  me.save({ 'README.md': 'saved' });
  await eventually(() => you.shared(me).length === 2);
  const runs = me.spy.runs();
  assert.ok(runs.length <= 5, runs.join('\n'));
  assert.deepEqual(
    runs.filter((run) => /\b(status|ls-files|diff-index)\b/.test(run)),
    [],
  );
  await sleep(300);
  me.spy.clear();
  await sleep(700);
  assert.deepEqual(me.spy.runs(), []);
});

test('a git that is too old for a trial merge still finds a conflict with pushed work', async (t) => {
  const [me, you] = await pair(t, server);
  me.spy.without('merge-tree');
  you.clone.commit('Theirs', { [CART]: lines(30, { 5: 'theirs' }) });
  you.clone.git('push');
  me.clone.git('fetch');
  me.save({ [CART]: lines(30, { 5: 'mine' }) });
  await me.sees(`${CART} pushed on origin/main: conflict`);
});
