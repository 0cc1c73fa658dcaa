import assert from 'node:assert/strict';
import { test } from 'node:test';
import { collide, compose, findClashes, mapLine, subtract } from '../../src/team/radar/line-ranges';

/** From the wire's spelling: the first line, the lines removed, the lines added and a digest. */
function hunks(text) {
  return text
    .split(' ')
    .filter(Boolean)
    .map((word) => {
      const [start, removed, added, digest = ''] = word.split(',');
      return { start: Number(start), removed: Number(removed), added: Number(added), digest };
    });
}

for (const [name, one, other, expected] of [
  ['two changes of one line collide', '4,1,1,a', '4,1,1,b', true],
  ['changes of neighbouring lines collide', '4,1,1,a', '5,1,1,b', true],
  ['changes with a line between them do not collide', '4,1,1,a', '6,1,1,b', false],
  ['a change inside another collides', '2,9,0,a', '5,1,1,b', true],
  ['two insertions at one place collide', '4,0,1,a', '4,0,2,b', true],
  ['insertions a line apart do not collide', '4,0,1,a', '5,0,1,b', false],
  ['an insertion at the end of a change collides', '4,2,1,a', '6,0,1,b', true],
  ['the same change does not collide', '4,1,2,a', '4,1,2,a', false],
  ['the same text over other lines collides', '4,1,2,a', '4,2,2,a', true],
  ['changes of unknown content collide', '4,1,2', '4,1,2', true],
]) {
  test(name, () => {
    const [a, b] = hunks(`${one} ${other}`);
    assert.deepEqual([collide(a, b), collide(b, a)], [expected, expected]);
  });
}

for (const [name, first, second, expected] of [
  ['nothing and then a change is that change', '', '4,1,2,a', '4,1,2,a'],
  ['a change and then nothing is that change', '4,1,2,a', '', '4,1,2,a'],
  ['a later change moves up past an insertion', '0,0,3,a', '10,1,1,b', '0,0,3,a 7,1,1,b'],
  ['a later change moves down past a deletion', '0,3,0,a', '10,1,1,b', '0,3,0,a 13,1,1,b'],
  ['a later change above an earlier one keeps its place', '20,0,3,a', '1,1,4,b', '1,1,4,b 20,0,3,a'],
  ['a change of inserted lines is one insertion of unknown content', '4,0,3,a', '5,1,2,b', '4,0,4'],
  ['changes that touch become one', '4,1,1,a', '5,2,1,b', '4,3,2'],
  ['a later change joins the two that it spans', '2,1,1,a 6,1,2,b', '2,6,1,c', '2,5,1'],
]) {
  test(name, () => {
    assert.deepEqual(compose(hunks(first), hunks(second)), hunks(expected));
  });
}

for (const [name, line, changes, expected] of [
  ['a line above every change stays', 3, '4,0,2', 3],
  ['a line moves down past an insertion at its place', 4, '4,0,2', 6],
  ['a line moves up past a deletion', 9, '4,2,0', 7],
  ['a replaced line maps into its replacement', 5, '4,3,3', 5],
  ['a replaced line stays within a shorter replacement', 8, '4,5,2', 5],
  ['a deleted line maps to the gap', 5, '4,3,0', 4],
  ['shifts add up', 20, '0,0,3 5,2,1 30,0,9', 22],
]) {
  test(name, () => assert.equal(mapLine(line, hunks(changes)), expected));
}

for (const [name, mine, theirs, expected] of [
  ['changes that are apart make no clash', '1,1,1,a 9,1,1,b', '5,1,1,c', []],
  ['the same change makes no clash', '1,1,1,a', '1,1,1,a', []],
  ['a change that bridges two of the other side makes one clash', '1,1,1,a 5,1,1,b', '2,3,0,c', ['1-6']],
  ['separate clashes stay separate', '1,1,1,a 9,1,1,b', '1,1,1,c 10,0,1,d', ['1-2', '9-10']],
]) {
  test(name, () =>
    assert.deepEqual(
      findClashes(hunks(mine), hunks(theirs)).map(({ start, end }) => `${start}-${end}`),
      expected,
    ),
  );
}

for (const [name, whole, part, expected] of [
  ['a change less itself is nothing', '4,1,3,a', '4,1,3,a', ''],
  ['what is left moves with the shared part', '0,0,2,a 9,1,1,b', '0,0,2,a', '11,1,1,b'],
  ['a shared part that was undone is a change', '', '4,1,3,a', '4,3,1'],
  ['a shared part that was changed again is of unknown content', '4,1,2,b', '4,1,3,a', '4,3,2'],
]) {
  test(name, () => assert.deepEqual(subtract(hunks(whole), hunks(part)), hunks(expected)));
}
