import type { Disposable } from './lifecycle';

export type Event<T> = (listener: (value: T) => unknown) => Disposable;

/** A listener that throws or rejects stops neither the sender nor the other listeners. */
export class Emitter<T = void> {
  private entries: readonly { listener: (value: T) => unknown }[] = [];

  readonly event: Event<T> = (listener) => {
    const entry = { listener };
    this.entries = [...this.entries, entry];
    return { dispose: () => (this.entries = this.entries.filter((other) => other !== entry)) };
  };

  fire(value: T): void {
    for (const { listener } of this.entries) {
      try {
        const result = listener(value);
        if (result instanceof Promise) result.catch(reportListenerError);
      } catch (error) {
        reportListenerError(error);
      }
    }
  }
}

function reportListenerError(error: unknown): void {
  console.error('Mercury: a listener failed.', error);
}

/** Resolves once `isMet` holds, checking now and after each event. Resolves to false when the time runs out. */
export function waitUntil(event: Event<unknown>, isMet: () => boolean, timeoutMs?: number): Promise<boolean> {
  if (isMet()) return Promise.resolve(true);
  return new Promise((resolve) => {
    const finish = (met: boolean): void => {
      clearTimeout(timer);
      subscription.dispose();
      resolve(met);
    };
    const timer = timeoutMs === undefined ? undefined : setTimeout(finish, timeoutMs, false);
    const subscription = event(() => {
      if (isMet()) finish(true);
    });
  });
}

export function anyOf(...events: Event<unknown>[]): Event<void> {
  return (listener) => {
    const subscriptions = events.map((event) => event(() => listener()));
    return { dispose: () => subscriptions.forEach((subscription) => subscription.dispose()) };
  };
}
