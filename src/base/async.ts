import type { Disposable } from './lifecycle';

export interface Deferred<T> {
  readonly promise: Promise<T>;
  readonly resolve: (value: T) => void;
  readonly reject: (error: Error) => void;
}

export function deferred<T = void>(): Deferred<T> {
  let settle!: Omit<Deferred<T>, 'promise'>;
  const promise = new Promise<T>((resolve, reject) => (settle = { resolve, reject }));
  return { promise, ...settle };
}

/** Rejects with `lateError()` unless `work` has settled in time. */
export async function withDeadline<T>(work: Promise<T>, timeoutMs: number, lateError: () => Error): Promise<T> {
  const late = deferred<never>();
  const timer = setTimeout(() => late.reject(lateError()), timeoutMs);
  return Promise.race([work, late.promise]).finally(() => clearTimeout(timer));
}

/** For text that tells an age or a day. */
export function everyMinute(action: () => unknown): Disposable {
  const timer = setInterval(action, 60_000).unref();
  return { dispose: () => clearInterval(timer) };
}

/** Runs an action once calls have paused for `quietMs`, and at the latest `maxWaitMs` after the first. */
export class Debouncer implements Disposable {
  private timer: NodeJS.Timeout | undefined;
  private firstCall = 0;
  /** Of the last call since the timer was set. Setting a timer for each call would slow a flood of them. */
  private laterCall: number | undefined;
  private disposed = false;

  constructor(
    private readonly action: () => unknown,
    private readonly quietMs: number,
    private readonly maxWaitMs = Infinity,
  ) {}

  get isPending(): boolean {
    return this.timer !== undefined;
  }

  readonly schedule = (): void => {
    if (this.disposed) return;
    if (this.timer) {
      // With a fixed wait a later call changes nothing, and a flood of them need not read the clock.
      if (this.quietMs < this.maxWaitMs) this.laterCall = performance.now();
    } else {
      this.firstCall = performance.now();
      this.wait(Math.min(this.quietMs, this.maxWaitMs));
    }
  };

  flush(): void {
    if (!this.timer) return;
    this.cancel();
    this.action();
  }

  cancel(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
  }

  dispose(): void {
    this.disposed = true;
    this.cancel();
  }

  private wait(ms: number): void {
    this.laterCall = undefined;
    this.timer = setTimeout(() => {
      const due = Math.min((this.laterCall ?? -Infinity) + this.quietMs, this.firstCall + this.maxWaitMs);
      const rest = due - performance.now();
      if (rest > 0) this.wait(rest);
      else this.flush();
    }, ms);
  }
}

/** Runs a task one at a time. Requests made during a run share one further run. */
export class SerialTask {
  private running: Promise<void> | undefined;
  private next: Promise<void> | undefined;

  constructor(
    private readonly task: () => Promise<void>,
    private readonly onError: (error: unknown) => void,
  ) {}

  /** Resolves, and never rejects, when a run that began after this call has ended. */
  readonly run = (): Promise<void> => {
    if (this.running) {
      return (this.next ??= this.running.then(() => {
        this.next = undefined;
        return this.run();
      }));
    }
    this.running = Promise.resolve()
      .then(this.task)
      .catch(this.onError)
      .finally(() => (this.running = undefined));
    return this.running;
  };

  readonly trigger = (): void => void this.run();
}

/** For a `catch` where failure has a harmless meaning, such as "the server lacks this". */
export function ignoreFailure(): undefined {
  return undefined;
}
