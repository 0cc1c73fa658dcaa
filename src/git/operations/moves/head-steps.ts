// Lines up HEAD's reflog with what else shows where HEAD was. Pure: it reads no file and runs no git.
import type { ReflogEntry } from '../../refs/reflog';
import { hintOf, type Hint } from './log-hints';

export interface HeadEntry extends ReflogEntry {
  /** The branches whose own logs have this very entry. git writes both when HEAD is on a branch. */
  readonly loggedOn?: readonly string[];
}

/** The repository as it was right after the entries were read. */
export interface HeadContext {
  readonly branch: string | undefined;
  readonly revision?: string;
  readonly time?: number;
  readonly isRebasing: boolean;
  readonly isBisecting: boolean;
  /** The tips of local branches. */
  readonly tips?: ReadonlyMap<string, string>;
}

/** That HEAD was on this branch, or detached. */
export interface Proof {
  readonly branch: string | undefined;
}

export interface Step extends ReflogEntry {
  readonly hint: Hint | { readonly kind: 'unlogged' };
  readonly loggedOn: readonly string[];
  /** Where HEAD was when it next left its place. A checkout's entry does not say whether it went to a branch. */
  readonly departure: Proof | undefined;
  /** `loggedOn` of the next entry that has any, before that departure. */
  readonly nextLoggedOn: readonly string[];
  /** The branch that a rebase ended on, if that departure was its start. It may have begun on another. */
  readonly nextRebased: string | undefined;
}

type BareStep = Omit<Step, 'departure' | 'nextLoggedOn' | 'nextRebased'>;

export function stepsOf(entries: readonly HeadEntry[], start: string | undefined, context: HeadContext): Step[] {
  let departure: Proof | undefined = context.isRebasing ? undefined : { branch: context.branch };
  let nextLoggedOn: readonly string[] = [];
  let nextRebased: string | undefined;
  return withUnlogged(entries, start, context)
    .reverse()
    .map((bare) => {
      const step = { ...bare, departure, nextLoggedOn, nextRebased };
      const { hint, loggedOn } = bare;
      if (loggedOn.length > 0) {
        nextLoggedOn = loggedOn;
      } else if (mayChangeBranch(bare)) {
        departure = hint.kind === 'switch' || hint.kind === 'rename' ? { branch: hint.from } : undefined;
        nextLoggedOn = [];
        if (hint.kind === 'rebase-end') nextRebased = hint.branch;
        else if (hint.kind !== 'rebase-step' && hint.kind !== 'rebase-start') nextRebased = undefined;
      }
      return step;
    })
    .reverse();
}

function mayChangeBranch({ hint, previous, revision }: BareStep): boolean {
  if (hint.kind === 'unknown') return hint.subject === undefined || previous === revision;
  return !previous || !['commit', 'merge', 'reset', 'copy'].includes(hint.kind);
}

/** Where an entry does not begin at the end of the last, or HEAD is not where the log ends, something moved it unlogged. */
function withUnlogged(entries: readonly HeadEntry[], start: string | undefined, context: HeadContext): BareStep[] {
  const steps: BareStep[] = [];
  let previous = start;
  const reach = (revision: string | undefined, time: number): void => {
    if (revision && revision !== previous)
      steps.push({ previous, revision, time, message: '', hint: { kind: 'unlogged' }, loggedOn: [] });
  };
  for (const entry of entries) {
    reach(entry.previous, entry.time);
    steps.push({ ...entry, hint: hintOf(entry), loggedOn: entry.loggedOn ?? [] });
    previous = entry.revision;
  }
  if (!context.isRebasing && !context.isBisecting) reach(context.revision, context.time ?? Date.now());
  return steps;
}
