import { logFailure } from '../base/log';
import type { Address } from '../xmpp/core/address';
import { entryOf, type Entry } from './entry';
import type { History } from './history';
import type { ChatServices } from './services';

/** A page may hold nothing but team events and receipts. */
const PAGES_AT_ONCE = 5;

/** Fetches what the server's archive holds of a chat from before this machine first looked. */
export class EarlierMessages {
  private state: 'unknown' | 'loading' | 'complete' | 'failed' = 'unknown';
  private oldestId: string | undefined;

  constructor(
    private readonly peer: Address,
    private readonly history: History,
    private readonly services: ChatServices,
  ) {}

  /** Clearing a history is for good. */
  get mayExist(): boolean {
    return this.state === 'unknown' && this.services.presence.isOnline && !this.history.timeline.clearing;
  }

  noteNewSession(): void {
    if (this.state === 'failed') this.state = 'unknown';
  }

  async load(): Promise<void> {
    this.history.loadUntil(() => false);
    if (!this.mayExist) return;
    this.state = 'loading';
    this.state =
      (await this.fetch().catch(logFailure(this.services.log, 'Earlier messages were not fetched'))) ?? 'failed';
  }

  private async fetch(): Promise<'unknown' | 'complete'> {
    const { xmpp, accepts } = this.services;
    this.oldestId ??= this.history.timeline.messages.find(({ archiveId }) => archiveId)?.archiveId;
    for (let pages = 1; ; pages++) {
      const page = await xmpp.messages.earlier(this.peer, this.oldestId);
      const entries = page?.messages.filter(accepts).flatMap((message) => entryOf(message, undefined) ?? []) ?? [];
      await this.history.addOlder(entries);
      this.oldestId = page?.first;
      if (!page || page.isComplete) return 'complete';
      if (pages === PAGES_AT_ONCE || entries.some(isMessage)) return 'unknown';
    }
  }
}

function isMessage({ target }: Entry): boolean {
  return target === undefined;
}
