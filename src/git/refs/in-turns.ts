import { setImmediate as yieldToOthers } from 'node:timers/promises';

const TURN_MS = 5;

/** For reading a small file for each of what may be thousands of refs, without holding up the process. */
export async function inTurns<T>(items: Iterable<T>, action: (item: T) => unknown): Promise<void> {
  let turnBegan = performance.now();
  for (const item of items) {
    action(item);
    if (performance.now() - turnBegan < TURN_MS) continue;
    await yieldToOthers();
    turnBegan = performance.now();
  }
}
