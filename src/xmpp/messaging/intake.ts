// The one way in. Live messages, carbons, room messages and archive pages pass here in order, once their sender is
// established: duplicates are dropped, the steps run, the keepers store, and only then may the server be told.
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { Emitter } from '../../base/emitter';
import type { Disposable } from '../../base/lifecycle';
import { logFailure, type Log } from '../../base/log';
import type { Message } from './envelope';

/** May change the message. False drops it. While a promise is open, later messages wait. */
export type IntakeStep = (message: Message) => boolean | Promise<boolean>;

/** Whoever has messages in memory that exist nowhere else. */
export interface Keeper {
  /** Whether any is in memory only, now. */
  readonly hasUnsaved: () => boolean;
  /** Whether any is there for longer than the turn in which it came. */
  readonly isBehind: () => boolean;
}

const REMEMBERED = 5000;
const RECHECK_MS = 100;

export class Intake {
  private readonly admitted = new Emitter<Message>();
  /** Another window or run may have had the same message, so a keeper must still know it by its id. */
  readonly onMessage = this.admitted.event;
  private readonly steps: IntakeStep[] = [];
  private readonly keepers = new Set<Keeper>();
  private seen = { older: new Set<string>(), newer: new Set<string>() };
  private backlog: Promise<void> | undefined;
  private waiting: Promise<void> | undefined;
  private generation = 0;

  constructor(private readonly log: Log) {}

  get isStored(): boolean {
    return !this.backlog && ![...this.keepers].some(({ hasUnsaved }) => hasUnsaved());
  }

  /** Whether any message is still on its way through the steps. */
  get isBusy(): boolean {
    return this.backlog !== undefined;
  }

  /** For a change of account. They were not acknowledged, so the server still has them. */
  dropWaiting(): void {
    this.generation++;
  }

  addStep(step: IntakeStep): void {
    this.steps.push(step);
  }

  addKeeper(keeper: Keeper): Disposable {
    this.keepers.add(keeper);
    return { dispose: () => this.keepers.delete(keeper) };
  }

  admit(message: Message): void {
    if (this.isRepeat(message)) return;
    const { generation } = this;
    const pass = (): Promise<void> | undefined => this.pass(message, generation);
    const passing = this.backlog ? this.backlog.then(pass) : pass();
    if (!passing) return;
    const backlog = passing.catch(logFailure(this.log, 'A message was not taken in')).finally(() => {
      if (this.backlog === backlog) this.backlog = undefined;
    });
    this.backlog = backlog;
  }

  /** For history that its reader stores: the messages as the steps leave them. Nobody else hears of them. */
  async screen(messages: readonly Message[]): Promise<Message[]> {
    const kept: Message[] = [];
    for (const message of messages) {
      let isKept = true;
      for (const step of this.steps) isKept &&= await step(message);
      if (isKept) kept.push(message);
    }
    return kept;
  }

  /** Resolves when all that has come so far is stored. */
  async whenStored(): Promise<void> {
    await this.backlog;
    // Keepers write at the end of the turn.
    await nextTurn();
    if (this.isBehind()) this.waiting ??= this.outwaitKeepers();
    await this.waiting;
  }

  private async outwaitKeepers(): Promise<void> {
    do await sleep(RECHECK_MS, undefined, { ref: false });
    while (this.isBehind());
    this.waiting = undefined;
  }

  private isBehind(): boolean {
    return [...this.keepers].some(({ isBehind }) => isBehind());
  }

  /** Undefined when it is through already, which is the rule and keeps a burst cheap. */
  private pass(message: Message, generation: number, from = 0): Promise<void> | undefined {
    if (generation !== this.generation) return undefined;
    const step = this.steps[from];
    if (!step) {
      this.admitted.fire(message);
      return undefined;
    }
    const goOn = (isKept: boolean): Promise<void> | undefined =>
      isKept ? this.pass(message, generation, from + 1) : undefined;
    const outcome = step(message);
    return typeof outcome === 'boolean' ? goOn(outcome) : outcome.then(goOn);
  }

  /** With the sender in the key, nobody can make another's message pass for a repeat. */
  private isRepeat({ archiveId, peer, resource = '', sender, error }: Message): boolean {
    if (archiveId === undefined || error) return false;
    const key = `${archiveId} ${peer} ${sender ?? ''} ${resource}`;
    const { older, newer } = this.seen;
    if (newer.has(key) || older.has(key)) return true;
    newer.add(key);
    if (newer.size === REMEMBERED) this.seen = { older: newer, newer: new Set() };
    return false;
  }
}
