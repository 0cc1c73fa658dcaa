// Turns the lines of HEAD's reflog into the things that the user did. Pure: it reads no file and runs no git.
import * as v from 'valibot';
import type { CommitWay, HeadMove } from './operation';
import type { ReflogEntry } from './reflog';

export const HeadPlaceSchema = v.object({
  branch: v.optional(v.string()),
  revision: v.optional(v.string()),
  /** Where the user was before a bisect began to move them. */
  beforeBisect: v.optional(v.object({ branch: v.optional(v.string()), revision: v.optional(v.string()) })),
  /** Where HEAD was when a rebase that has not ended began. */
  rebasingFrom: v.optional(v.string()),
});
export type HeadPlace = v.InferOutput<typeof HeadPlaceSchema>;

/** The repository as it was right after the entries were read. */
export interface HeadContext {
  readonly branch: string | undefined;
  readonly isRebasing: boolean;
  readonly isBisecting: boolean;
}

const CHECKOUT = /^checkout: moving from (\S+) to (.+)$/;
const REBASE_STEP = /^(?:rebase|pull)\b.*? \((\w+)\): (?:returning to refs\/heads\/(.+)$)?/;
const BRANCH_RENAME = /^Branch: renamed refs\/heads\/(\S+) to refs\/heads\/(\S+)$/;
const OBJECT_ID = /^[0-9a-f]{40,64}$/;
const COMMIT_WAYS: [RegExp, CommitWay][] = [
  [/^commit( \(initial\))?:/, 'commit'],
  [/^commit \(amend\):/, 'amend'],
  [/^(cherry-pick|commit \(cherry-pick\)|am):/, 'cherry-pick'],
  [/^revert:/, 'revert'],
];

function commitWay({ message }: ReflogEntry): CommitWay | undefined {
  return COMMIT_WAYS.find(([pattern]) => pattern.test(message))?.[1];
}

/** A step of a cherry-pick, revert or `am`, which may be one of several. */
export function isSequenceStep(entry: ReflogEntry): boolean {
  const way = commitWay(entry);
  return way === 'cherry-pick' || way === 'revert';
}

/**
 * For each entry, the branch that HEAD was on after it, where something later proves it. The log of a checkout does
 * not say whether its target was a branch; the next checkout, or HEAD as it is now, does.
 */
function provenBranches(
  entries: readonly ReflogEntry[],
  context: HeadContext,
): ({ name: string | undefined } | undefined)[] {
  let proof = context.isRebasing ? undefined : { name: context.branch };
  return entries
    .toReversed()
    .map(({ message, previous }) => {
      const after = proof;
      const from = CHECKOUT.exec(message)?.[1] ?? BRANCH_RENAME.exec(message)?.[1];
      if (from) proof = { name: OBJECT_ID.test(from) ? undefined : from };
      else if (!previous || message.startsWith('rebase') || REBASE_STEP.test(message)) proof = undefined;
      return after;
    })
    .reverse();
}

export function interpret(
  entries: readonly ReflogEntry[],
  start: HeadPlace,
  context: HeadContext,
): { moves: HeadMove[]; place: HeadPlace } {
  const reader = new MoveReader({ ...start }, context);
  const proofs = provenBranches(entries, context);
  entries.forEach((entry, index) => reader.read(entry, proofs[index]));
  // A rebase of a detached HEAD, and one that was quit, write no last line.
  if (!context.isRebasing) reader.endRebase(entries.at(-1)?.time ?? Date.now());
  if (!context.isBisecting) reader.place.beforeBisect = undefined;
  return { moves: reader.moves, place: reader.place };
}

class MoveReader {
  readonly moves: HeadMove[] = [];

  constructor(
    readonly place: HeadPlace,
    private readonly context: HeadContext,
  ) {}

