// File events are the fast path. Some disks send none, so what is watched is also looked at in rounds.
import { Emitter, type Event } from '../base/emitter';

/** `thorough` is for the moment that the user comes back. */
export type Round = 'routine' | 'thorough';

const INTERVAL_MS = { alert: 5000, resting: 60_000 };
const ROUNDS_BEFORE_REST = 12;
const rounds = new Emitter<Round>();
let listeners = 0;
let quietRounds = 0;
let timer: NodeJS.Timeout | undefined;

/** All listeners share one timer, so that an idle process wakes once. */
export const onPatrol: Event<Round> = (listener) => {
  let subscription: ReturnType<Event<Round>> | undefined = rounds.event(listener);
  if (listeners++ === 0) planRound('alert');
  keepPatrolAlert();
  return {
    dispose() {
      if (subscription && --listeners === 0) clearTimeout(timer);
      subscription?.dispose();
      subscription = undefined;
    },
  };
};

export function patrolNow(round: Round = 'thorough'): void {
  keepPatrolAlert();
  rounds.fire(round);
}

/** For whoever sees a change, or cannot count on events. After a minute without this call, rounds come once a minute. */
export function keepPatrolAlert(): void {
  if (quietRounds >= ROUNDS_BEFORE_REST && listeners > 0) planRound('alert');
  quietRounds = 0;
}

function planRound(pace: keyof typeof INTERVAL_MS): void {
  clearTimeout(timer);
  timer = setTimeout(makeRound, INTERVAL_MS[pace]).unref();
}

function makeRound(): void {
  planRound(++quietRounds < ROUNDS_BEFORE_REST ? 'alert' : 'resting');
  rounds.fire('routine');
}
