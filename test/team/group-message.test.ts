import assert from 'node:assert/strict';
import { test } from 'node:test';
import { messageEachMember } from '../../src/team/group/group-message';
import { startSealedPair } from '../support/encryption';
import { startPeer } from '../support/peer';
import { useServer } from '../support/servers';
import { startPair } from '../support/team';
import { eventually, settles } from '../support/wait';

const server = useServer();

test('each member gets it, and one who cannot is named', async (t) => {
  const { one, two, mine } = await startPair(t, server, {}, ['nobody@example.test']);
  const unreached = await messageEachMember(one, mine, 'Lunch?');
  await settles(() => assert.deepEqual(two.texts(one.address), ['[shop] Lunch?']));
  assert.deepEqual([...unreached.keys()], ['nobody@example.test']);
});

test('what a member had written stays unread', async (t) => {
  const { one, two, mine } = await startPair(t, server);
  two.chats.with(one.address).send('Have you seen this?');
  const chat = one.chats.with(two.address);
  await eventually(() => chat.summary.unread === 1);
  await messageEachMember(one, mine, 'Lunch?');
  assert.deepEqual([chat.summary.unread, chat.unread.map(({ body }) => body)], [1, ['Have you seen this?']]);
});

test('in a sealed group it is encrypted even with chat encryption off, or not sent', async (t) => {
  const plain = await startPeer(server, await server.account('plain'));
  const { one, two, mine } = await startSealedPair(t, server, {}, [plain]);
  one.choice.mode = 'off';
  const unreached = await messageEachMember(one, mine, 'Lunch?');
  for (const [reader, other] of [
    [two, one],
    [one, two],
  ])
    assert.equal((await reader.heard(other.address, '[shop] Lunch?')).protection, 'encrypted');
  assert.deepEqual([...unreached], [[plain.address, 'they have no device that can decrypt yet']]);
  await plain.sync();
  assert.doesNotMatch(plain.bodies().join(), /Lunch/);
});
