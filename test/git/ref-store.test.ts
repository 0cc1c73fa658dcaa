import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { test } from 'node:test';
import { readHead } from '../../src/git/refs/ref-store';
import { Repository } from '../../src/git/repository';
import { Clone } from '../support/git';

/** So many refs, in such small blocks, that a reftable has indexes of several levels. */
function crowdedClone(objectFormat) {
  const clone = Clone.empty('shop', `--object-format=${objectFormat}`);
  clone.git('config', 'reftable.blockSize', '400');
  const ids = ['One', 'Двa', `Three ${'long '.repeat(25)}`].map((subject) => clone.commit(subject));
  const updateAll = (line) => {
    const input = Array.from({ length: 300 }, (_, index) => `${line(index)}\n`).join('');
    execFileSync('git', ['update-ref', '-m', 'by a script', '--stdin'], { cwd: clone.root, input });
  };
  updateAll((index) => `create refs/heads/b/${index} ${ids[index % 2]}`);
  clone.git('pack-refs', '--all');
  updateAll((index) => (index % 100 === 1 ? `delete refs/heads/b/${index}` : `verify refs/tags/${index}`));
  clone.git('branch', '-f', 'b/150', ids[2]);
  clone.git('branch', '-m', 'b/20', 'été');
  clone.git('tag', '-a', '-m', 'Annotated', 'v1');
  clone.git('reflog', 'delete', 'HEAD@{1}');
  return clone;
}

for (const objectFormat of ['sha1', 'sha256'])
  test(`refs and logs are read as git reads them, with ${objectFormat}`, async () => {
    const clone = crowdedClone(objectFormat);
    const { refs } = await Repository.find(clone.root);
    const listed = clone.git('for-each-ref', '--format=%(refname:lstrip=2) %(objectname)', 'refs/heads').split('\n');
    assert.deepEqual([...refs.branches()].map((pair) => pair.join(' ')).sort(), listed.sort());
    for (const line of listed) assert.equal(refs.read(`refs/heads/${line.split(' ')[0]}`), line.split(' ')[1]);
    assert.deepEqual(readHead(refs), { branch: 'main', revision: clone.head() });
    for (const ref of ['HEAD', ...['main', 'b/0', 'b/150', 'b/299', 'b/99', 'été'].map((name) => `refs/heads/${name}`)])
      assert.deepEqual(
        [...refs.log(ref)].map(({ revision, time, message }) => `${revision} ${time / 1000} ${message}`),
        clone
          .git('reflog', '--date=unix', '--format=%H %gd %gs', ref)
          .replace(/ \S+@\{(\d+)\}/g, ' $1')
          .split('\n'),
      );
    for (const gone of ['refs/heads/b/101', 'refs/heads/b', 'refs/heads/zzz', 'refs/heads/ü'])
      assert.deepEqual([refs.read(gone), [...refs.log(gone)]], [undefined, []]);
  });

test('a long log is read whole, from its end', async () => {
  const clone = Clone.empty();
  const ids = [clone.commit('One'), clone.commit('Two')];
  const messages = Array.from({ length: 24 }, (_, index) => `${index} ${'x'.repeat(index * 70)}.`);
  messages.forEach((message, index) => clone.git('update-ref', '-m', message, 'HEAD', ids[index % 2]));
  const { refs } = await Repository.find(clone.root);
  assert.deepEqual([...refs.log('HEAD')].map(({ message }) => message).reverse(), [
    'commit (initial): One',
    'commit: Two',
    ...messages,
  ]);
});
