import assert from 'node:assert/strict';
import { test } from 'node:test';
import { collide, compose, mapLine } from '../../src/team/radar/line-ranges';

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
    const found = compose(hunks(first), hunks(second));
    assert.deepEqual(
      found.map(({ start, removed, added, digest }) => ({ start, removed, added, digest })),
      hunks(expected),
    );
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
