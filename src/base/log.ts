export interface Log {
  /** For the log alone. Never pass a secret, a message's text or a remote's URL. */
  info(message: string): void;
  /** Something that the user must hear of, because work of theirs is affected. */
  problem(message: string): void;
}

export function describeError(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** "What failed: why.", with one full stop whether or not the cause brings its own. */
export function explainFailure(what: string, error: unknown): string {
  return `${what}: ${describeError(error).replace(/\.$/, '')}.`;
}

export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

/** A `catch` handler that logs what could not be done. */
export function logFailure(log: Log, what: string): (error: unknown) => undefined {
  return (error) => {
    log.info(`${what}: ${describeError(error)}`);
  };
}

/** A `catch` handler that tells the user what could not be done. */
export function reportFailure(log: Log, what: string): (error: unknown) => undefined {
  return (error) => {
    log.problem(`${what}: ${describeError(error)}`);
  };
}
