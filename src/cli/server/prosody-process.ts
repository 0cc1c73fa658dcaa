import { spawn, spawnSync, type ChildProcess } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { deferred, ignoreFailure } from '../../base/async';
import { errorCode } from '../../base/log';
import { readIfPresent } from '../../platform/files';
import { REPORT } from './prosody-files';

const START_MS = 60_000;
const STOP_MS = 10_000;
const KEPT_LINES = 20;
const CERTIFICATE_CHECK_MS = 6 * 3_600_000;

export const HOW_TO_GET_PROSODY = `Prosody is not installed, and Mercury installs nothing by itself.
  Debian, Ubuntu, and WSL on Windows:  sudo apt-get install prosody && sudo systemctl disable --now prosody
  Other systems:                       https://prosody.im/download/`;

export function isProsodyInstalled(): boolean {
  return (process.env.PATH ?? '').split(path.delimiter).some((folder) => fs.existsSync(path.join(folder, 'prosody')));
}

/** The id of the Prosody that runs from `folder`. Its file may outlive a crash, and then name another program. */
export function processIn(folder: string): string | undefined {
  const pid = /^\d+/.exec(readIfPresent(path.join(folder, 'prosody.pid')) ?? '')?.[0];
  if (!pid) return undefined;
  const { status, stdout } = spawnSync('ps', ['-ww', '-o', 'args=', '-p', pid], { encoding: 'utf8' });
  return status === 0 && stdout.includes(path.join(folder, 'run.cfg.lua')) ? pid : undefined;
}

/** A running Prosody. What it prints is kept only to explain a failure. */
class ProsodyProcess {
  /** Resolves, with an invitation while the server has no account, once it listens. */
  readonly ready: Promise<string | undefined>;
  /** Resolves, with the reason, when it has ended. */
  readonly ended: Promise<Error>;
  private readonly child: ChildProcess;

  constructor(config: string, logFile: string) {
    const ready = deferred<string | undefined>();
    const ended = deferred<Error>();
    const said: string[] = [];
    const failure = (what: string): Error => new Error([`Prosody ${what}. Its log is ${logFile}`, ...said].join('\n'));
    const late = setTimeout(() => ready.reject(failure('did not start in time')), START_MS).unref();
    const end = (reason: Error): void => {
      ready.reject(reason);
      ended.resolve(reason);
    };
    const hearReport = ([state, link]: string[]): void => {
      clearTimeout(late);
      if (state === 'ready') ready.resolve(link || undefined);
      else
        ready.reject(
          failure(state === 'deaf' ? 'could not listen' : 'does not serve the domain. Check prosody.cfg.lua'),
        );
    };
    const hear = (line: string): void => {
      if (line.startsWith(REPORT)) return hearReport(line.slice(REPORT.length).split(' '));
      if (/[a-z]/i.test(line)) said.push(line);
      if (said.length > KEPT_LINES) said.shift();
    };
    const child = spawn('prosody', ['-F', '--config', config], { stdio: ['ignore', 'pipe', 'pipe'] });
    for (const input of [child.stdout, child.stderr]) createInterface({ input }).on('line', hear);
    child.on('error', (error) => end(errorCode(error) === 'ENOENT' ? new Error(HOW_TO_GET_PROSODY) : error));
    child.on('close', () => end(failure('stopped')));
    ready.promise.catch(ignoreFailure);
    this.child = child;
    this.ready = ready.promise;
    this.ended = ended.promise;
  }

  async stop(): Promise<void> {
    const timer = setTimeout(() => this.child.kill('SIGKILL'), STOP_MS);
    this.child.kill('SIGTERM');
    await this.ended;
    clearTimeout(timer);
  }
}

export interface Supervision {
  readonly stopped: Promise<void>;
  readonly onFirstStart: (invitation: string | undefined) => void;
  readonly hasRenewed: () => boolean;
}

/** Runs Prosody until `stopped`. A new certificate takes a restart, since a reload leaves the old one on the upload port. */
export async function keepRunning(
  config: string,
  { stopped, onFirstStart, hasRenewed }: Supervision,
  checkMs = CERTIFICATE_CHECK_MS,
): Promise<void> {
  for (let starts = 1; ; starts++) {
    const prosody = new ProsodyProcess(config, path.join(path.dirname(config), 'prosody.log'));
    const renewed = deferred<'renewed'>();
    const checking = setInterval(() => {
      if (hasRenewed()) renewed.resolve('renewed');
    }, checkMs);
    const serve = async (): Promise<never> => {
      const invitation = await prosody.ready;
      if (starts === 1) onFirstStart(invitation);
      throw await prosody.ended;
    };
    try {
      if ((await Promise.race([stopped, renewed.promise, serve()])) !== 'renewed') return;
    } finally {
      clearInterval(checking);
      await prosody.stop();
    }
  }
}
