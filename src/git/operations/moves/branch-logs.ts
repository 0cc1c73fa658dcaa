import { HEADS, type RefStore } from '../../refs/ref-store';
import { take, type ReflogEntry } from '../../refs/reflog';
import { hintOf, type Hint } from './log-hints';

export interface BranchEntry extends ReflogEntry {
  /** The name that the branch had then. Its log comes along when it is renamed or copied. */
  readonly branch: string;
  readonly hint: Hint;
}

/** Newest first. */
export function* branchLog(refs: RefStore, name: string, most: number): Generator<BranchEntry> {
  let branch = name;
  for (const entry of take(refs.log(HEADS + name), most)) {
    const hint = hintOf(entry);
    yield { ...entry, branch, hint };
    if (hint.kind === 'rename' || hint.kind === 'copy') branch = hint.from;
  }
}
