// XEP-0198 section 4: telling the server how many of its stanzas have been handled.
import type { Session } from './session';

export interface Storage {
  readonly isStored: boolean;
  whenStored(): Promise<void>;
}

/** The server must get an answer, even one that confirms nothing new. */
const LONGEST_DELAY_MS = 250;

/** A stanza counts as handled once what it brought is stored. Until then the server keeps it. */
export class Receipts {
  storage: Storage = { isStored: true, whenStored: () => Promise.resolve() };

  /** For the end of a stream, when there is no time to wait. */
  settle(session: Session): number {
    if (this.storage.isStored) session.handled = session.received;
    return session.handled;
  }

  answer(session: Session, send: (handled: number) => void): void {
    const { received, stream } = session;
    const timer = setTimeout(() => send(session.handled), LONGEST_DELAY_MS).unref();
    void this.storage.whenStored().then(() => {
      clearTimeout(timer);
      // After a resumption the server sends the same stanzas again, under the same numbers.
      if (session.stream !== stream) return;
      // The counters wrap, and answers can overtake each other.
      if ((received - session.handled) >>> 0 < 2 ** 31) session.handled = received;
      send(session.handled);
    });
  }
}
