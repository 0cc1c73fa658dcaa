import type { Disposable } from '../base/lifecycle';
import type { Entry } from './entry';
import type { History } from './history';

/** Whatever the size of the history, at most `most` messages are in view. */
export const VIEWPORT = { atEnd: 60, most: 180, step: 60 };

/** The stretch of a history that one page shows. It follows the end until the user scrolls away. */
export class Viewport implements Disposable {
  private firstKey: string | undefined;

  constructor(private readonly history: History) {}

  get isAtEnd(): boolean {
    return this.firstKey === undefined;
  }

  read(): { entries: Entry[]; hasOlder: boolean; hasNewer: boolean } {
    const start = this.start();
    const { messages } = this.history.timeline;
    return {
      entries: messages.slice(start, start + VIEWPORT.most),
      hasOlder: start > 0 || this.history.hasOlder,
      hasNewer: start + VIEWPORT.most < messages.length,
    };
  }

  followEnd(): void {
    this.pin(undefined);
  }

  /** By 0 messages, it only stops following the end. */
  move(by: number): void {
    const current = this.history.timeline.messages[this.start()];
    if (!current) return;
    this.pin(current.key);
    this.history.loadUntil(({ messages }) => messages.indexOf(current) + by >= 0);
    const { messages } = this.history.timeline;
    const lastStart = by > 0 ? messages.length - VIEWPORT.most : Infinity;
    this.pin(messages[Math.max(0, Math.min(lastStart, messages.indexOf(current) + by))]?.key);
  }

  async reveal(key: string): Promise<void> {
    this.pin(key);
    await this.history.loadBackTo(key);
    if (this.firstKey === key) this.move(-VIEWPORT.step / 2);
  }

  dispose(): void {
    this.followEnd();
  }

  private start(): number {
    const pinned = this.isAtEnd ? -1 : this.history.timeline.messages.findLastIndex(({ key }) => key === this.firstKey);
    if (pinned >= 0) return pinned;
    this.history.loadUntil(({ messages }) => messages.length >= VIEWPORT.atEnd);
    return Math.max(0, this.history.timeline.messages.length - VIEWPORT.atEnd);
  }

  private pin(key: string | undefined): void {
    this.history.viewers += Number(key !== undefined) - Number(this.firstKey !== undefined);
    this.firstKey = key;
  }
}
