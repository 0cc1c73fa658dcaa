import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fetchRegistrationForm } from '../../src/xmpp/account/registration';
import { parseAddress } from '../../src/xmpp/core/address';
import { retryDelay } from '../../src/xmpp/core/connection';
import { findEndpoints } from '../../src/xmpp/stream/endpoints';
import { startScripted } from '../support/scripted-server';

test('an address has one spelling', () => {
  const typed = [
    'zoë@bücher.example',
    ' ZOË@Bücher.Example. ',
    'xmpp:zo%C3%AB@xn--bcher-kva.example?message',
    'zoe\u0308@bücher.example/phone',
  ];
  assert.deepEqual(new Set(typed.map(parseAddress)), new Set(['zoë@bücher.example']));
});

for (const [typed, fault] of [
  ['a@b@c', /more than one @/],
  ['a b@example.org', /may not hold spaces/],
  ['a@', /domain/],
  ['@example.org', /name before the @/],
  ['example.org', /name@example.org/],
]) {
  test(`"${typed}" is refused, with the cause`, () => assert.throws(() => parseAddress(typed), fault));
}

test('retries back off to a limit, with jitter', (t) => {
  const delays = (random) => {
    t.mock.method(Math, 'random', () => random);
    return [0, 1, 2, 2000].map((failures) => retryDelay(failures, { firstRetryMs: 500, longestRetryMs: 30_000 }));
  };
  assert.deepEqual(
    [delays(0), delays(1)],
    [
      [250, 500, 1000, 15_000],
      [500, 1000, 2000, 30_000],
    ],
  );
});

test('a domain that only declines direct TLS is tried at its own name, and one that declines all is not', async () => {
  const declining = (pattern) => async (name) =>
    pattern.test(name) ? [{ name: '.', port: 0, priority: 0, weight: 0 }] : [];
  const urlsOf = async (pattern) =>
    (await findEndpoints('example.test', declining(pattern))).endpoints.map(({ url }) => url);
  assert.deepEqual([await urlsOf(/^_xmpps/), await urlsOf(/^_xmpp/)], [['xmpp://example.test:5222'], []]);
});

test('a server that registers people on the web has its address passed on', async (t) => {
  const { account } = await startScripted(t, async (client) => {
    await client.offer('');
    await client.expect(/<\/iq>/);
    client.write(
      `<iq type='result' id='register'><query xmlns='jabber:iq:register'><instructions>Go to</instructions><x xmlns='jabber:x:oob'><url>https://example.test/join</url></x></query></iq></stream:stream>`,
    );
  });
  await assert.rejects(fetchRegistrationForm('example.test', account), /elsewhere. Go to https:\/\/example.test\/join/);
});
