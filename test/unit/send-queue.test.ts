import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { xml } from '../../src/xmpp/core/xml';
import { SendQueue } from '../../src/xmpp/stream/send-queue';

/** Plays steps, and returns the ids in the order written and what became of each. */
async function play(steps) {
  const queue = new SendQueue();
  const written = [];
  const outcomes = {};
  const wire = { write: (text) => written.push(/id="(\w+)"/.exec(text)[1]), requestAck() {} };
  const add =
    (name, type, lane) =>
    (id, size = 0) =>
      queue.add(xml(name, { id, type }, 'x'.repeat(size)), lane, true).then(
        () => (outcomes[id] = 'sent'),
        ({ condition }) => (outcomes[id] = condition),
      );
  const actions = {
    chat: add('message', 'chat', 'prompt'),
    bulk: add('message', 'chat', 'bulk'),
    room: add('message', 'groupchat', 'prompt'),
    iq: add('iq', 'get', 'prompt'),
    ack: (count) => queue.confirm(Number(count)),
    cut: () => queue.detach(),
    link: () => queue.attach(wire),
    end: () => queue.endSession(),
    signOut: () => queue.clear(),
    tooLarge: () => queue.failLargest(),
  };
  queue.attach(wire);
  for (const step of steps.split(', ')) {
    const [action, ...args] = step.split(' ');
    actions[action](...args);
    await nextTurn();
  }
  return [written.join(' '), outcomes];
}

for (const [name, steps, written, outcomes] of [
  ['a stanza is sent when it is acknowledged', 'chat a, chat b, ack 1', 'a b', { a: 'sent' }],
  ['a count beyond what was written confirms nothing', 'chat a, ack 5', 'a', {}],
  [
    'resuming repeats what was not confirmed, in order',
    'chat a, chat b, cut, chat c, ack 1, link',
    'a b b c',
    { a: 'sent' },
  ],
  [
    'only direct messages outlive a session',
    'iq a, chat b, room c, cut, end, link, ack 1',
    'a b c b',
    { a: 'offline', b: 'sent', c: 'offline' },
  ],
  ['chat overtakes bulk', 'bulk a 3000, bulk b, chat c, ack 1', 'a c b', { a: 'sent' }],
  ['a stanza over the limit is never written', 'chat a 300000', '', { a: 'policy-violation' }],
  ['an unstated limit fails the largest', 'chat a, chat b 20000, tooLarge', 'a b', { b: 'policy-violation' }],
  ['but none that every server must take', 'chat a 5000, tooLarge', 'a', {}],
  ['signing out fails all', 'chat a, cut, bulk b, signOut', 'a', { a: 'offline', b: 'offline' }],
]) {
  test(`the send queue: ${name}`, async () => assert.deepEqual(await play(steps), [written, outcomes]));
}
