import fs from 'node:fs';
import os from 'node:os';
import { errorCode } from '../base/log';
import { digest } from '../base/text';

/** Windows, WSL and a container can share a host name and a disk, and still each count their own processes. */
function processSpace(): string {
  try {
    return fs.readFileSync('/proc/sys/kernel/random/boot_id', 'utf8') + fs.readlinkSync('/proc/self/ns/pid');
  } catch {
    return process.platform;
  }
}

const here = `@${os.hostname()}~${digest(processSpace(), 8)}`;

export const thisProcess = `${process.pid}${here}`;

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

/** Whether the system can be asked about a process. */
export function isLocal(holder: string): boolean {
  return holder.endsWith(here);
}

export function isKnownToRun(holder: string): boolean {
  return isLocal(holder) && !hasEnded(holder);
}
