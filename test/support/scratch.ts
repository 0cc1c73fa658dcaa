import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';

const root = realpathSync(mkdtempSync(path.join(os.tmpdir(), 'mercury-test-')));
process.on('exit', () => rmSync(root, { recursive: true, force: true, maxRetries: 3 }));

export const scratch = (name = 'dir') => mkdtempSync(path.join(root, `${name}-`));

export function recordingLog() {
  const log = {
    lines: [],
    problems: [],
    info: (message) => {
      log.lines.push(message);
      if (process.env.MERCURY_TEST_LOG) console.log(`log: ${message}`);
    },
    problem: (message) => {
      log.problems.push(message);
      log.info(message);
    },
  };
  return log;
}

/** Collects what an event fires. */
export function record(event) {
  const fired = [];
  event((value) => fired.push(value));
  return fired;
}

/** mulberry32: small, and the same on every machine. */
export function seeded(seed) {
  const next = () => {
    seed = (seed + 0x6d2b79f5) | 0;
    let mixed = Math.imul(seed ^ (seed >>> 15), 1 | seed);
    mixed = (mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed)) ^ mixed;
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
  const below = (limit) => Math.floor(next() * limit);
  return { next, below, pick: (items) => items[below(items.length)] };
}
