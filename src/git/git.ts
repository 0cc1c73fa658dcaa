import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { singleLine } from '../base/text';

export interface RunOptions {
  readonly input?: string | Buffer;
  readonly env?: Readonly<Record<string, string>>;
  /** Settings for this run alone. */
  readonly config?: Readonly<Record<string, string>>;
  /** Exit codes that are answers, besides 0. */
  readonly accept?: readonly number[];
  /** The user asked for this command, so it runs their hooks, with their environment, and may take its time. */
  readonly isUsersCommand?: boolean;
}

export class GitError extends Error {}

/** Would point git at another repository or change its output, are refused by simple-git, or are no business of its hooks. */
const DROPPED = /^(git_.*|editor|visual|pager|prefix|ssh_askpass|mercury_(password|proxy))$/i;

/** Say who the user is and what their configuration is, such as the `safe.directory` of a build machine. */
const KEPT =
  /^GIT_(CONFIG_(GLOBAL|SYSTEM|NOSYSTEM|COUNT|PARAMETERS|(KEY|VALUE)_\d+)|(AUTHOR|COMMITTER)_(NAME|EMAIL)|CEILING_DIRECTORIES|EXEC_PATH)$/;
const READING = { GIT_OPTIONAL_LOCKS: '0', GIT_NO_LAZY_FETCH: '1', GIT_TERMINAL_PROMPT: '0' };
export const SILENCE_MS = 60_000;

/** Runs git. Reads take no lock, and never fetch. Callers use plumbing, whose output ignores the user's settings. */
export class Git {
  private readonly inherited = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !DROPPED.test(name) || KEPT.test(name)),
  );

  constructor(
    readonly folder: string,
    private readonly binary = gitOnPath(),
  ) {}

  async text(args: readonly string[], options?: RunOptions): Promise<string> {
    return (await this.bytes(args, options)).toString('utf8');
  }

  async lines(args: readonly string[], options?: RunOptions): Promise<string[]> {
    return (await this.text(args, options)).split(/\r?\n/).filter(Boolean);
  }

  /** For output under `-z`. */
  async fields(args: readonly string[], options?: RunOptions): Promise<string[]> {
    return (await this.text(args, options)).split('\0').filter(Boolean);
  }

  /** Starts a command that answers questions for as long as its input is open. The caller ends it. */
  open(args: readonly string[], folder: string, env: RunOptions['env']): ChildProcessWithoutNullStreams {
    // A git that does not know GIT_NO_LAZY_FETCH is left with no way to fetch.
    const environment = { ...this.inherited, ...READING, GIT_ALLOW_PROTOCOL: 'none', ...env };
    return spawn(this.binary, args, { cwd: folder, env: environment, windowsHide: true });
  }

  async bytes(args: readonly string[], options: RunOptions = {}): Promise<Buffer> {
    const { input, env, config = {}, accept = [], isUsersCommand } = options;
    const own = isUsersCommand ? env : { ...READING, ...env };
    const environment = { ...this.inherited, ...own };
    const output: Buffer[] = [];
    let drained: Promise<unknown> | undefined;
    let failure: GitError | undefined;
    const { simpleGit } = await import(/* webpackChunkName: "git" */ 'simple-git');
    await simpleGit({
      baseDir: this.folder,
      binary: this.binary,
      // The path and the environment are the user's own, and the path may hold spaces.
      unsafe: { allowUnsafeCustomBinary: true, allowUnsafeConfigEnvCount: true },
      allowEnvironment: Object.keys(environment).filter((name) => DROPPED.test(name)),
      allowConfig: [
        ...Object.keys(config),
        ...Object.entries(environment).flatMap(([name, key = '']) => (name.startsWith('GIT_CONFIG_KEY_') ? [key] : [])),
      ],
      // Told to ignore the exit, simple-git keeps a little memory for every run. A hook may leave the pipes open.
      completion: { onClose: true, onExit: isUsersCommand ? 500 : true },
      timeout: isUsersCommand ? undefined : { block: SILENCE_MS },
      // simple-git leaves standard input open when there is nothing to write.
      input: () => (input?.length === 0 ? '\n' : input),
      errors: (error, { exitCode, stdOut, stdErr }) => {
        if (exitCode === 0 && !(error instanceof Error)) return undefined;
        if (accept.includes(exitCode)) return undefined;
        const said =
          Buffer.concat(stdErr.length > 0 ? stdErr : stdOut).toString() || String(error ?? `exit code ${exitCode}`);
        failure = new GitError(
          /spawn .*ENOENT/.test(said)
            ? `git was not found at "${this.binary}".`
            : singleLine(withoutCredentials(said).replace(/^(Error: )?(fatal: )?/, ''), 500),
        );
        return failure;
      },
    })
      .env(environment)
      .outputHandler((_command, stdout) => {
        stdout.on('data', (chunk: Buffer) => output.push(chunk));
        drained = new Promise((resolve) => stdout.once('close', resolve));
      })
      .raw([...Object.entries(config).flatMap(([key, value]) => ['-c', `${key}=${value}`]), ...args])
      // simple-git wraps it in an error of its own.
      .catch((wrapped: unknown) => {
        throw failure ?? wrapped;
      });
    if (!isUsersCommand) await drained;
    return Buffer.concat(output);
  }
}

export function withoutCredentials(text: string): string {
  return text.replace(/(\w+:\/\/)\S*@/g, '$1');
}

/** Given a bare name, Windows would first look in the repository, and run a git.exe that someone has committed. */
function gitOnPath(): string {
  if (process.platform !== 'win32') return 'git';
  const files = (process.env.PATH ?? '')
    .split(path.delimiter)
    .filter((folder) => path.isAbsolute(folder))
    .map((folder) => path.join(folder, 'git.exe'));
  const found = files.find((file) => fs.existsSync(file));
  if (!found) throw new GitError('git was not found on the PATH.');
  return found;
}
