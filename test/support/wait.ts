import { setTimeout as sleep } from 'node:timers/promises';

export { sleep };

/** Resolves with the first truthy result of `check`. A throw, such as a failed assertion, counts as "not yet". */
export async function eventually(check, what = String(check), timeoutMs = 15_000) {
  let failure;
  for (const deadline = Date.now() + timeoutMs; Date.now() < deadline; await sleep(15)) {
    try {
      const result = await check();
      if (result) return result;
    } catch (error) {
      failure = error;
    }
  }
  throw new Error(`Timed out waiting for ${what}${failure ? `\n${failure.message}` : ''}`);
}

/** Repeats assertions until they hold. */
export function settles(assertions, timeoutMs?) {
  return eventually(async () => (await assertions(), true), 'assertions to hold', timeoutMs);
}
