import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { loadCompiled } from '../../src/store/code-cache';
import { scratch } from '../support/scratch';

/** A module that has been loaded once, with its cache written. */
function started() {
  const folder = scratch();
  const [file, cacheFile] = [path.join(folder, 'main.cjs'), path.join(folder, 'new', 'cache.bin')];
  const write = (word) => writeFileSync(file, `module.exports = require('./chunk.cjs') + '${word}'; // the end`);
  writeFileSync(path.join(folder, 'chunk.cjs'), "module.exports = 'é ';");
  write('one');
  const first = loadCompiled(file, cacheFile);
  assert.equal(first.exports, 'é one');
  first.keepCode();
  return { file, cacheFile, write, load: () => loadCompiled(file, cacheFile) };
}

test('the second start uses the bytecode of the first', () => {
  assert.deepEqual(started().load(), { exports: 'é one', keepCode: undefined });
});

test('new code of the same length runs, and not the old bytecode', () => {
  const { write, load } = started();
  write('two');
  const upgraded = load();
  assert.equal(upgraded.exports, 'é two');
  upgraded.keepCode();
  assert.deepEqual(load(), { exports: 'é two', keepCode: undefined });
});

test('a damaged cache is passed over, and written anew', () => {
  const { cacheFile, load } = started();
  const whole = readFileSync(cacheFile);
  const flipped = whole.map((byte, index) => (index === whole.length - 20 ? ~byte : byte));
  for (const damaged of [flipped, whole.subarray(0, -1), whole.subarray(0, 10), '']) {
    writeFileSync(cacheFile, damaged);
    const { exports, keepCode } = load();
    assert.equal(exports, 'é one');
    keepCode();
    assert.equal(load().keepCode, undefined);
  }
});

test('a cache that cannot be written does not keep the code from running', () => {
  const { file } = started();
  const belowFile = path.join(file, 'cache.bin');
  loadCompiled(file, belowFile).keepCode();
  assert.equal(loadCompiled(file, belowFile).exports, 'é one');
});