  read(entry: ReflogEntry, proof: { name: string | undefined } | undefined): void {
    const { place } = this;
    const [, step, returnedTo] = REBASE_STEP.exec(entry.message) ?? [];
    const [, left, target] = CHECKOUT.exec(entry.message) ?? [];
    if (step === 'start' || (left && !this.context.isRebasing)) this.endRebase(entry.time);
    const before = { branch: place.branch, revision: entry.previous };
    place.revision = entry.revision;
    if (step === 'start') {
      place.rebasingFrom = entry.previous;
    } else if (step === 'finish' || step === 'abort') {
      place.branch = returnedTo;
      if (step === 'abort') place.rebasingFrom = undefined;
      this.endRebase(entry.time);
    } else if (step || place.rebasingFrom) {
      // Whatever happens inside a rebase is part of it.
    } else if (left && target) {
      place.branch = proof ? proof.name : OBJECT_ID.test(target) ? undefined : target;
      this.readSwitch(entry, { ...before, branch: OBJECT_ID.test(left) ? undefined : left });
    } else {
      place.branch = proof ? proof.name : (BRANCH_RENAME.exec(entry.message)?.[2] ?? place.branch);
      const isNewWorkTree = !entry.previous && entry.message === '';
      if (entry.previous !== entry.revision && !isNewWorkTree && !/^(Branch|clone|rebase): /.test(entry.message))
        this.readMove(entry);
    }
  }

  endRebase(time: number): void {
    const { branch, revision, rebasingFrom: previous } = this.place;
    this.place.rebasingFrom = undefined;
    if (previous && revision && previous !== revision)
      this.moves.push({ kind: 'rebase', time, branch, revision, previous });
  }

  private readSwitch({ time, revision }: ReflogEntry, left: Pick<HeadPlace, 'branch' | 'revision'>): void {
    const { place } = this;
    let origin = place.beforeBisect ?? left;
    // A run of stops at bare revisions, such as a bisect that ended unseen, is one move.
    const last = this.moves.at(-1);
    if (last?.kind === 'switch' && last.branch === undefined) {
      origin = { branch: last.from, revision: last.previous };
      this.moves.pop();
    }
    const isBisectStep = place.branch === undefined && (this.context.isBisecting || place.beforeBisect !== undefined);
    place.beforeBisect = isBisectStep ? origin : undefined;
    const isSamePlace = place.branch === origin.branch && (place.branch !== undefined || revision === origin.revision);
    if (!isBisectStep && !isSamePlace)
      this.moves.push({
        kind: 'switch',
        time,
        branch: place.branch,
        from: origin.branch,
        revision,
        previous: origin.revision,
      });
  }

  private readMove(entry: ReflogEntry): void {
    const { time, revision, previous, message } = entry;
    const move = { time, revision, previous, branch: this.place.branch };
    const way = commitWay(entry);
    const last = this.moves.at(-1);
    const sequence =
      last?.kind === 'commit' && (last.way === 'cherry-pick' || last.way === 'revert') ? last : undefined;
    if (way && sequence?.way === way) {
      this.moves.splice(-1, 1, { ...sequence, time, revision, ids: [...sequence.ids, revision] });
    } else if (way) {
      this.moves.push({ kind: 'commit', way, ids: [revision], ...move });
    } else if (/^(reset:|am --abort)/.test(message)) {
      const isAbort = sequence?.previous === revision;
      if (isAbort) this.moves.pop();
      else this.moves.push({ kind: 'reset', ...move });
    } else if (/^(merge |pull\b|initial pull|commit \(merge\))/.test(message)) {
      const source =
        /^merge ([^\s:]+): /.exec(message) ??
        /^commit \(merge\): Merge (?:remote-tracking )?branch '([^']+)'(?! of )/.exec(message);
      this.moves.push({
        kind: 'merge',
        source: source?.[1],
        isPull: /^(initial )?pull|^commit \(merge\): Merge branch '[^']+' of /.test(message),
        ...move,
      });
    } else {
      this.moves.push({ kind: 'unknown', ...move });
    }
  }
}
