import { sameJson } from '../../base/collections';
import type { Disposable } from '../../base/lifecycle';
import type { SharedWork } from '../../xmpp/team/state';
import type { PublishedState } from '../state/published-state';
import { sizeOf } from './shared-work';

/** A fifth of what Prosody lets a client send by default, and two thirds of ejabberd's allowance. */
const BYTES_PER_MS = 2;

/** Publishes work in progress when it has changed, at a pace that leaves room for chat. */
export class WorkPublisher implements Disposable {
  /** What teammates have been shown, or are about to be. */
  current: Omit<SharedWork, 'time'> | undefined;
  private hasPublished = false;
  private quietUntil = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly published: PublishedState,
    private readonly worktree: string,
  ) {}

  /** Taking work down never waits, nor does a change that `isUrgent` marks as hiding something. */
  set(work: Omit<SharedWork, 'time'> | undefined, isUrgent: boolean): void {
    if (this.hasPublished && sameJson(work, this.current)) return;
    this.hasPublished = true;
    this.current = work;
    clearTimeout(this.timer);
    const wait = work && !isUrgent ? this.quietUntil - Date.now() : 0;
    if (wait > 0) this.timer = setTimeout(() => this.publish(), wait);
    else this.publish();
  }

  dispose(): void {
    clearTimeout(this.timer);
  }

  private publish(): void {
    const work = this.current;
    this.quietUntil = Date.now() + sizeOf(work?.files ?? []) / BYTES_PER_MS;
    this.published.set('work', work && { kind: 'work', work: { ...work, time: Date.now() } }, this.worktree);
  }
}
