import type { ChildProcessWithoutNullStreams } from 'node:child_process';
import { deferred, type Deferred } from '../../base/async';
import type { Disposable } from '../../base/lifecycle';
import { singleLine } from '../../base/text';
import { GitError, SILENCE_MS, withoutCredentials } from '../git';

/** Longer than a pause in typing. */
export const IDLE_MS = 4000;
/** git keeps what it has read, and on Windows its open packs cannot be replaced. */
const LIFETIME_MS = 60_000;
const FIRST_CAPACITY = 64 * 1024;

/** The length of the first answer in `received`, once it is whole. The first `seen` bytes held no whole answer. */
export type Framing = (received: Buffer, seen: number) => number | undefined;

interface Question {
  readonly line: string;
  readonly answer: Deferred<Buffer>;
}

/** A git command that answers questions in order. It starts with the first one, and ends when none has come for a while. */
export class BatchCommand implements Disposable {
  private child: ChildProcessWithoutNullStreams | undefined;
  private startedAt = 0;
  private readonly waiting: Question[] = [];
  private received = Buffer.alloc(0);
  private length = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly open: () => ChildProcessWithoutNullStreams,
    private readonly lengthOf: Framing,
  ) {}

  async ask(line: string): Promise<Buffer> {
    if (this.waiting.length === 0 && performance.now() - this.startedAt > LIFETIME_MS) this.end();
    const child = this.child ?? this.start();
    const answer = deferred<Buffer>();
    this.waiting.push({ line, answer });
    child.stdin.write(`${line}\n`);
    if (this.waiting.length === 1) this.setTimer();
    return answer.promise;
  }

  /** Ends the process. A later question starts another. */
  dispose(): void {
    this.abandon(new GitError('git was stopped.'));
  }

  private start(): ChildProcessWithoutNullStreams {
    const child = this.open();
    this.child = child;
    this.startedAt = performance.now();
    let said = '';
    child.stdout.on('data', (chunk: Buffer) => {
      if (this.child === child) this.take(chunk);
    });
    child.stderr.on('data', (chunk: Buffer) => {
      said = (said + chunk.toString()).slice(-500);
    });
    // A write fails only because the process has ended, which is handled below.
    child.stdin.on('error', () => undefined);
    child.on('error', (error) => {
      if (this.child === child) this.abandon(new GitError(`git could not be started: ${error.message}`));
    });
    child.on('close', () => {
      const lastWords = withoutCredentials(said.trim().split('\n').at(-1) ?? '').replace(/^fatal: /, '');
      if (this.child === child) this.goOnWithout(new GitError(singleLine(lastWords) || 'git ended without an answer.'));
    });
    return child;
  }

  private take(chunk: Buffer): void {
    let seen = this.length;
    if (seen + chunk.length > this.received.length) {
      const larger = Buffer.allocUnsafe(Math.max(FIRST_CAPACITY, 2 * (seen + chunk.length)));
      this.received.copy(larger, 0, 0, seen);
      this.received = larger;
    }
    this.length += chunk.copy(this.received, seen);
    let start = 0;
    while (start < this.length) {
      const length = this.lengthOf(this.received.subarray(start, this.length), seen);
      if (length === undefined) break;
      this.waiting.shift()?.answer.resolve(Buffer.from(this.received.subarray(start, start + length)));
      start += length;
      seen = 0;
    }
    if (start > 0) this.length = this.received.copy(this.received, 0, start, this.length);
    this.setTimer();
  }

  /** git dies of an object that a partial clone lacks. That costs one answer, not those behind it. */
  private goOnWithout(error: GitError): void {
    const [fatal, ...others] = this.waiting.splice(0);
    this.end();
    fatal?.answer.reject(error);
    for (const { line, answer } of others) this.ask(line).then(answer.resolve, answer.reject);
  }

  private abandon(error: GitError): void {
    if (this.waiting.length > 0) this.child?.kill();
    this.end();
    for (const { answer } of this.waiting.splice(0)) answer.reject(error);
  }

  private setTimer(): void {
    clearTimeout(this.timer);
    this.timer =
      this.waiting.length > 0
        ? setTimeout(() => this.abandon(new GitError('git did not answer.')), SILENCE_MS)
        : setTimeout(() => this.end(), IDLE_MS);
  }

  private end(): void {
    clearTimeout(this.timer);
    this.child?.stdin.end();
    this.child = undefined;
    this.received = Buffer.alloc(0);
    this.length = 0;
  }
}
