// XEP-0313: catching up from an account's or a room's archive.
import { setTimeout as sleep } from 'node:timers/promises';
import { ignoreFailure } from '../../base/async';
import { describeError, type Log } from '../../base/log';
import type { Address } from '../core/address';
import type { Connection } from '../core/connection';
import { hasCondition } from '../core/errors';
import type { Iq } from '../core/iq';
import { fetchPage, type Page } from './archive-pages';
import type { Arrival } from './attribution';
import type { Message } from './envelope';
import type { Intake } from './intake';

const PAGE_SIZE = 250;
const FIRST_VISIT = { ownMessages: 250, roomMessages: 50, longestHoldMs: 1000 };
/** ejabberd can route a message past a session that is just starting, and show it in the archive only afterwards. */
const SECOND_LOOK_MS = 1500;
const RETRY = { firstMs: 1000, longestMs: 60_000, toldAfter: 4 };
const LASTING_REFUSALS = ['forbidden', 'not-allowed', 'not-authorized', 'feature-not-implemented', 'bad-request'];

/** How far an archive has been read. The time serves when the id has expired. */
export interface ArchivePosition {
  readonly id?: string;
  readonly time: number;
}

export interface ArchivePositions {
  get(archive: Address): ArchivePosition | undefined;
  set(archive: Address, position: ArchivePosition): void;
}

export interface ArchiveAccess {
  readonly connection: Connection;
  readonly iq: Iq;
  readonly intake: Intake;
  readonly log: Log;
  /** Absent where nothing is kept between runs, so that there is nothing to catch up with. */
  readonly positions: ArchivePositions | undefined;
}

/** What becomes of a live message. */
type Phase =
  /** It waits, so that the missed ones come first. */
  | 'holding'
  /** It is delivered, but the archive may hold earlier ones, so the stored position stays. */
  | 'behind'
  /** It is delivered, and moves the position. */
  | 'following'
  /** It is delivered, and no archive is read. */
  | 'unarchived';

/** One stay in a session or a room. */
interface Visit {
  phase: Phase;
  held: Message[];
  /** The archive ids of what has come live, until the archive has been read past them. */
  readonly heard: Set<string | undefined>;
  readonly ending: AbortController;
}

/** Delivers one archive's messages in order: live ones wait while those that were missed are fetched. */
export class ArchiveFollower {
  private visit = newVisit('unarchived');

  constructor(
    private readonly access: ArchiveAccess,
    /** For a room, which knows more of its senders. */
    private readonly attribute?: (arrival: Arrival) => Message,
  ) {
    // One with an archive id is safe there, since the stored position has not passed it.
    const holdsOnlyCopy = (): boolean => this.visit.held.some(({ archiveId, body }) => !archiveId && body);
    access.intake.addKeeper({ hasUnsaved: holdsOnlyCopy, isBehind: holdsOnlyCopy });
  }

  hold(): void {
    this.end();
    this.visit = newVisit('holding');
  }

  end(): void {
    this.visit.ending.abort();
    this.release(this.visit, 'unarchived');
  }

  receive(archive: Address, message: Message): void {
    const { phase, held, heard } = this.visit;
    const { archiveId: id, time } = message;
    if (phase === 'holding' || phase === 'behind') heard.add(id);
    if (phase === 'holding') held.push(message);
    else this.access.intake.admit(message);
    if (phase === 'following' && id) this.access.positions?.set(archive, { id, time });
  }

  /** Resolves when the hold has ended. After a failure the reading goes on behind the live messages. */
  async catchUp(archive: Address, isAvailable: () => Promise<boolean>): Promise<void> {
    const { visit } = this;
    const { positions, connection } = this.access;

    const read = async (): Promise<boolean> => {
      if (!(await isAvailable()) || !positions) return false;
      await this.readMissed(archive, positions, visit);
      return true;
    };
    const impatience = positions?.get(archive)
      ? undefined
      : setTimeout(() => this.release(visit, 'behind'), FIRST_VISIT.longestHoldMs);
    const first = read();
    await first.catch(ignoreFailure);
    clearTimeout(impatience);
    this.release(visit, 'behind');
    void this.finish(archive, visit, first, read, archive === connection.address);
  }

