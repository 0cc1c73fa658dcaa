import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode } from '../base/log';
import { statIfPresent } from '../platform/files';
import { hasEnded, thisProcess } from '../platform/processes';
import { makeFolder } from './files';
import { BusyError, StorageError } from './storage-error';

/** A holder on another machine cannot be asked, and a process id can be reused, so a lock also ages out. */
const STALE_MS = 30_000;
/** A lock is nameless for microseconds, between being made and being signed. */
const UNSIGNED_STALE_MS = 1000;
const RELEASE_RETRY_MS = 100;

/** Holds the lock of `file` for a few system calls, so that a read and its write are one step. Throws a BusyError. */
export function withBriefLock<T>(file: string, action: () => T): T {
  const lock = `${file}.lock`;
  if (!tryAcquire(lock)) throw new BusyError(`${file} is locked by another window that does not answer.`);
  try {
    return action();
  } finally {
    release(lock);
  }
}

/** Holds a lock across processes for as long as `action` takes. Gives up waiting when `isWanted` turns false. */
export async function withLock(name: string, isWanted: () => boolean, action: () => Promise<void>): Promise<void> {
  const lock = `${name}.lock`;
  const deadline = Date.now() + STALE_MS;
  for (let wait = 5; ; wait = Math.min(wait * 2, 500)) {
    if (!isWanted()) return;
    try {
      if (tryAcquire(lock)) break;
    } catch (error) {
      if (!(error instanceof BusyError) || Date.now() > deadline) throw error;
    }
    await sleep(wait);
  }
  const keepingFresh = setInterval(() => renew(lock), STALE_MS / 3).unref();
  try {
    await action();
  } finally {
    clearInterval(keepingFresh);
    // After a long sleep the lock may have aged out and passed to someone else.
    if ((holderOf(lock) ?? thisProcess) === thisProcess) release(lock);
  }
}

function tryAcquire(lock: string): boolean {
  if (create(lock)) return true;
  if (!isStale(lock, Date.now())) return false;
  // Two processes may find one stale lock. Only one removes it, or the slower would remove the other's new lock.
  const breaker = `${lock}.break`;
  if (!create(breaker)) {
    if (isStale(breaker, Date.now())) remove(breaker);
    return false;
  }
  // By the disk's own clock, which in WSL or on a share can be far from this machine's.
  if (isStale(lock, statIfPresent(breaker)?.mtimeMs ?? Date.now())) remove(lock);
  release(breaker);
  return create(lock);
}

function create(lock: string): boolean {
  const failure = (error: unknown): StorageError => StorageError.writing(lock.replace(/\.lock(\.break)?$/, ''), error);
  let descriptor: number;
  try {
    descriptor = fs.openSync(lock, 'wx');
  } catch (error) {
    const code = errorCode(error);
    if (code === 'EEXIST') return false;
    if (code !== 'ENOENT') throw failure(error);
    makeFolder(path.dirname(lock));
    return create(lock);
  }
  try {
    fs.writeSync(descriptor, thisProcess);
    return true;
  } catch (error) {
    // A full disk has room for a file and none for its text. Left there, it would make every later write wait.
    release(lock);
    throw failure(error);
  } finally {
    fs.closeSync(descriptor);
  }
}

/** By a write, so that the disk sets the time. */
function renew(lock: string): void {
  try {
    if (holderOf(lock) === thisProcess) fs.writeFileSync(lock, thisProcess, { flag: 'r+' });
  } catch {
    // The next renewal is still in time.
  }
}

/** A scanner may have the lock open. Once it could have aged out it may be another's, and is left alone. */
function release(lock: string, deadline = Date.now() + STALE_MS / 2): void {
  if (Date.now() < deadline && !remove(lock)) setTimeout(release, RELEASE_RETRY_MS, lock, deadline).unref();
}

function remove(lock: string): boolean {
  try {
    fs.unlinkSync(lock);
    return true;
  } catch (error) {
    return errorCode(error) === 'ENOENT';
  }
}

function holderOf(lock: string): string | undefined {
  try {
    return fs.readFileSync(lock, 'utf8');
  } catch {
    return undefined;
  }
}

function isStale(lock: string, now: number): boolean {
  const holder = holderOf(lock);
  const stat = statIfPresent(lock);
  if (holder === undefined || !stat) return false;
  return now - stat.mtimeMs > (holder ? STALE_MS : UNSIGNED_STALE_MS) || hasEnded(holder);
}
