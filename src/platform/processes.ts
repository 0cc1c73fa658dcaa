import os from 'node:os';
import { errorCode } from '../base/log';

export const thisProcess = `${process.pid}@${os.hostname()}`;

/** Whether a process, named as `thisProcess` is, is known to have ended. */
export function hasEnded(holder: string): boolean {
  if (!isLocal(holder)) return false;
  try {
    process.kill(parseInt(holder, 10), 0);
    return false;
  } catch (error) {
    return errorCode(error) === 'ESRCH';
  }
}

/** False for a process of another machine, or of this one under a name that it no longer has. */
export function isLocal(holder: string): boolean {
  return holder.endsWith(`@${os.hostname()}`);
}
