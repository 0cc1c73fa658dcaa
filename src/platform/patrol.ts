// File events are the fast path. Some disks send none, so what is watched is also looked at every few seconds.
import { Emitter, type Event } from '../base/emitter';

/** `thorough` is for the moment that the user comes back. */
export type Round = 'routine' | 'thorough';

const INTERVAL_MS = 5000;
const rounds = new Emitter<Round>();
let listeners = 0;
let timer: NodeJS.Timeout | undefined;

/** All listeners share one timer, so that an idle process wakes once. */
export const onPatrol: Event<Round> = (listener) => {
  let subscription: ReturnType<Event<Round>> | undefined = rounds.event(listener);
  if (listeners++ === 0) timer = setInterval(() => rounds.fire('routine'), INTERVAL_MS).unref();
  return {
    dispose() {
      if (subscription && --listeners === 0) clearInterval(timer);
      subscription?.dispose();
      subscription = undefined;
    },
  };
};

export function patrolNow(round: Round = 'thorough'): void {
  rounds.fire(round);
}
