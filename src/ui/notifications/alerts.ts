import * as vscode from 'vscode';
import { Debouncer } from '../../base/async';
import { uniqueBy } from '../../base/collections';
import { Owner } from '../../base/lifecycle';
import type { Messenger } from '../../core/mercury';

export interface AlertKind<T> {
  /** The same in every window that hears the same news. */
  readonly keyOf: (item: T) => string;
  /** Asked again just before showing. */
  readonly isDue?: (item: T) => boolean;
  readonly show: (items: [T, ...T[]]) => void | Promise<void>;
  /** How long a burst must pause before it is shown. */
  readonly quietMs: number;
}

/** So that the window in which the user works wins the claim. */
const UNFOCUSED_DELAY_MS = 400;
const MAX_WAIT_MS = 5000;
/** A toast tells of the latest few of a flood. Claiming them all would stall the window. */
const MAX_ITEMS = 200;

export function isDoNotDisturb({ presence }: Messenger): boolean {
  return presence.me.status.availability === 'dnd';
}

/** Gathers news into bursts, and shows each piece in one window. Do not disturb drops it. */
export class Alerts<T> extends Owner {
  private items: T[] = [];
  private seen: T[] = [];
  private readonly silencing = this.own(new Debouncer(() => this.claimSeen(), 100, 100));
  private readonly gathering: Debouncer;
  private readonly yielding = this.own(new Debouncer(() => this.show(), UNFOCUSED_DELAY_MS, UNFOCUSED_DELAY_MS));

  constructor(
    private readonly mercury: Messenger,
    private readonly kind: AlertKind<T>,
  ) {
    super();
    this.gathering = this.own(
      new Debouncer(
        async () => {
          if (vscode.window.state.focused) await this.show();
          else this.yielding.schedule();
        },
        kind.quietMs,
        MAX_WAIT_MS,
      ),
    );
  }

  add(item: T): void {
    if (isDoNotDisturb(this.mercury)) return;
    if (this.items.push(item) > 2 * MAX_ITEMS) this.items = this.items.slice(-MAX_ITEMS);
    this.gathering.schedule();
  }

  /** The user has this before their eyes, so no window need tell of it. */
  silence(item: T): void {
    if (this.mercury.presence.windows.answering.length === 0) return;
    this.seen.push(item);
    this.silencing.schedule();
  }

  private async claimSeen(): Promise<void> {
    await this.mercury.alerts.claim(this.seen.splice(0).slice(-MAX_ITEMS), this.kind.keyOf);
  }

  private async show(): Promise<void> {
    const { keyOf, isDue = () => true, show } = this.kind;
    const due = isDoNotDisturb(this.mercury) ? [] : this.items.filter(isDue);
    this.items = [];
    const [first, ...rest] = due.length > 0 ? await this.mercury.alerts.claim(uniqueBy(due, keyOf), keyOf) : [];
    if (first !== undefined) await show([first, ...rest]);
  }
}
