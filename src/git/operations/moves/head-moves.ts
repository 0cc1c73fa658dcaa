// Turns the entries of HEAD's reflog into the things that the user did. Pure: it reads no file and runs no git.
import * as v from 'valibot';
import type { ReflogEntry } from '../../refs/reflog';
import type { HeadMove, Occasion } from '../operation';
import { stepsOf, type HeadContext, type HeadEntry, type Proof, type Step } from './head-steps';
import type { Hint } from './log-hints';

export const HeadPlaceSchema = v.object({
  /** During a rebase, the branch that HEAD was on before it. */
  branch: v.optional(v.string()),
  revision: v.optional(v.string()),
  /** Where the user was before a bisect began to move them. */
  beforeBisect: v.optional(v.object({ branch: v.optional(v.string()), revision: v.optional(v.string()) })),
  /** Where HEAD was when a rebase that has not ended began. */
  rebasingFrom: v.optional(v.string()),
  /** What the user has committed in that rebase. */
  byHand: v.optional(v.array(v.string())),
});
export type HeadPlace = v.InferOutput<typeof HeadPlaceSchema>;

export type Stop = Occasion & { readonly revision: string };

export interface HeadReading {
  readonly moves: HeadMove[];
  readonly place: HeadPlace;
  /** Every place where HEAD stood, from the first to the present one. */
  readonly stops: Stop[];
}

type Origin = Pick<HeadPlace, 'branch' | 'revision'>;

export function interpret(entries: readonly HeadEntry[], start: HeadPlace, context: HeadContext): HeadReading {
  const reader = new MoveReader({ ...start }, context);
  reader.noteStop(0);
  for (const step of stepsOf(entries, start.revision, context)) {
    reader.read(step);
    reader.noteStop(step.time);
  }
  reader.finish(context.time ?? entries.at(-1)?.time ?? Date.now());
  return { moves: reader.moves, place: reader.place, stops: reader.stops };
}

/** What an entry did that stayed on its branch. */
export function moveOf(entry: ReflogEntry, hint: Hint, where: Omit<Occasion, 'time'>): HeadMove {
  const { time, revision, previous } = entry;
  const move = { time, revision, previous, ...where };
  switch (hint.kind) {
    case 'commit':
      return { kind: 'commit', way: hint.way, ids: [revision], subject: hint.subject, ...move };
    case 'merge': {
      const byHand = hint.subject === undefined ? undefined : [revision];
      return { kind: 'merge', source: hint.source, isPull: hint.isPull, byHand, ...move };
    }
    case 'rebased':
      return { kind: 'rebase', onto: hint.onto, ...move };
    case 'reset':
      return { kind: 'reset', ...move };
    default:
      return { kind: 'unknown', subject: hint.kind === 'unknown' ? hint.subject : undefined, ...move };
  }
}

class MoveReader {
  readonly moves: HeadMove[] = [];
  readonly stops: Stop[] = [];
  /** HEAD has gone somewhere, and nothing has shown where. */
  private isLost = false;
  /** The last commit move can still grow, or be aborted. */
  private isInSequence = false;

  constructor(
    readonly place: HeadPlace,
    private readonly context: HeadContext,
  ) {}

  read(step: Step): void {
    const { hint } = step;
    if (this.place.rebasingFrom && this.isOutOfRebase(step)) this.leaveRebase(step.time);
    if (hint.kind === 'rebase-end') this.readRebaseEnd(step, hint);
    else if (this.place.rebasingFrom) this.readRebaseStep(step);
    else if (hint.kind === 'rebase-start') this.readRebaseStart(step);
    else if (hint.kind === 'switch') this.readSwitch(step, hint);
    else if (hint.kind === 'rename') this.settle({ branch: hint.to });
    else if (hint.kind === 'birth') this.settle(shownAfter(step));
    else if (hint.kind === 'unlogged') this.readUnexplained(step);
    else if (hint.kind === 'unknown' && this.mayBeSwitch(step, hint)) this.readUnexplained(step);
    else if (hint.kind !== 'copy' && step.previous !== step.revision) this.readMove(step, hint);
    this.place.revision = step.revision;
  }

  noteStop(time: number): void {
    const { branch, revision, beforeBisect } = this.place;
    if (revision) this.stops.push({ time, revision, branch: beforeBisect?.branch ?? branch, ...this.doubt });
  }

