// Puts what several logs tell into one order. They count whole seconds, and each keeps its own order.
import type { Operation } from './operation';

const second = ({ time }: Operation): number => Math.floor(time / 1000);

const orderOf = (operation: Operation): number =>
  ('order' in operation ? operation.order : undefined) ?? Number.MAX_SAFE_INTEGER;

/** Of two work trees or branches. Within one second, a move comes before another that builds on it. */
export function interleave(first: readonly Operation[], other: readonly Operation[]): Operation[] {
  const merged: Operation[] = [];
  const [left, right] = [[...first], [...other]];
  while (left[0] && right[0]) {
    const lead = second(left[0]) - second(right[0]);
    const takesRight = lead > 0 || (lead === 0 && buildsOn(left[0], right));
    merged.push(...(takesRight ? right : left).splice(0, 1));
  }
  return [...merged, ...left, ...right];
}

function buildsOn(operation: Operation, others: readonly Operation[]): boolean {
  const used = operation.kind === 'add' ? [] : [operation.revision, operation.previous];
  return others.some((other) => other.kind === 'commit' && used.includes(other.revision));
}

/** Within one second, a tag or push follows the move of HEAD that made its commit. */
export function placeAmong(moves: readonly Operation[], others: readonly Operation[]): Operation[] {
  const placed = others
    .toSorted((a, b) => second(a) - second(b) || orderOf(a) - orderOf(b))
    .map((other) => {
      const maker = moves.findIndex(
        (move) => move.kind === 'commit' && 'revision' in other && move.revision === other.revision,
      );
      const earlier = moves.findLastIndex((move) =>
        maker < 0 ? second(move) <= second(other) : second(move) < second(other),
      );
      return { other, after: Math.max(maker, earlier) };
    });
  const following = (index: number): Operation[] =>
    placed.flatMap(({ other, after }) => (after === index ? [other] : []));
  return [...following(-1), ...moves.flatMap((move, index) => [move, ...following(index)])];
}
