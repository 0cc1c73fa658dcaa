// XEP-0045 section 7.4: a message to a room is sent when the room reflects it.
import { deferred, ignoreFailure, withDeadline, type Deferred } from '../../base/async';
import { Connection, type Lane } from '../core/connection';
import { hasCondition, StanzaError } from '../core/errors';
import type { Element } from '../core/xml';

export const ROOM_ANSWER_MS = 30_000;

export interface RoomStay {
  readonly isIn: () => boolean;
  /** Resolves once in the room, and rejects when that cannot be. */
  readonly settled: () => Promise<void>;
  readonly reenter: () => void;
}

export class RoomSender {
  private readonly reflections = new Map<string | undefined, Deferred<void>>();

  constructor(
    private readonly connection: Connection,
    private readonly room: RoomStay,
  ) {}

  async send(stanza: Element, id: string, lane?: Lane): Promise<void> {
    const progress = { isReflected: false };
    const expect = (): Deferred<void> => {
      const reflection = deferred();
      reflection.promise.then(() => (progress.isReflected = true), ignoreFailure);
      this.reflections.set(id, reflection);
      return reflection;
    };
    try {
      for (let rejoins = 0; ;) {
        // Catching up may show that the last attempt did arrive.
        expect();
        await this.room.settled();
        if (progress.isReflected) return;
        try {
          const reflection = expect();
          await this.connection.send(stanza, lane);
          await withDeadline(reflection.promise, ROOM_ANSWER_MS, StanzaError.timeout);
          return;
        } catch (error) {
          if (!this.room.isIn() && hasCondition(error, 'offline')) continue;
          if (rejoins++ > 0 || !hasCondition(error, 'not-acceptable', 'item-not-found', 'remote-server-timeout'))
            throw error;
          this.room.reenter();
        }
      }
    } finally {
      this.reflections.delete(id);
    }
  }

  /** The room has reflected a message, or refused it. */
  noteAnswer(id: string | undefined, error?: Error): void {
    const reflection = this.reflections.get(id);
    if (error) reflection?.reject(error);
    else reflection?.resolve();
  }

  /** No reflection will come until the room has been entered again. */
  noteAbsence(): void {
    for (const { reject } of this.reflections.values()) reject(new StanzaError('offline'));
  }
}
