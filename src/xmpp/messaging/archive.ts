// XEP-0313 with XEP-0059: catching up from an account's or a room's archive.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { describeError, logFailure, type Log } from '../../base/log';
import { NS_MUC_USER } from '../contacts/presence';
import { readAddress, type Address } from '../core/address';
import type { Connection } from '../core/connection';
import { hasCondition } from '../core/errors';
import { submitForm } from '../core/forms';
import type { Iq } from '../core/iq';
import { childText, isTrue, textElement, writeTime, xml, type Element } from '../core/xml';
import { readForwarded, readMessage, type Message } from './envelope';

export const NS_ARCHIVE = 'urn:xmpp:mam:2';
const NS_PAGING = 'http://jabber.org/protocol/rsm';
const PAGE_SIZE = 250;
const ROOM_BACKLOG = 50;
const SECOND_LOOK = { afterMs: 1500, attempts: 3 };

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
  readonly log: Log;
  /** Absent where nothing is kept between runs, so that there is nothing to catch up with. */
  readonly positions: ArchivePositions | undefined;
}

type Paging = (Element | undefined)[];

interface Page {
  readonly messages: Message[];
  readonly last?: string;
  readonly isComplete: boolean;
}

/** Delivers one archive's messages in order: live ones wait while those that were missed are fetched. */
export class ArchiveFollower {
  private held: Message[] | undefined;
  private isCaughtUp = false;
  /** What has come live since catching up. Until the second look is over, the stored position must not pass a gap. */
  private unconfirmed: { readonly ids: Set<string | undefined>; position?: ArchivePosition } | undefined;

  constructor(
    private readonly access: ArchiveAccess,
    private readonly deliver: (message: Message) => void,
  ) {}

  hold(): void {
    this.release();
    this.isCaughtUp = false;
    this.unconfirmed = undefined;
    this.held = [];
  }

  receive(archive: Address, message: Message): void {
    this.unconfirmed?.ids.add(message.archiveId);
    if (this.held) return void this.held.push(message);
    this.deliver(message);
    if (!this.isCaughtUp || !message.archiveId) return;
    const position = { id: message.archiveId, time: message.time };
    if (this.unconfirmed) this.unconfirmed.position = position;
    else this.access.positions?.set(archive, position);
  }

  /** Ends the hold, whatever happens. */
  async catchUp(archive: Address, isAvailable: Promise<boolean>): Promise<void> {
    const { held } = this;
    try {
      if ((await isAvailable) && this.access.positions) {
        const delivered = await this.fetchMissed(archive, this.access.positions);
        if (held !== this.held) return;
        this.isCaughtUp = true;
        if (archive === this.access.connection.address)
          this.lookAgain(archive).catch(logFailure(this.access.log, 'A late message was not taken in'));
        this.held = held?.filter(({ archiveId }) => !archiveId || !delivered.has(archiveId));
      }
    } catch (error) {
      this.access.log.info(`The archive of ${archive} could not be read: ${describeError(error)}.`);
      if (held !== this.held) return;
    }
    this.release();
  }

  /** ejabberd can route a message past a session that is just starting, and show it in the archive only afterwards. */
  private async lookAgain(archive: Address): Promise<void> {
    let after = this.access.positions?.get(archive)?.id;
    this.unconfirmed = { ids: new Set(this.held?.map(({ archiveId }) => archiveId)) };
    const heard = this.unconfirmed;
    await sleep(SECOND_LOOK.afterMs, undefined, { ref: false });
    for (let failures = 0; heard === this.unconfirmed;) {
      const page = await this.fetchPage(archive, pageAfter(after)).catch(
        logFailure(this.access.log, 'The archive was not read again'),
      );
      if (heard !== this.unconfirmed) return;
      for (const message of page?.messages ?? []) if (!heard.ids.has(message.archiveId)) this.deliver(message);
      if (page ? isLast(page, after) : ++failures === SECOND_LOOK.attempts) {
        this.unconfirmed = undefined;
        if (page && heard.position) this.access.positions?.set(archive, heard.position);
      } else if (page) after = page.last;
      else await sleep(SECOND_LOOK.afterMs * failures, undefined, { ref: false });
    }
  }

