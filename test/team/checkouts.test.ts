import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { afterEach, describe, test } from 'node:test';
import { deservesToast } from '../../src/team/activity/quiet';
import { nodeOf } from '../../src/xmpp/team/nodes';
import { befriend, sharedClone, startDeveloper } from '../support/developer';
import { Clone, lines } from '../support/git';
import { startPeer } from '../support/peer';
import { onBothServers, useServer } from '../support/servers';
import { eventually, settles, sleep } from '../support/wait';

const checkedOut = (project) => project.checkouts.theirs.map(({ path }) => path);
const readNode = (peer, owner, project) =>
  peer.iq(
    owner.address,
    'get',
    `<pubsub xmlns="http://jabber.org/protocol/pubsub"><items node="${nodeOf(project.group.id)}"/></pubsub>`,
  );

async function pair(t, server, fields = {}, others = []) {
  const accounts = [await server.account(), await server.account()];
  const clone = sharedClone([...accounts, ...others], fields);
  const [one, two] = [await startDeveloper(t, accounts[0]), await startDeveloper(t, accounts[1])];
  const theirClone = clone.fork();
  return { one, two, clone, theirClone, mine: await one.join(clone), theirs: await two.join(theirClone) };
}

onBothServers('checkouts', (server) => {
  afterEach(() => server.releaseClients());

  test('reach members, follow a rename, and end with a commit or an undo', async (t) => {
    const { one, two, clone, mine, theirs } = await pair(t, server);
    await mine.checkOut([''], 'tidying');
    await settles(() => assert.deepEqual(checkedOut(theirs), ['.mercury.json', 'README.md', 'src/cart.ts']));
    assert.deepEqual([theirs.checkouts.theirs[0].note, theirs.checkouts.theirs[0].holder], ['tidying', one.address]);
    clone.git('mv', 'src/cart.ts', 'src/basket.ts');
    await mine.undoCheckout(['.mercury.json']);
    await settles(() => assert.deepEqual(checkedOut(theirs), ['README.md', 'src/basket.ts']));
    clone.write({ 'README.md': 'new\n' });
    await mine.checkIn(['README.md'], '--not an option');
    assert.equal(clone.git('status', '--short'), 'R  src/cart.ts -> src/basket.ts');
    await settles(() => assert.deepEqual(checkedOut(theirs), ['src/basket.ts']));
    clone.git('commit', '-m', 'Rename');
    await settles(() =>
      assert.deepEqual([checkedOut(theirs), two.kinds()], [[], ['checkout', 'undo-checkout', 'commit', 'commit']]),
    );
    await settles(() =>
      assert.deepEqual(
        [one.presence.roster.get(two.address).availability, two.presence.roster.get(one.address).availability],
        ['available', 'available'],
      ),
    );
    await assert.rejects(mine.checkOut(['missing.ts']), /missing\.ts is not under version control/);
    assert.deepEqual([...one.log.problems, ...two.log.problems], []);
  });

  test('outlive their holder’s session, reach a later sign-in, and show a double checkout to both', async (t) => {
    const { one, two, clone, theirClone, mine } = await pair(t, server);
    await two.stop();
    await mine.checkOut(['README.md']);
    await mine.published.settled();
    await one.stop();
    const theirs = await (await startDeveloper(t, two.account)).open(theirClone);
    await settles(() => assert.deepEqual(checkedOut(theirs), ['README.md']));
    await theirs.checkOut(['README.md']);
    const restarted = await (await startDeveloper(t, one.account)).open(clone);
    await settles(() =>
      assert.deepEqual(
        [restarted, theirs].map(({ checkouts }) => checkouts.contested.length),
        [1, 1],
      ),
    );
    await restarted.leave();
    await settles(() => assert.deepEqual(checkedOut(theirs), []));
  });

  test('of a clone that is gone can be cleared from another', async (t) => {
    const { one, clone, mine, theirs } = await pair(t, server);
    await mine.checkOut(['README.md']);
    await settles(() => assert.deepEqual(checkedOut(theirs), ['README.md']));
    one.projects.close(mine);
    const fresh = await one.join(clone.fork());
    await settles(() =>
      assert.deepEqual(
        fresh.checkouts.mineElsewhere.map(({ path }) => path),
        ['README.md'],
      ),
    );
    await fresh.published.clearOtherClones();
    await settles(() => assert.deepEqual([checkedOut(theirs), fresh.checkouts.mineElsewhere], [[], []]));
  });

  test('are closed to the rest of the roster and to a removed member', async (t) => {
    const [member, contact] = [
      await startPeer(server, await server.account('member')),
      await startPeer(server, await server.account('contact')),
    ];
    const { one, mine, theirs } = await pair(t, server, {}, [member]);
    await befriend(one, contact);
    await mine.checkOut(['README.md']);
    await mine.published.settled();
    assert.match(await readNode(member, one, mine), /README\.md/);
    await member.iq(
      one.address,
      'set',
      `<pubsub xmlns="http://jabber.org/protocol/pubsub"><subscribe node="${nodeOf(mine.group.id)}" jid="${member.address}"/></pubsub>`,
    );
    await mine.editMembers([{ address: member.address }]);
    await mine.checkOut(['src/cart.ts']);
    await settles(() => assert.deepEqual(checkedOut(theirs), ['README.md', 'src/cart.ts']));
    for (const outsider of [member, contact]) {
      await assert.rejects(readNode(outsider, one, mine), /forbidden|not-allowed/);
      assert.doesNotMatch(JSON.stringify(outsider.stanzas), /cart\.ts/);
    }
    assert.doesNotMatch(JSON.stringify(contact.stanzas), /README|shop/);
  });

  test('a group’s room is private, follows the members, and keeps events for those who were away', async (t) => {
    const [account, later] = [await server.account(), await server.account()];
    const [member, outsider] = [
      await startPeer(server, await server.account('member')),
      await startPeer(server, await server.account('outsider')),
    ];
    const clone = Clone.withOrigin();
    const dev = await startDeveloper(t, account);
    const project = await dev.open(clone);
    const room = await dev.rooms.privateAddressFor('shop');
    await project.share([{ address: member.address }, { address: later.address }], room);
    assert.equal((await member.message(/shared this project/)).groupchat_invite.jid, room);
    assert.equal((await outsider.joinRoom(room, 'out')).type, 'error');
    assert.notEqual((await member.joinRoom(room, 'in')).type, 'error');
    clone.commit('Share', { '.mercury.json': readFileSync(clone.file('.mercury.json')) });
    clone.git('push');
    const away = await startDeveloper(t, later);
    const awayClone = clone.fork();
    await away.join(awayClone);
    await eventually(() => away.xmpp.rooms.get(room).state.kind === 'in');
    await away.stop();
    clone.commit('Through the room');
    assert.equal((await member.message(/committed.*Through the room/)).type, 'groupchat');
    const back = await startDeveloper(t, later, { storage: away.storage });
    await back.open(awayClone);
    await settles(() =>
      assert.deepEqual(
        back.news.filter(({ event }) => event.commits[0]?.subject === 'Through the room').map(({ from }) => from),
        [account.address],
      ),
    );
    await project.editMembers([{ address: member.address }, { member: { address: outsider.address } }]);
    clone.commit('After the change');
    await eventually(() => back.news.some(({ event }) => event.commits[0]?.subject === 'After the change'));
    await member.sync();
    assert.doesNotMatch(member.bodies().join(), /After the change/);
    assert.notEqual((await outsider.joinRoom(room, 'now')).type, 'error');
    assert.deepEqual([dev.log.problems, back.chats.all], [[], []]);
  });
});

