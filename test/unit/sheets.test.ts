import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { deflateRawSync } from 'node:zlib';
import fc from 'fast-check';
import { digest } from '../../src/base/text';
import { Inbox } from '../../src/team/radar/sharing/inbox';
import { SheetItems } from '../../src/team/radar/sharing/pacing';
import { readSheet, writeSheet } from '../../src/xmpp/team/sheet';
import { splitRecords, unpackPages } from '../../src/xmpp/team/sheet-parts';
import { readPath } from '../../src/xmpp/team/values';

const BASE = '81d0e77a02bc';
const fileOf = (index, version = 0) => ({
  path: `src/${index} ü.ts`,
  status: 'modified',
  digest: digest(`${index} ${version}`, 8),
});
const recordsOf = (files) =>
  writeSheet({
    merged: [],
    lines: [{ id: 'a', kind: 'open', commits: [], time: 0, views: [{ base: [BASE], files, moves: [], omitted: 0 }] }],
  });
const filesIn = ({ lines }) => lines[0].line.views[0].files.map(({ path, digest: mark }) => `${path} ${mark}`);

/** Time passes only when the test says so. */
function publisher(t) {
  t.mock.timers.enable({ apis: ['setTimeout', 'Date'], now: 1_000_000 });
  const items = new SheetItems(() => undefined);
  return (files) => {
    assert.ok(items.set('slot', recordsOf(files), undefined));
    t.mock.timers.tick(60_000);
    return items.items;
  };
}

test('one edit of a large sheet sends a small head, and no page', (t) => {
  const publish = publisher(t);
  const files = Array.from({ length: 1000 }, (_, index) => fileOf(index));
  const first = publish(files);
  const edited = [fileOf(0, 1), ...files.slice(2)];
  const second = publish(edited);
  assert.deepEqual(
    [...second.keys()].filter((slot) => second.get(slot) !== first.get(slot)),
    ['slot'],
  );
  assert.ok(second.size > 1 && second.get('slot').records.length < 200);
  assert.deepEqual(
    filesIn(new Inbox().read('ann', second, true)),
    edited.map(({ path, digest: mark }) => `${path} ${mark}`),
  );
});

test('a sheet whose pages are missing is still arriving, and the last whole one stands', (t) => {
  const [publish, inbox] = [publisher(t), new Inbox()];
  const before = filesIn(inbox.read('ann', publish([fileOf(0)]), true));
  const head = publish(Array.from({ length: 100 }, (_, index) => fileOf(index))).get('slot');
  const work = inbox.read('ann', new Map([['slot', head]]), true);
  assert.deepEqual([work.isArriving, filesIn(work)], [true, before]);
});

test('records that would need too many pages are refused', () => {
  const files = Array.from({ length: 5000 }, (_, index) => ({ ...fileOf(index), path: digest(String(index), 60) }));
  assert.equal(new SheetItems(() => undefined).set('slot', recordsOf(files), undefined), false);
});

test('pages that unpack to too much are refused', () => {
  const data = deflateRawSync(`{"a":"${'x'.repeat(3_000_000)}"}`).toString('base64');
  assert.equal(unpackPages([{ data }]), undefined);
});

test('the protocol page’s sheet reads as it says', () => {
  const [, text] = /<lines [^>]*>([^<]*)<\/lines>/.exec(readFileSync('docs/radar-protocol.md', 'utf8'));
  const [line, main] = readSheet(splitRecords(text)).lines;
  assert.deepEqual(
    [line.branch, line.commits, line.views[0].files[0].hunks.length, main.kind],
    ['tax', ['ada8684fcb58'], 2, 'main'],
  );
});

test('whatever the records hold, each path stays inside the repository and each commit is an id', () => {
  const word = fc.oneof(
    fc.string(),
    fc.constantFrom('../x', '.git/config', '/0', '--all', 'a\nHEAD', BASE, 'renamed', 'open', 'main', '1,2,3,ab'),
  );
  const field = fc.constantFrom('kind', 'tip', 'fork', 'time', 'moves', 'rest', 'status', 'from', 'lines', 'was');
  const value = fc.oneof(
    word,
    fc.jsonValue({ maxDepth: 1 }),
    fc.dictionary(field, fc.oneof(word, fc.integer(), fc.array(fc.tuple(word, word)))),
  );
  const key = fc.oneof(
    word.map((name) => `a ${BASE} ${name}`),
    word.map((name) => `a ${name}`),
    fc.constantFrom('a', 'a commits', 'merged'),
  );
  const sound = [...recordsOf([fileOf(0)])].map(([name, json]) => [name, JSON.parse(json)]);
  const holds = (damage) => {
    const { lines, merged } = readSheet(new Map([...sound, ...damage]));
    const views = lines.flatMap((line) => line.views);
    const ids = [
      ...merged,
      ...lines.flatMap(({ tip = BASE, commits }) => [tip, ...commits]),
      ...views.flatMap(({ base }) => base),
    ];
    const paths = views.flatMap(({ files, moves }) => [
      ...files.flatMap(({ path, from = path }) => [path, from]),
      ...moves.flat().filter(Boolean),
    ]);
    return ids.every((id) => /^[0-9a-f]+$/.test(id)) && paths.every(readPath);
  };
  fc.assert(fc.property(fc.array(fc.tuple(key, value), { maxLength: 5 }), holds), { seed: 1, numRuns: 500 });
});
