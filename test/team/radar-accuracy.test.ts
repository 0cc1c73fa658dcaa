import assert from 'node:assert/strict';
import { test } from 'node:test';
import { measureVerdicts } from '../support/edit-pairs';

test('the verdict agrees with git merge-tree on seeded pairs of edits', async (t) => {
  const { wrong, ...figures } = await measureVerdicts(400);
  t.diagnostic(JSON.stringify(figures));
  assert.ok(figures.found > 120 && figures.clean > 120, 'both verdicts are well represented');
  assert.ok(figures.recall >= 0.99 && figures.precision >= 0.95, wrong.join('\n'));
});
