import assert from 'node:assert/strict';
import { test } from 'node:test';
import { readMainHistory } from '../../src/git/landed';
import { Repository } from '../../src/git/repository';
import { Clone } from '../support/git';

const LATER = Date.parse('2090-01-01T00:00Z');
const read = async (clone, since) => readMainHistory(await Repository.find(clone.root), since);

test('main’s history lists its own commits since a time, and a merge with all that it brought', async () => {
  const clone = Clone.withOrigin().withEnvironment({ GIT_COMMITTER_DATE: '2090-01-02T00:00Z' });
  clone.git('switch', '-c', 'vat');
  clone.commit('Side one', { 'a b.txt': 'a\n' });
  clone.commit('Side two', { 'café.txt': 'b\n' });
  clone.git('switch', 'main');
  clone.git('commit', '--allow-empty', '--allow-empty-message', '-m', '');
  clone.git('merge', '--no-ff', '-m', 'Merge vat', 'vat');
  clone.withEnvironment({ GIT_AUTHOR_NAME: 'Ann', GIT_AUTHOR_EMAIL: 'ann@example.test' }).commit('Direct');
  clone.git('push');
  clone.commit('Not pushed');
  const { name, branch, commits } = await read(clone, LATER);
  assert.deepEqual([name, branch], ['origin/main', 'main']);
  assert.deepEqual(
    commits.map(({ subject, author, isOwn, files }) => [subject, author, isOwn, files]),
    [
      ['Direct', 'Ann', false, ['README.md']],
      ['Merge vat', 'Dev One', true, ['a b.txt', 'café.txt']],
      ['', 'Dev One', true, []],
    ],
  );
});

test('a quiet main has no commits, and a new repository no main', async () => {
  assert.deepEqual((await read(Clone.withOrigin(), LATER)).commits, []);
  assert.equal(await read(Clone.empty(), 0), undefined);
});
