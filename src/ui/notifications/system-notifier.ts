import { execFile } from 'node:child_process';
import os from 'node:os';
import { deferred } from '../../base/async';
import { singleLine } from '../../base/text';
import { systemCommand, type SystemNotice } from './system-command';

const PATIENCE_MS = 20_000;

/** Rejects with the cause, as a phrase. */
export function showSystemNotice(notice: SystemNotice): Promise<void> {
  const { file, args, env } = systemCommand(process.platform, notice, process.env.SystemRoot);
  const options = { cwd: os.homedir(), env: { ...process.env, ...env }, timeout: PATIENCE_MS, windowsHide: true };
  const { promise, resolve, reject } = deferred();
  execFile(file, args, options, (error, _stdout, stderr) => {
    // Not the error's own message, which repeats the arguments and would bring a message's text into the log.
    if (!error) resolve();
    else if (error.code === 'ENOENT') reject(new Error(`${file} is not installed`));
    else if (error.killed) reject(new Error(`${file} did not answer`));
    else reject(new Error(`${file} failed (${singleLine(stderr) || String(error.code ?? error.signal)})`));
  }).stdin?.end();
  return promise;
}