  private release(): void {
    const held = this.held ?? [];
    this.held = undefined;
    held.forEach(this.deliver);
  }

  private async fetchMissed(archive: Address, positions: ArchivePositions): Promise<Set<string | undefined>> {
    const known = positions.get(archive);
    const onlyLatest = !known && archive !== this.access.connection.address;
    const delivered = new Set<string | undefined>();
    let after = known?.id;
    let since: number | undefined;
    for (let isComplete = false; !isComplete;) {
      const paging = onlyLatest ? [xml('max', {}, String(ROOM_BACKLOG)), xml('before')] : pageAfter(after);
      const page = await this.fetchPage(archive, paging, since).catch((error: unknown) => {
        if (after === undefined || since !== undefined || !hasCondition(error, 'item-not-found')) throw error;
      });
      if (!page) {
        after = undefined;
        since = known?.time ?? 0;
        continue;
      }
      const waiting = new Set(this.held?.map(({ archiveId }) => archiveId));
      for (const message of page.messages) {
        // One that the server also kept for delivery has reached no device yet, so it is news even on a first visit.
        if (!known && !waiting.has(message.archiveId)) message.source = 'backlog';
        if (waiting.has(message.archiveId)) delivered.add(message.archiveId);
        this.deliver(message);
      }
      isComplete = onlyLatest || isLast(page, after);
      after = page.last ?? after;
      if (known ?? isComplete)
        positions.set(archive, { id: after, time: page.messages.at(-1)?.time ?? known?.time ?? 0 });
    }
    return delivered;
  }

  private async fetchPage(archive: Address, paging: Paging, since?: number): Promise<Page> {
    const { connection, iq } = this.access;
    const own = connection.address;
    const queryid = randomUUID();
    const messages: Message[] = [];
    const collecting = connection.onMessage(({ stanza, from }) => {
      const result = stanza.getChild('result', NS_ARCHIVE);
      const forwarded =
        result?.attrs.queryid === queryid && from.address === archive && !from.resource && readForwarded(result);
      if (!forwarded || !forwarded.from) return;
      // A room's archive speaks for that room alone, and the account's for no room.
      const isRoomMessage = forwarded.stanza.attrs.type === 'groupchat';
      if (archive === own ? isRoomMessage : !isRoomMessage || forwarded.from.address !== archive) return;
      const message = readMessage(forwarded.stanza, forwarded.from, own, 'archive', forwarded.storedAt);
      message.archiveId = result.attrs.id;
      if (isRoomMessage) message.sender = recordedSender(forwarded.stanza);
      messages.push(message);
    });
    try {
      const filter = since !== undefined && submitForm({ FORM_TYPE: NS_ARCHIVE, start: writeTime(since) });
      const end = await iq.set(
        xml('query', { xmlns: NS_ARCHIVE, queryid }, filter, xml('set', { xmlns: NS_PAGING }, paging)),
        archive === own ? undefined : archive,
      );
      return {
        messages,
        last: childText(end?.getChild('set', NS_PAGING), 'last'),
        isComplete: isTrue(end?.attrs.complete),
      };
    } finally {
      collecting.dispose();
    }
  }
}

function pageAfter(id: string | undefined): Paging {
  return [xml('max', {}, String(PAGE_SIZE)), textElement('after', id)];
}

/** A server that never says so must not be asked for ever. */
function isLast({ isComplete, last }: Page, after: string | undefined): boolean {
  return isComplete || last === undefined || last === after;
}

/** The room adds one such element. Where there are two, the sender wrote one, and neither is believed. */
function recordedSender(stanza: Element): Address | undefined {
  const [record, ...others] = stanza.getChildren('x', NS_MUC_USER);
  return others.length === 0 ? readAddress(record?.getChild('item')?.attrs.jid) : undefined;
}
