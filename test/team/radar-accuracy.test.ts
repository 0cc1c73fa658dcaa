import assert from 'node:assert/strict';
import { test } from 'node:test';
import { measureVerdicts, SHAPE_NAMES } from '../support/edit-pairs';

test('the verdict agrees with git merge-tree on seeded pairs of edits', async (t) => {
  // The largest shape is left to the benchmark.
  const tally = await measureVerdicts(
    SHAPE_NAMES.filter((name) => name !== '1,000 files'),
    1,
  );
  t.diagnostic(JSON.stringify(tally));
  assert.ok(tally.found > 300 && tally.clean > 300, 'both verdicts are well represented');
  assert.ok(tally.recall >= 0.995 && tally.precision >= 0.99, tally.wrong.join('\n'));
});
