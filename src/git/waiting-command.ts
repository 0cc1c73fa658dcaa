import type { ChildProcessWithoutNullStreams } from 'node:child_process';
import { Debouncer } from '../base/async';
import { Owner } from '../base/lifecycle';
import { SILENCE_MS } from './git';

/** Long enough to write a commit message. The process has read the configuration, so it does not wait for ever. */
const WAIT_MS = { afterWork: 60_000, longest: 600_000 };

/**
 * A git command that is started before its input is known, so that starting it costs no time later. Until then it
 * opens no object, so it sees all that is written meanwhile and keeps no pack from being replaced.
 */
export class WaitingCommand extends Owner {
  private waiting: { child: ChildProcessWithoutNullStreams; output: Promise<string | undefined> } | undefined;
  private readonly ending = new Debouncer(() => this.end(), WAIT_MS.afterWork, WAIT_MS.longest);

  constructor(private readonly open: () => ChildProcessWithoutNullStreams) {
    super();
    this.own({ dispose: () => this.end() });
  }

  /** Starts it, or lets it wait longer. */
  prepare(): void {
    if (this.isDisposed()) return;
    if (!this.waiting) {
      const child = this.open();
      this.waiting = { child, output: outputOf(child) };
    }
    this.ending.schedule();
  }

  /** Undefined when none was waiting, or when it failed. The caller then runs the command the usual way. */
  async run(input: string): Promise<string | undefined> {
    const { waiting } = this;
    this.end(input);
    if (!waiting) return undefined;
    const timer = setTimeout(() => waiting.child.kill(), SILENCE_MS);
    return waiting.output.finally(() => clearTimeout(timer));
  }

  private end(input = ''): void {
    this.ending.cancel();
    this.waiting?.child.stdin.end(input);
    this.waiting = undefined;
  }
}

function outputOf(child: ChildProcessWithoutNullStreams): Promise<string | undefined> {
  const chunks: Buffer[] = [];
  child.stdout.on('data', (chunk: Buffer) => chunks.push(chunk));
  child.stderr.resume();
  // A write fails only because the process has ended, which its exit code tells.
  child.stdin.on('error', () => undefined);
  return new Promise((resolve) => {
    child.on('error', () => resolve(undefined));
    child.on('close', (code) => resolve(code === 0 ? Buffer.concat(chunks).toString() : undefined));
  });
}
