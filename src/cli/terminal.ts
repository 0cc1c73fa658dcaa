import { createInterface } from 'node:readline/promises';
import { Writable } from 'node:stream';
import type { Log } from '../base/log';

export const EXIT = { ok: 0, failed: 1, usage: 2, unreachable: 3, refused: 4, conflict: 5, interrupted: 130 };

export class CliError extends Error {
  constructor(
    message: string,
    readonly exitCode = EXIT.failed,
  ) {
    super(message);
  }
}

/** What a terminal would act on: controls, and the marks that reorder text. */
const ACTIVE = /[^\P{Cc}\n\t]|[\u202a-\u202e\u2066-\u2069]/gu;

/** All output passes here, so no text from other people can drive the terminal. */
export class Terminal implements Log {
  constructor(readonly isJson: boolean) {}

  /** Further lines of `text` are indented, so that none can pass for a record of its own. */
  print(record: { readonly type: string } & Record<string, unknown>, text: string): void {
    const escape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
    process.stdout.write(
      `${this.isJson ? JSON.stringify(record).replace(ACTIVE, escape) : inert(text).replaceAll('\n', '\n    ')}\n`,
    );
  }

  /** For people, on standard error. */
  say(text: string): void {
    process.stderr.write(`${inert(text)}\n`);
  }

  problem(message: string): void {
    this.say(`mercury: ${message}`);
  }

  info(): void {
    // The command line reports outcomes. `mercury doctor` explains a connection.
  }

  /** Undefined when there is no terminal to ask at. */
  async confirm(question: string): Promise<boolean | undefined> {
    const answer = await this.ask(`${question} [y/N] `);
    return answer === undefined ? undefined : /^y(es)?$/i.test(answer.trim());
  }

  /** Undefined when there is no terminal to ask at. */
  async ask(question: string, isSecret = false): Promise<string | undefined> {
    if (!process.stdin.isTTY) return undefined;
    const output = isSecret ? new Writable({ write: (_chunk, _encoding, done) => done() }) : process.stderr;
    const reader = createInterface({ input: process.stdin, output, terminal: true });
    const interrupted = new AbortController();
    reader.on('SIGINT', () => interrupted.abort()).on('close', () => interrupted.abort());
    if (isSecret) process.stderr.write(question);
    try {
      return await reader.question(question, { signal: interrupted.signal });
    } catch {
      throw new CliError('Cancelled.', EXIT.interrupted);
    } finally {
      reader.close();
      if (isSecret) process.stderr.write('\n');
    }
  }
}

function inert(text: string): string {
  return text.replaceAll('\r\n', '\n').replace(ACTIVE, '\ufffd');
}
