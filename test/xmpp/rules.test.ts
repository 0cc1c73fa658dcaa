import assert from 'node:assert/strict';
import { test } from 'node:test';
import { parseAddress } from '../../src/xmpp/address';
import { retryDelay } from '../../src/xmpp/connection';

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
