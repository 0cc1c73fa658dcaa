import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { groupFile, sharedClone, startDeveloper } from '../support/developer';
import { Clone } from '../support/git';
import { eventually, settles, sleep } from '../support/wait';

const [ME, A, B, C] = ['me', 'a', 'b', 'c'].map((name) => `${name}@example.test`);
const offline = (t, address = ME) => startDeveloper(t, { address }, { signIn: false });

async function joined(t, fields = {}) {
  const clone = sharedClone([ME, A, B], fields);
  const dev = await offline(t);
  const project = await dev.join(clone);
  const pushByTeammate = (members, changed = fields) => {
    const other = clone.fork();
    other.commit('Change the group', { '.mercury.json': groupFile(members, changed) });
    other.git('push');
  };
  return { clone, dev, project, membership: project.membership, pushByTeammate };
}

test('a removal that is pulled applies at once, and an addition waits for a click', async (t) => {
  const { clone, project, membership, pushByTeammate } = await joined(t);
  pushByTeammate([ME, A, C]);
  clone.git('pull');
  clone.commit('Next');
  await settles(() =>
    assert.deepEqual(
      project.clone.outbox.queue.map(({ to }) => to),
      [[A], [A]],
    ),
  );
  assert.deepEqual(project.proposal.changes, [`adds ${C}`]);
  assert.deepEqual(
    [await membership.claimOffer(project.proposal.changes), await membership.claimOffer(project.proposal.changes)],
    [true, false],
  );
  await project.join(project.proposal.group);
  assert.deepEqual([membership.teammates, project.proposal], [[A, C], undefined]);
  assert.ok(!project.clone.outbox.queue.some(({ event }) => event.kind === 'share'));
});

test('a removal pulled while closed applies, even when the user has since left that branch', async (t) => {
  const { clone, dev, pushByTeammate } = await joined(t);
  await dev.stop();
  clone.git('branch', 'old');
  pushByTeammate([ME, A]);
  clone.git('pull');
  clone.git('checkout', 'old');
  assert.deepEqual((await (await offline(t)).open(clone)).membership.teammates, [A]);
});

test('a removal applies on coming back to a branch that was moved meanwhile', async (t) => {
  const { clone, project, membership, pushByTeammate } = await joined(t);
  clone.git('checkout', '-b', 'topic');
  await project.catchUp();
  pushByTeammate([ME, A]);
  clone.git('fetch', 'origin', 'main:main');
  clone.git('checkout', 'main');
  await settles(() => assert.deepEqual(membership.teammates, [A]));
});

test('switching branches changes nothing, and the group works on a branch without the file', async (t) => {
  const { clone, dev, project: first } = await joined(t);
  dev.projects.close(first);
  const other = clone.fork();
  other.commit('Theirs', { '.mercury.json': groupFile([ME, C], { ignore: ['**'] }) });
  other.git('push', 'origin', 'main:stranger');
  clone.git('fetch');
  const project = await dev.open(clone);
  const before = project.group;
  for (const target of ['stranger', 'main', 'origin/stranger', 'main']) {
    clone.git('checkout', target);
    await sleep(target === 'main' ? 20 : 400);
  }
  clone.git('checkout', '-b', 'bare', 'HEAD~1');
  clone.commit('Still told');
  await settles(() => assert.deepEqual(project.clone.outbox.queue.at(-1).event.commits[0].subject, 'Still told'));
  assert.deepEqual([project.group, project.clone.outbox.queue.at(-1).to], [before, [A, B]]);
});

const CHANGES = [
  ['fewer events', { events: ['add', 'commit'] }, { events: ['commit'] }, { events: ['commit'] }, []],
  ['other events', { events: ['add'] }, { events: ['commit'] }, { events: [] }, ['also announces commit']],
  ['fewer branches', {}, { branches: ['main'] }, { branches: [['main']] }, []],
  ['more branches', { branches: ['main'] }, {}, { branches: [['main']] }, ['may share more branches']],
  [
    'another exclusion',
    { branches: ['!a/**'] },
    { branches: ['!b/**'] },
    { branches: [['!a/**'], ['!b/**']] },
    ['may share more branches'],
  ],
  ['more ignored', { ignore: ['a'] }, { ignore: ['a', 'b'] }, { ignore: [['a', 'b']] }, []],
  [
    'an exception to what is ignored',
    { ignore: ['a'] },
    { ignore: ['a', '!a/b'] },
    { ignore: [['a']] },
    ['ignores fewer paths'],
  ],
  ['a room', {}, { room: 'r@rooms.test' }, { room: undefined }, ['sends to the room r@rooms.test']],
  ['stored delivery', { delivery: 'online-only' }, {}, { delivery: 'online-only' }, ['has the server store events']],
];
for (const [name, before, after, inForce, waiting] of CHANGES) {
  test(`an edit to ${name} narrows at once and widens only by a click`, async (t) => {
    const { clone, project, membership } = await joined(t, before);
    clone.write({ '.mercury.json': groupFile([ME, A, B], after) });
    await project.workTree.review.review();
    assert.deepEqual(Object.fromEntries(Object.keys(inForce).map((key) => [key, membership.group[key]])), inForce);
    assert.deepEqual(project.proposal?.changes ?? [], waiting);
  });
}

test('a broken or newer file leaves the accepted group in force, and is not overwritten', async (t) => {
  const { clone, project, membership } = await joined(t);
  for (const [text, fault] of [
    ['{\n<<<<<<< HEAD\n"members": []\n}', /line 2: Resolve this merge conflict/],
    ['{"version": 3, "members": []}', /newer Mercury/],
    ['{"members": [\n"a@b@c"]}', /line 2.*more than one @/],
  ]) {
    clone.write({ '.mercury.json': text });
    await assert.rejects(project.editMembers([{ member: { address: C } }]), fault);
    assert.deepEqual([membership.teammates, readFileSync(clone.file('.mercury.json'), 'utf8')], [[A, B], text]);
  }
});

test('being removed ends the membership, and consent does not pass to another account', async (t) => {
  const { clone, project, pushByTeammate } = await joined(t);
  assert.equal((await (await offline(t, A)).open(clone)).group, undefined);
  pushByTeammate([A, B]);
  clone.git('pull');
  await eventually(() => project.group === undefined);
});

test('sharing writes the file, joins and invites; editing applies only the user’s own change', async (t) => {
  const clone = Clone.empty();
  clone.git('remote', 'add', 'origin', 'https://me:token@git.example.test/team/shop.git');
  const project = await (await offline(t)).open(clone);
  await project.share([{ address: A }]);
  assert.deepEqual(JSON.parse(readFileSync(clone.file('.mercury.json'), 'utf8')), {
    version: 1,
    id: project.group.id,
    project: 'shop',
    members: [ME, A],
  });
  clone.write({ '.mercury.json': groupFile([ME, A, 'slipped-in@example.test'], { id: project.group.id }) });
  await project.editMembers([{ member: { address: B, name: 'Bee' } }, { address: A, member: { address: C } }]);
  assert.deepEqual(
    project.group.members.map(({ address, name }) => name ?? address),
    [ME, C, 'Bee'],
  );
  assert.deepEqual(
    project.clone.outbox.queue.map(({ event, to }) => [event.kind, event.url, to]),
    [[A], [C, B]].map((to) => ['share', 'https://git.example.test/team/shop.git', to]),
  );
});
