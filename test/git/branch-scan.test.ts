import assert from 'node:assert/strict';
import { test } from 'node:test';
import { movesOfBranch } from '../../src/git/operations/moves/branch-scan';
import { Repository } from '../../src/git/repository';
import { Clone } from '../support/git';

test('a library’s commit is found behind an amend in the second of the last look', async () => {
  const clone = Clone.withOrigin();
  const seen = clone.commitUnlogged('Seen');
  const unseen = clone.commitUnlogged('Unseen');
  clone.git('commit', '--amend', '-m', 'Amended');
  const { refs } = await Repository.find(clone.root);
  const [amend] = refs.log('refs/heads/main');
  const moves = movesOfBranch(refs, 'main', clone.head(), { tips: { main: seen }, time: amend.time + 500 });
  assert.deepEqual(
    moves.map(({ kind, previous, revision }) => [kind, previous, revision]),
    [
      ['unknown', seen, unseen],
      ['commit', unseen, clone.head()],
    ],
  );
});
