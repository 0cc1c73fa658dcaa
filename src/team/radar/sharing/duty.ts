// How the windows of one clone divide its lines of work, and the items that carry them.
import { digest } from '../../../base/text';

/** What this process speaks for. */
export interface Duty {
  /** The names of the work trees that it has open, and of those of each other window that publishes. */
  readonly open: readonly string[];
  readonly others: readonly (readonly string[])[];
  /** Those that any other window has open, even one that shares nothing. */
  readonly claimed: readonly string[];
  /** For branches, main, and the work trees that no window has open. */
  readonly speaksForRest: boolean;
  readonly device: string | undefined;
}

/** The first release takes down every item with `work` in its name that it does not know, so a downgrade leaves none. */
export function sheetSlot([first = '']: readonly string[]): string {
  return `work-lines-${digest(first, 8)}`;
}

export function workSlot(name: string): string {
  return name ? `work-${digest(name, 8)}` : 'work';
}

/** Whether another window looks after the item. What none does is taken down. */
export function isLookedAfter(slot: string, { others, speaksForRest }: Duty): boolean {
  return (
    !speaksForRest ||
    others.some((names) => slot.startsWith(sheetSlot(names)) || names.some((name) => slot === workSlot(name)))
  );
}
