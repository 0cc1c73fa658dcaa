import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Inbox } from '../../src/team/radar/sharing/inbox';

const BASE = 'a'.repeat(12);
const recordsOf = (id) => ({
  [id]: { kind: 'open', time: 1, fork: BASE },
  [`${id} ${BASE}`]: {},
  [`${id} ${BASE} a file`]: { digest: '01', lines: '1,1,1,aa' },
});
const FIRST = { ...recordsOf('one'), ...recordsOf('two') };

for (const [change, records, files] of [
  ['an edit', { [`two ${BASE} a file`]: { digest: '02' } }, ['a file 02']],
  ['a new file', { [`two ${BASE} b`]: { digest: '03' } }, ['a file 01', 'b 03']],
  ['a file that is gone', { [`two ${BASE} a file`]: undefined }, []],
])
  test(`${change} renews its own line of work, and no other`, () => {
    const inbox = new Inbox();
    const [before, after] = [FIRST, { ...FIRST, ...records }].map((all) => {
      const head = { kind: 'lines', time: Date.now(), pages: [], records: JSON.stringify(all) };
      return inbox.read('ann@example.test', new Map([['item', head]]), true).lines.map(({ line }) => line);
    });
    assert.equal(after[0], before[0]);
    assert.deepEqual(
      after[1].views[0].files.map(({ path, digest }) => `${path} ${digest}`),
      files,
    );
  });