describe('on a server without PEP, rooms or an archive', () => {
  const server = useServer('Prosody', {
    without: ['pep', 'bookmarks', 'vcard4', 'vcard_legacy', 'muc', 'mam', 'http_file_share'],
  });

  test('events and chat still arrive, and what is off says why', async (t) => {
    const { one, two, clone, mine } = await pair(t, server, { room: `shop@conference.${server.domain}` });
    await mine.checkOut(['README.md']);
    clone.commit('Still here');
    one.chats.with(two.address).send('hello');
    await settles(() => assert.deepEqual([two.kinds(), two.texts(one.address)], [['checkout', 'commit'], ['hello']]));
    assert.match(mine.published.offReason, /server lacks private PEP/);
    assert.match(one.log.problems.join(), /room .* cannot be used.*each member directly/);
    await assert.rejects(one.rooms.browse(), /no room service/);
    await assert.rejects(one.chats.with(two.address).sendFile({ name: 'a', size: 1 }), /no upload service/);
  });
});

describe('what the board keeps back', () => {
  const server = useServer();

  test('a name given on an excluded branch, a rename that was undone, and a work tree that is gone', async (t) => {
    const { one, clone, mine, theirs } = await pair(t, server, { branches: ['!private/**'] });
    await mine.checkOut(['src/cart.ts']);
    await settles(() => assert.deepEqual(checkedOut(theirs), ['src/cart.ts']));
    clone.git('checkout', '-b', 'private/x');
    clone.git('mv', 'src/cart.ts', 'src/hush.ts');
    await mine.catchUp();
    await mine.published.settled();
    await sleep(200);
    assert.deepEqual([mine.checkouts.mine[0].path, checkedOut(theirs)], ['src/hush.ts', ['src/cart.ts']]);
    clone.git('reset', '--hard');
    await eventually(() => mine.checkouts.mine[0].path === 'src/cart.ts');
    const linked = new Clone(`${clone.root}-topic`);
    clone.git('worktree', 'add', '-b', 'topic', linked.root);
    const other = await one.open(linked);
    const branches = () => theirs.radar.workOf(one.address).map(({ branch }) => branch);
    await settles(() => assert.deepEqual(branches(), ['topic']));
    one.projects.close(other);
    clone.git('worktree', 'remove', linked.root);
    await mine.published.settled();
    await settles(() => assert.deepEqual(branches(), []));
  });

  test('a checkout that was still unsent when sharing was paused', async (t) => {
    const { one, mine, theirs } = await pair(t, server);
    await one.presence.signOut();
    await mine.checkOut(['README.md']);
    await mine.setPaused(true);
    await one.signIn();
    await mine.published.settled();
    await sleep(200);
    assert.deepEqual(checkedOut(theirs), []);
    await mine.setPaused(false);
    await settles(() => assert.deepEqual(checkedOut(theirs), ['README.md']));
  });
});

describe('toasts', () => {
  const server = useServer();

  test('come for commits, pushes and files of mine, unless muted', async (t) => {
    const { one, two, clone, theirClone, mine, theirs } = await pair(t, server);
    theirClone.write({ 'src/cart.ts': lines(31) });
    theirs.radar.notePath('src/cart.ts');
    await theirs.radar.refresh();
    await mine.checkOut(['README.md']);
    await mine.checkOut(['src/cart.ts']);
    clone.git('checkout', '-b', 'wip/x');
    clone.commit('Work', { 'new.txt': 'n' });
    await mine.catchUp();
    clone.git('push', 'origin', 'wip/x');
    await eventually(() => two.news.length === 6);
    const toasts = (...mutes) =>
      two.news
        .filter((entry) => deservesToast(entry, theirs, mutes))
        .map(({ event }) => event.kind)
        .join();
    assert.equal(toasts({}, { project: 'other' }), 'checkout,commit,push');
    assert.deepEqual(
      [
        { kind: 'push' },
        { branch: 'wip/**' },
        { project: 'shop' },
        { person: one.address.toUpperCase(), kind: 'commit' },
      ].map((rule) => toasts(rule)),
      ['checkout,commit', 'checkout', '', 'checkout,push'],
    );
  });
});
