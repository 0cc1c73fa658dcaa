// Waiting for a file that someone else has, without blocking the process.
import { setTimeout as sleep } from 'node:timers/promises';
import { ignoreFailure } from '../base/async';
import { BusyError } from './storage-error';

/** Longer than a dead holder's lock takes to age out. */
const PATIENCE_MS = 35_000;
const LONGEST_PAUSE_MS = 200;

/** By file, the end of the steps that wait for it. */
const lines = new Map<string, Promise<unknown>>();

/**
 * Runs `step` before returning, unless it or an earlier step on `file` has to wait. While it throws a BusyError it is
 * run again, so it must leave nothing half done.
 */
export async function inTurn<T>(file: string, step: () => T): Promise<T> {
  const done = tryNow(file, step);
  if (done) return done.value;
  const deadline = Date.now() + PATIENCE_MS;
  const turn = Promise.resolve(lines.get(file)).then(() => keepTrying(step, deadline));
  const end = turn.catch(ignoreFailure).finally(() => {
    if (lines.get(file) === end) lines.delete(file);
  });
  lines.set(file, end);
  return turn;
}

/** Undefined when `step` would have to wait. */
export function tryNow<T>(file: string, step: () => T): { value: T } | undefined {
  if (lines.has(file)) return undefined;
  try {
    return { value: step() };
  } catch (error) {
    if (error instanceof BusyError) return undefined;
    throw error;
  }
}

/** Resolves when the steps that now wait have run or failed. */
export async function waitingSteps(): Promise<void> {
  await Promise.all(lines.values());
}

async function keepTrying<T>(step: () => T, deadline: number): Promise<T> {
  for (let pause = 1; ; pause = Math.min(pause * 2, LONGEST_PAUSE_MS)) {
    try {
      return step();
    } catch (error) {
      if (!(error instanceof BusyError) || Date.now() > deadline) throw error;
    }
    await sleep(pause);
  }
}
