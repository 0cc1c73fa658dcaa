// What the wording of a reflog entry suggests. GIT_REFLOG_ACTION replaces its beginning, and other programs write their own.
import { isRevision } from '../../refs/ref-store';
import type { ReflogEntry } from '../../refs/reflog';
import type { CommitWay } from '../operation';

export type Hint =
  /** `from` is undefined for a detached HEAD. `to` is what was typed, which need not be a branch. */
  | { readonly kind: 'switch'; readonly from: string | undefined; readonly to: string }
  | { readonly kind: 'rename' | 'copy'; readonly from: string; readonly to: string }
  | { readonly kind: 'commit'; readonly way: CommitWay; readonly subject: string }
  /** `subject` is there when the user concluded the merge with a commit. */
  | { readonly kind: 'merge'; readonly source?: string; readonly isPull: boolean; readonly subject?: string }
  | { readonly kind: 'rebase-start' | 'reset' | 'birth' }
  | { readonly kind: 'rebase-step'; readonly isByHand: boolean }
  /** In HEAD's log. An older git does not name the branch when it aborts. */
  | { readonly kind: 'rebase-end'; readonly branch: string | undefined; readonly isAborted: boolean }
  /** In the branch's log. */
  | { readonly kind: 'rebased'; readonly onto: string }
  /** `subject` is whatever stands where git would write one. */
  | { readonly kind: 'unknown'; readonly subject: string | undefined };

const COMMIT_WAYS = new Map<string, CommitWay>([
  ['commit', 'commit'],
  ['commit (initial)', 'commit'],
  ['commit (amend)', 'amend'],
  ['commit (cherry-pick)', 'cherry-pick'],
  ['cherry-pick', 'cherry-pick'],
  ['am', 'cherry-pick'],
  ['revert', 'revert'],
]);
const MERGE_ENDING = /: (Fast-forward( \(no commit created.*)?|Merge made by .*|In-index merge)$/;
const RESET = /^reset: moving to |^branch: Reset to |: updating HEAD$|^am --abort/;

export function hintOf({ message, previous }: Pick<ReflogEntry, 'message' | 'previous'>): Hint {
  const [, action = '', subject] = /^(.*?):(?: (.*))?$/s.exec(message) ?? [];
  const way = COMMIT_WAYS.get(action);
  const isGitsEnding = MERGE_ENDING.test(message) || RESET.test(message);
  if (way) return isGitsEnding ? { kind: 'unknown', subject } : { kind: 'commit', way, subject: subject ?? '' };
  if (action === 'commit (merge)') {
    const source = /^Merge (?:remote-tracking )?branch '([^']+)'(?! of )/.exec(subject ?? '')?.[1];
    return { kind: 'merge', source, isPull: /^Merge branch '[^']+' of /.test(subject ?? ''), subject: subject ?? '' };
  }
  const [, left, to] = /^checkout: moving from (\S+) to (\S+|.*@\{.*|.*:\/.*)$/.exec(message) ?? [];
  if (left && to) return { kind: 'switch', from: isRevision(left) ? undefined : left, to };
  const [, verb, from, target] =
    /^Branch: (renamed|copied) refs\/heads\/(\S+) to refs\/heads\/(\S+)$/.exec(message) ?? [];
  if (from && target) return { kind: verb === 'renamed' ? 'rename' : 'copy', from, to: target };
  if (!previous && /^$|^(clone|branch): /.test(message)) return { kind: 'birth' };
  const inRebase = rebaseHint(message);
  if (inRebase) return inRebase;
  if (MERGE_ENDING.test(message) || message === 'initial pull')
    return {
      kind: 'merge',
      source: /^merge ([^\s:]+): /.exec(message)?.[1],
      isPull: /^(initial )?pull\b/.test(message),
    };
  return RESET.test(message) ? { kind: 'reset' } : { kind: 'unknown', subject };
}

/** Up to git 2.25 the steps have no names in brackets. */
function rebaseHint(message: string): Hint | undefined {
  const [, ending, branch] =
    /(\(finish\)|\(abort\)| finished): returning to (?:refs\/heads\/(\S+)|\S+)$/.exec(message) ?? [];
  if (ending) return { kind: 'rebase-end', branch, isAborted: ending === '(abort)' };
  if (/^rebase\b[^:]*: (updating HEAD|aborting)$/.test(message))
    return { kind: 'rebase-end', branch: undefined, isAborted: true };
  const onto = /(?:\(finish\)| finished): refs\/heads\/\S+ onto (\S+)$/.exec(message)?.[1];
  if (onto) return { kind: 'rebased', onto };
  if (/ \(start\): checkout |^(rebase|pull)\b[^(]*: checkout \S+$/.test(message)) return { kind: 'rebase-start' };
  const step = /^(?:(?!: ).)* \((pick|reword|edit|squash|fixup|continue|reset|merge)\): /.exec(message)?.[1];
  return step ? { kind: 'rebase-step', isByHand: step === 'continue' } : undefined;
}