  finish(time: number): void {
    const { place, context } = this;
    if (context.isRebasing || context.isBisecting) {
      if (this.isLost) place.branch = undefined;
      return;
    }
    const { revision } = place;
    const wasRebasing = place.rebasingFrom !== undefined;
    if (wasRebasing) this.leaveRebase(time);
    // A rebase that was quit leaves HEAD detached, which the user did not ask for.
    if (wasRebasing && context.branch === undefined) place.branch = undefined;
    if (context.revision && context.branch !== place.branch)
      this.switchTo(context, { time, revision: context.revision }, place, true);
    place.revision = revision;
    if (place.branch !== this.stops.at(-1)?.branch) this.noteStop(time);
    // Before its first commit a branch is not yet anywhere.
    if (!place.revision) place.branch = context.branch;
    place.beforeBisect = undefined;
  }

  private get doubt(): Pick<Occasion, 'isGuess'> {
    return this.isLost ? { isGuess: true } : {};
  }

  private settle(proof: Proof | undefined): void {
    this.isLost = proof === undefined;
    if (proof) this.place.branch = proof.branch;
  }

  /** A rebase can be left without being ended, and its folder then stays behind. */
  private isOutOfRebase(step: Step): boolean {
    const { hint, loggedOn } = step;
    if (hint.kind === 'rebase-start' || loggedOn.length > 0) return true;
    if (hint.kind === 'switch') return !this.context.isRebasing || this.targetOf(step, hint.to)?.branch !== undefined;
    const isBare = hint.kind === 'unlogged' || (hint.kind === 'unknown' && hint.subject === undefined);
    return isBare && shownAfter(step)?.branch !== undefined;
  }

  /** With no last entry, no branch has moved. A rebase of a detached HEAD never writes one. */
  private leaveRebase(time: number): void {
    const { place } = this;
    if (place.branch === undefined) this.tellRebase(time);
    else place.revision = place.rebasingFrom;
    place.rebasingFrom = undefined;
    place.byHand = undefined;
  }

  private tellRebase(time: number): void {
    const { branch, revision, rebasingFrom: previous, byHand } = this.place;
    if (previous && revision && previous !== revision)
      this.moves.push({ kind: 'rebase', time, branch, revision, previous, byHand, ...this.doubt });
  }

  private readRebaseStart(step: Step): void {
    // `git rebase main topic` with nothing to do is worded like a start, and only switches.
    const shown = shownAfter(step);
    if (shown?.branch === undefined) this.place.rebasingFrom = step.previous;
    else this.readUnexplained(step);
  }

  private readRebaseStep({ hint, revision }: Step): void {
    if (hint.kind === 'commit' || (hint.kind === 'rebase-step' && hint.isByHand))
      this.place.byHand = [...(this.place.byHand ?? []), revision];
  }

  private readRebaseEnd(step: Step, { branch, isAborted }: Extract<Hint, { kind: 'rebase-end' }>): void {
    const { place } = this;
    const proof = branch === undefined ? shownAfter(step) : { branch };
    if (!isAborted && place.rebasingFrom) {
      this.settle(proof);
      place.revision = step.revision;
      this.tellRebase(step.time);
    } else if (proof) {
      this.switchTo(proof, step, { branch: place.branch, revision: place.rebasingFrom ?? place.revision });
    }
    place.rebasingFrom = undefined;
    place.byHand = undefined;
  }

  private targetOf(step: Step, typed: string): Proof | undefined {
    if (step.nextLoggedOn.includes(typed) || step.nextRebased === typed) return { branch: typed };
    return step.departure ?? shownAfter(step) ?? (this.context.tips?.has(typed) ? { branch: typed } : undefined);
  }

