import assert from 'node:assert/strict';
import { test } from 'node:test';
import { commitPage, withoutSecrets } from '../../src/git/remotes';

for (const [remote, told, page] of [
  [
    'https://token@github.com/team/shop.git',
    'https://github.com/team/shop.git',
    'https://github.com/team/shop/commit/abc',
  ],
  [
    'git@gitlab.example.test:team/shop.git',
    'git@gitlab.example.test:team/shop.git',
    'https://gitlab.example.test/team/shop/-/commit/abc',
  ],
  ['ssh://me:secret@git.example.test:2222/shop', 'ssh://git.example.test:2222/shop', undefined],
  ['/home/me/shop', undefined, undefined],
  ['C:\\work\\shop', undefined, undefined],
  ['file:///srv/shop.git', undefined, undefined],
]) {
  test(`the remote ${remote}`, () =>
    assert.deepEqual([withoutSecrets(remote), told && commitPage(told, 'abc')], [told, page]));
}
