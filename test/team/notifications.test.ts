import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { afterEach, describe, test } from 'node:test';
import { promisify } from 'node:util';
import { groupFile, sharedClone, startDeveloper } from '../support/developer';
import { Clone, lines } from '../support/git';
import { startPeer } from '../support/peer';
import { startProxy } from '../support/proxy';
import { useServer } from '../support/servers';
import { eventually, settles, sleep } from '../support/wait';

const server = useServer();
afterEach(() => server.releaseClients());

async function team(t, fields = {}) {
  const account = await server.account();
  const peer = await startPeer(server, await server.account('peer'));
  const clone = sharedClone([account, peer], fields);
  const dev = await startDeveloper(t, account);
  const project = await dev.join(clone);
  const name = account.address.split('@')[0];
  const heard = () =>
    peer.bodies().map((body) => body.replace(`[shop] ${name} `, '').replace(/\b[0-9a-f]{7}\b/g, 'REV'));
  /** All that the peer has been told, once the sender has nothing left to tell. */
  const drained = async (sender = project) => {
    await sender.catchUp();
    assert.ok(await sender.clone.courier.flush(10_000));
    await peer.sync();
    return heard();
  };
  return { account, peer, clone, dev, project, name, heard, drained };
}

describe('a plain client', () => {
  test('reads each operation in the body, and a program in the event', async (t) => {
    const { peer, clone, name, heard, drained } = await team(t);
    const step = async (action, count = 1) => {
      const before = heard().length;
      action();
      await eventually(() => heard().length === before + count, `${count} more after ${heard()}`);
    };
    await step(() => clone.git('checkout', '-b', 'topic'));
    clone.write({ 'docs/отчёт 1.md': 'x\n' });
    await step(() => clone.git('add', '.'));
    await step(() => clone.commit('Mail <a@example.org> & @all \x02', { 'src/cart.ts': lines(31, { 2: 'two' }) }));
    await step(() => clone.git('commit', '--amend', '-m', 'Round totals', '--author', 'Zoë <z@example.test>'));
    await step(() => clone.git('tag', 'v1'));
    await step(() => clone.git('push', '-u', 'origin', 'topic'));
    await step(() => clone.git('checkout', 'main'));
    await step(() => clone.git('merge', 'topic'));
    await step(() => clone.git('reset', '--hard', 'HEAD~1'));
    await step(() => clone.git('push', '--force', 'origin', 'main:topic'));
    await step(() => clone.git('push', 'origin', ':topic'));
    assert.deepEqual(await drained(), [
      'switched from main to topic',
      'added docs/отчёт 1.md on topic',
      'committed REV on topic: Mail <a@example.org> & @all\ndocs/отчёт 1.md, src/cart.ts (+3 -1)',
      'amended REV on topic: Round totals\ndocs/отчёт 1.md, src/cart.ts (+3 -1)\nWritten by Zoë',
      'tagged REV as v1',
      'pushed the new branch origin/topic with 1 commit\nREV Round totals (Zoë)',
      'switched from topic to main',
      'merged topic into main, now at REV',
      'reset main to REV (was REV)',
      'force-pushed origin/topic from REV to REV',
      'deleted the branch origin/topic (was REV)',
    ]);
    const [first] = peer.messages().filter(({ body }) => body);
    assert.equal(first.body, `[shop] ${name} switched from main to topic`);
    assert.match(first.xml, /<event xmlns="urn:mercury:cm:1" (?=[^>]*kind="switch")(?=[^>]*\bid=")[^>]*project="shop"/);
    assert.ok(!JSON.stringify(peer.stanzas).includes(clone.root));
  });

  test('gets one message for 5,000 files, and five subjects of a long push', async (t) => {
    const { clone, project, drained } = await team(t);
    await project.setPaused(true);
    for (let count = 1; count <= 8; count++) clone.commit(`Step ${count}`);
    await project.setPaused(false);
    clone.git('push');
    clone.write(
      Object.fromEntries(
        Array.from({ length: 5000 }, (_, index) => [`many/${String(index).padStart(4, '0')}.txt`, `${index}`]),
      ),
    );
    clone.git('add', 'many');
    assert.deepEqual(await drained(), [
      'pushed 8 commits to origin/main\nREV Step 8\nREV Step 7\nREV Step 6\nREV Step 5\nREV Step 4\nand 3 more',
      'added 5,000 files on main\nmany/0000.txt, many/0001.txt, many/0002.txt, many/0003.txt, many/0004.txt and 4,995 more',
    ]);
  });

  test('gets a scripted flood as a few messages that count every commit', async (t) => {
    const { clone, heard } = await team(t);
    await promisify(execFile)(
      'sh',
      ['-c', 'for n in $(seq 60); do git commit -q --allow-empty -m "Auto $n"; sleep 0.02; done'],
      { cwd: clone.root },
    );
    await settles(() =>
      assert.equal(
        heard().reduce((total, body) => total + Number(/^made (\d+)/.exec(body)?.[1] ?? 1), 0),
        60,
      ),
    );
    // On a busy machine one scan can find ten commits before the flood shows.
    assert.ok(heard().length < 20, heard().join('\n'));
  });
});

describe('what is never told', () => {
  test('work from before joining, or done while paused', async (t) => {
    const { clone, project, drained } = await team(t);
    clone.commit('Before the pause');
    await project.setPaused(true);
    clone.commit('Paused', { 'secret.txt': 's' });
    clone.write({ 'staged.txt': 's' });
    clone.git('add', '.');
    await project.setPaused(false);
    await project.leave();
    clone.git('commit', '-m', 'Outside');
    await project.join(project.file.require());
    clone.commit('After');
    assert.ok(!(await drained()).join().match(/Paused|secret|staged|Outside/));
    assert.match((await drained()).at(-1), /After/);
  });

  test('an excluded branch, an ignored path, a kind that is not listed, and the password of a remote', async (t) => {
    const { peer, clone, project, drained } = await team(t, {
      branches: ['**', '!private/**'],
      ignore: ['dist/**', '*.key'],
      events: ['add', 'checkout', 'switch', 'commit', 'merge', 'push'],
    });
    clone.git('checkout', '-b', 'private/hush');
    clone.commit('Work', { 'src/cart.ts': 'x\n' });
    await project.checkOut(['README.md']);
    await project.radar.refresh();
    clone.git('push', 'origin', 'private/hush');
    clone.git('checkout', 'main');
    clone.commit('Only output', { 'dist/hush.js': '1' });
    clone.commit('Rebuild dist/hush.js for https://me:hush@example.test/x', {
      'dist/hush.js': '2',
      'a/hush.key': 'k',
      'README.md': 'r\n',
    });
    clone.git('merge', '--no-ff', 'origin/private/hush');
    clone.git('tag', 'unlisted');
    await project.catchUp();
    clone.git('push');
    await project.radar.refresh();
    const told = await drained();
    assert.deepEqual(told.slice(0, 3), [
      'switched to main',
      'committed REV on main: Rebuild … for https://example.test/x\nREADME.md (+1 -1)',
      'merged into main, now at REV',
    ]);
    assert.match(told[3], /^pushed 4 commits/);
    assert.doesNotMatch(JSON.stringify(peer.stanzas), /hush|unlisted|Only output/);
  });

  test('anything, by a clone that has not joined or to a contact outside the group', async (t) => {
    const account = await server.account();
    const stranger = await startPeer(server, await server.account('stranger'));
    const dev = await startDeveloper(t, account);
    const [proposed, unrelated] = [sharedClone([account, stranger]), Clone.withOrigin()];
    const project = await dev.open(proposed);
    await dev.open(unrelated);
    proposed.commit('Mine');
    await sleep(400);
    await stranger.sync();
    assert.deepEqual(stranger.from(account.address), []);
    assert.deepEqual(project.proposal.changes, []);
    assert.ok(!existsSync(unrelated.file('.git/mercury')));
  });
});

describe('delivery', () => {
  test('work done while closed is told at the next start, with its time, and summarised when long', async (t) => {
    const { account, peer, clone, dev, drained } = await team(t);
    await dev.stop();
    process.env.GIT_COMMITTER_DATE = `${Math.floor(Date.now() / 1000) - 600} +0000`;
    clone.commit('While closed');
    delete process.env.GIT_COMMITTER_DATE;
    const again = await startDeveloper(t, account);
    assert.match((await drained(await again.open(clone)))[0], /While closed\n.*\nAt \d{4}-.* UTC$/);
    const time = Date.parse(/<event [^>]*time="([^"]+)"/.exec((await peer.message(/While closed/)).xml)[1]);
    assert.ok(Math.abs(Date.now() - 600_000 - time) < 60_000);
    await again.stop();
    for (let count = 0; count < 15; count++) clone.commit(`Step ${count}`, { [`new${count}.txt`]: `${count}` });
    const told = await drained(await (await startDeveloper(t, account)).open(clone));
    assert.deepEqual(
      told.slice(1).map((body) => body.split('\n')[0]),
      ['added 15 files on main', 'made 15 commits on main'],
    );
  });

  test('two windows on one repository announce once, and two on one account keep one copy', async (t) => {
    const [sender, receiver] = [await server.account(), await server.account()];
    const clone = sharedClone([sender, receiver]);
    const first = await startDeveloper(t, sender);
    await first.join(clone);
    await (await startDeveloper(t, sender, { storage: first.storage })).open(clone);
    const left = await startDeveloper(t, receiver);
    const right = await startDeveloper(t, receiver, { storage: left.storage });
    const wire = await startPeer(server, receiver);
    for (const subject of ['One', 'Two', 'Three']) {
      clone.commit(subject);
      await wire.message(new RegExp(subject));
    }
    await sleep(300);
    assert.equal(wire.bodies().length, 3);
    for (const window of [left, right])
      assert.deepEqual([window.kinds(), window.news.length], [['commit', 'commit', 'commit'], 3]);
    assert.equal(
      (
        await Promise.all([left, right].map((window) => window.alerts.claim(window.news, ({ event }) => event.id)))
      ).flat().length,
      3,
    );
    assert.deepEqual([first.chats.all, left.chats.all], [[], []]);
  });

  test('a member who was offline gets it later, unless delivery is online-only; my phone gets no copy', async (t) => {
    const [sender, absent] = [await server.account(), await server.account()];
    const dev = await startDeveloper(t, sender);
    const phone = await startPeer(server, sender);
    await phone.run('c["xep_0280"].enable()');
    for (const delivery of ['store', 'online-only']) {
      const clone = sharedClone([sender, absent], { delivery });
      const project = await dev.join(clone);
      clone.commit(`By ${delivery}`);
      await project.catchUp();
      await project.clone.courier.flush(5000);
    }
    await dev.xmpp.roster.fetch();
    const late = await startDeveloper(t, absent);
    await settles(() =>
      assert.deepEqual(
        late.news.map(({ event }) => event.commits[0].subject),
        ['By store'],
      ),
    );
    assert.ok(late.activity.isRequest(late.activity.entries[0]), 'held as a request, since this user has not joined');
    await phone.sync();
    assert.doesNotMatch(JSON.stringify(phone.stanzas), /By store/);
  });

  test('a work tree goes on announcing after another has paused and resumed', async (t) => {
    const { clone, dev, peer, project } = await team(t);
    const linked = new Clone(`${clone.root}-topic`);
    clone.git('worktree', 'add', '-b', 'topic', linked.root);
    await dev.open(linked);
    await project.setPaused(true);
    await project.setPaused(false);
    linked.commit('First');
    await peer.message(/on topic: First/);
  });

  test('a bounce names the member and the cause', async (t) => {
    const account = await server.account();
    const clone = sharedClone([account, `nobody@${server.domain}`]);
    const dev = await startDeveloper(t, account);
    await dev.join(clone);
    clone.commit('Lost');
    const { bounce } = await eventually(() => dev.activity.entries[0]);
    assert.deepEqual(bounce, {
      member: `nobody@${server.domain}`,
      reason: 'the address does not exist, or does not accept this',
    });
    assert.deepEqual(dev.chats.all, []);
  });

  test('a member removed while an event waits does not get it', async (t) => {
    const proxy = await startProxy(server.port);
    t.after(proxy.stop);
    const account = await server.account();
    const [stays, goes] = [
      await startPeer(server, await server.account()),
      await startPeer(server, await server.account()),
    ];
    const clone = sharedClone([account, stays, goes]);
    const dev = await startDeveloper(t, { ...account, server: proxy.url });
    const project = await dev.join(clone);
    proxy.setDown(true);
    await eventually(() => !dev.presence.isOnline);
    clone.commit('Waiting');
    await eventually(() => project.clone.outbox.queue.length === 1);
    clone.write({ '.mercury.json': groupFile([account, stays]) });
    await eventually(() => project.membership.teammates.length === 1);
    proxy.setDown(false);
    await stays.message(/Waiting/);
    await goes.sync();
    assert.deepEqual(goes.bodies(), []);
  });

  test('an unknown kind is kept by its body, under the name of its sender', async (t) => {
    const { peer, dev, account } = await team(t);
    const event = `<message to="${account.address}" type="chat"><body>[shop] boss deployed</body><event xmlns="urn:mercury:cm:1" kind="deploy" id="1" project="shop" from="boss@example.test"><file>../../x</file></event></message>`;
    await peer.raw(event + event);
    await peer.sync();
    await settles(() =>
      assert.deepEqual(
        dev.news.map(({ from, body, event }) => [from, body, event.files]),
        [[peer.address, '[shop] boss deployed', []]],
      ),
    );
  });
});