  private readSwitch(step: Step, { from, to }: Extract<Hint, { kind: 'switch' }>): void {
    const { place } = this;
    const isLeavingRebase = from === undefined && place.revision !== step.previous;
    const origin = isLeavingRebase ? { ...place } : { branch: from, revision: step.previous };
    const target = this.targetOf(step, to);
    if (target) return this.switchTo(target, step, origin);
    // Such as a branch that has since been deleted. A name with any of these marks is no branch's.
    const guess = /^[0-9a-f]{7,}$|[~^:]|@\{|HEAD$/.test(to) ? undefined : to;
    this.switchTo({ branch: guess, isGuess: true }, step, origin);
  }

  private mayBeSwitch(step: Step, { subject }: Extract<Hint, { kind: 'unknown' }>): boolean {
    const { branch } = this.place;
    if (step.loggedOn.length > 0) return false;
    if (subject === undefined || step.previous === step.revision) return true;
    // A move of a branch that still exists would be in its log.
    return !this.isLost && step.departure?.branch !== branch && this.context.tips?.has(branch ?? '') === true;
  }

  /** Only where HEAD was afterwards can tell a switch from a move of the branch. */
  private readUnexplained(step: Step): void {
    const { place } = this;
    const { time, revision, previous } = step;
    const isUnlogged = step.hint.kind === 'unlogged';
    const shown = shownAfter(step);
    const hasStayed = shown ? shown.branch === place.branch && !this.isLost : isUnlogged;
    // git's own entry for a detached checkout has no subject either.
    if (hasStayed && (place.branch !== undefined || isUnlogged)) {
      this.isLost ||= !shown;
      if (previous !== revision && place.revision !== revision)
        this.moves.push({ kind: 'unknown', time, revision, previous, branch: place.branch, isUnlogged, ...this.doubt });
    } else if (!place.revision) {
      this.settle(shown);
    } else if (shown) {
      this.switchTo(shown, step, place, isUnlogged);
    } else {
      const there = [...(this.context.tips ?? [])].filter(([name, tip]) => tip === revision && name !== place.branch);
      if (there.length === 1) this.switchTo({ branch: there[0]?.[0], isGuess: true }, step, place);
      else this.isLost = true;
    }
  }

  private switchTo(
    { branch, isGuess = false }: Proof & Pick<Occasion, 'isGuess'>,
    { time, revision }: Pick<Step, 'time' | 'revision'>,
    left: Origin,
    isUnlogged = false,
  ): void {
    const { place } = this;
    let origin = place.beforeBisect ?? { branch: left.branch, revision: left.revision };
    // A run of stops at bare revisions, such as a bisect that ended unseen, is one move.
    const last = this.moves.at(-1);
    if (last?.kind === 'switch' && last.branch === undefined) {
      origin = { branch: last.from, revision: last.previous };
      this.moves.pop();
    }
    const isBisectStep = branch === undefined && (this.context.isBisecting || place.beforeBisect !== undefined);
    const isSamePlace = branch === origin.branch && (branch !== undefined || revision === origin.revision);
    place.beforeBisect = isBisectStep ? origin : undefined;
    place.branch = branch;
    this.isLost = isGuess;
    if (isBisectStep || isSamePlace) return;
    const previous = origin.revision;
    this.moves.push({
      kind: 'switch',
      time,
      branch,
      from: origin.branch,
      revision,
      previous,
      isUnlogged,
      ...this.doubt,
    });
  }

  private readMove(step: Step, hint: Hint): void {
    const move = moveOf(step, hint, this.branchOf(step));
    const last = this.moves.at(-1);
    const sequence = this.isInSequence && last?.kind === 'commit' && last.branch === move.branch ? last : undefined;
    this.isInSequence = move.kind === 'commit' && (move.way === 'cherry-pick' || move.way === 'revert');
    if (move.kind === 'commit' && sequence?.way === move.way)
      this.moves.splice(-1, 1, { ...move, previous: sequence.previous, ids: [...sequence.ids, ...move.ids] });
    else if (move.kind === 'reset' && sequence?.previous === move.revision) this.moves.pop();
    else this.moves.push(move);
  }

  /** Weighs where HEAD came from, where it went from, and the branches' own logs. */
  private branchOf({ loggedOn, departure, nextRebased, time, previous, revision }: Step): Omit<Occasion, 'time'> {
    const { place } = this;
    const { branch } = place;
    const isLoggedHere = branch !== undefined && loggedOn.includes(branch);
    const isAgreed = departure ? departure.branch === branch : branch !== undefined && nextRebased === branch;
    const isLoggedElsewhere =
      !isLoggedHere && loggedOn.length > 0 && (!isAgreed || this.context.tips?.has(branch ?? ''));
    if (isLoggedElsewhere) {
      const shown = loggedOn.find((name) => name === departure?.branch) ?? loggedOn[0];
      if (place.revision) this.switchTo({ branch: shown }, { time, revision: previous ?? revision }, place, true);
      else this.settle({ branch: shown });
      return { branch: shown, orOn: loggedOn };
    }
    if (isLoggedHere || isAgreed) {
      this.isLost = false;
      return { branch };
    }
    if (departure && (this.isLost || !previous)) {
      this.settle(departure);
      return departure;
    }
    return { branch, isGuess: true };
  }
}

/** Where HEAD was right after a step that may have changed its branch. */
function shownAfter({ departure, nextLoggedOn }: Step): Proof | undefined {
  const isContradicted = nextLoggedOn.length > 0 && !nextLoggedOn.includes(departure?.branch ?? '');
  return isContradicted ? { branch: nextLoggedOn[0] } : departure;
}