  private async finish(
    archive: Address,
    visit: Visit,
    first: Promise<boolean>,
    read: () => Promise<boolean>,
    needsSecondLook: boolean,
  ): Promise<void> {
    const { signal } = visit.ending;
    const readAfter = (ms: number): Promise<boolean> => sleep(ms, undefined, { signal, ref: false }).then(read);
    let attempt = first.then((isRead) => (isRead && needsSecondLook ? readAfter(SECOND_LOOK_MS) : isRead));
    for (let failures = 1; ; failures++) {
      try {
        this.release(visit, (await attempt) ? 'following' : 'unarchived');
        return;
      } catch (error) {
        if (signal.aborted || hasCondition(error, 'offline')) return;
        const isLasting = hasCondition(error, ...LASTING_REFUSALS);
        const text = `Messages that you missed may be absent: the archive of ${archive} cannot be read (${describeError(error)}).`;
        this.access.log[isLasting || failures === RETRY.toldAfter ? 'problem' : 'info'](text);
        if (isLasting) return this.release(visit, 'unarchived');
        attempt = readAfter(Math.min(RETRY.longestMs, RETRY.firstMs * 2 ** (failures - 1)));
      }
    }
  }

  private release(visit: Visit, phase: Exclude<Phase, 'holding'>): void {
    visit.phase = visit.ending.signal.aborted ? 'unarchived' : phase;
    if (visit.phase !== 'behind') visit.heard.clear();
    for (const message of visit.held.splice(0)) this.access.intake.admit(message);
  }

  private async readMissed(archive: Address, positions: ArchivePositions, visit: Visit): Promise<void> {
    const known = positions.get(archive);
    for await (const { messages, last } of known ? this.pagesAfter(archive, known) : this.latestPage(archive)) {
      visit.ending.signal.throwIfAborted();
      // On a first visit, one that the server also kept for delivery has reached no device yet, and stays news.
      const takesPlaceOfLive = known !== undefined && visit.phase === 'holding';
      const fresh = takesPlaceOfLive ? messages : messages.filter(({ archiveId }) => !visit.heard.has(archiveId));
      const ids = new Set(fresh.flatMap(({ archiveId }) => archiveId ?? []));
      visit.held = visit.held.filter(({ archiveId = '' }) => !ids.has(archiveId));
      for (const message of fresh) {
        if (!known) message.source = 'backlog';
        this.access.intake.admit(message);
      }
      const before = positions.get(archive);
      positions.set(archive, { id: last ?? before?.id, time: messages.at(-1)?.time ?? before?.time ?? 0 });
    }
  }

  /** A new machine reads only the recent part. A chat asks for the rest when the user scrolls back. */
  private async *latestPage(archive: Address): AsyncGenerator<Page> {
    const max = archive === this.access.connection.address ? FIRST_VISIT.ownMessages : FIRST_VISIT.roomMessages;
    yield await fetchPage(this.access, archive, { max, before: '' }, this.attribute);
  }

  private async *pagesAfter(archive: Address, { id, time }: ArchivePosition): AsyncGenerator<Page> {
    let query: { after?: string; since?: number } = id === undefined && time > 0 ? { since: time } : { after: id };
    for (let isComplete = false; !isComplete;) {
      try {
        const page = await fetchPage(this.access, archive, { max: PAGE_SIZE, ...query }, this.attribute);
        yield page;
        isComplete = page.isComplete;
        query = { ...query, after: page.last };
      } catch (error) {
        if (query.after === undefined || query.since !== undefined || !hasCondition(error, 'item-not-found'))
          throw error;
        query = { since: time };
      }
    }
  }
}

function newVisit(phase: Phase): Visit {
  return { phase, held: [], heard: new Set(), ending: new AbortController() };
}
