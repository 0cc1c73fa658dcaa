import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Cadence } from '../../src/team/radar/cadence';

/** Plays `[time, method]` on a clock of its own, and returns when the radar read and compared. */
function play(t, script) {
  let now = 0;
  t.mock.timers.enable({ apis: ['setTimeout'] });
  t.mock.method(performance, 'now', () => now);
  const done = [];
  const cadence = new Cadence(
    () => done.push(`read ${now}`),
    () => done.push(`compare ${now}`),
  );
  while (now < 4000) {
    for (const [time, method] of script) if (time === now) cadence[method]();
    now += 10;
    t.mock.timers.tick(10);
  }
  return done;
}

const every = (ms, count, method) => Array.from({ length: count }, (_, index) => [index * ms, method]);

for (const [name, script, expected] of [
  ['edits are read when they pause', every(100, 3, 'noteEdit'), ['read 450']],
  ['edits that never pause are read all the same', every(100, 15, 'noteEdit'), ['read 1400', 'read 1650']],
  ['a reading gives way to a commit', [...every(100, 14, 'noteEdit'), [1390, 'noteHeadMove']], ['read 1540']],
  [
    'news gives way to a commit',
    [
      [0, 'noteHeadMove'],
      [20, 'noteNews'],
    ],
    ['compare 150', 'read 250'],
  ],
  ['one typist is heard at once', every(600, 3, 'noteNews'), ['compare 10', 'compare 610', 'compare 1210']],
  [
    'news that a reading has taken in needs no turn of its own',
    [
      [0, 'noteNews'],
      [0, 'forgetNews'],
    ],
    [],
  ],
])
  test(name, (t) => assert.deepEqual(play(t, script), expected));

test('a team of typists is heard at least once a second, and not much more often', (t) => {
  const times = play(t, every(50, 80, 'noteNews')).map((line) => Number(line.split(' ')[1]));
  const gaps = times.slice(1).map((time, index) => time - times[index]);
  assert.ok(Math.max(...gaps) <= 1050 && gaps.at(-1) >= 900, String(times));
});
