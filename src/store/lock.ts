import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode } from '../base/log';
import { readIfPresent, statIfPresent } from '../platform/files';
import { thisProcess, hasEnded } from '../platform/processes';
import { sleepSync, outwaitReaders, makeFolder } from './files';
import { StorageError } from './storage-error';

/** A holder on another machine cannot be asked, and a process id can be reused, so a lock also ages out. */
const STALE_MS = 30_000;
/** A lock is nameless for microseconds, between being made and being signed. */
const UNSIGNED_STALE_MS = 1000;
const BRIEF_WAIT_MS = 3000;

/** Holds the lock of `file` for a few system calls. Blocking keeps a read and its write in one step. */
export function withBriefLock<T>(file: string, action: () => T): T {
  const lock = `${file}.lock`;
  for (const deadline = Date.now() + BRIEF_WAIT_MS; !tryAcquire(lock);) {
    if (Date.now() > deadline) throw new StorageError(`${file} is locked by another window that does not answer.`);
    sleepSync(1);
  }
  try {
    return action();
  } finally {
    release(lock);
  }
}

/** Holds a lock across processes for as long as `action` takes. Gives up waiting when `isWanted` turns false. */
export async function withLock(name: string, isWanted: () => boolean, action: () => Promise<void>): Promise<void> {
  const lock = `${name}.lock`;
  for (let wait = 5; ; wait = Math.min(wait * 2, 500)) {
    if (!isWanted()) return;
    if (tryAcquire(lock)) break;
    await sleep(wait);
  }
  const keepFresh = setInterval(() => fs.utimes(lock, new Date(), new Date(), () => undefined), STALE_MS / 3).unref();
  try {
    await action();
  } finally {
    clearInterval(keepFresh);
    // After a long sleep the lock may have aged out and passed to someone else.
    if (readIfPresent(lock) === thisProcess) release(lock);
  }
}

function tryAcquire(lock: string): boolean {
  if (create(lock)) return true;
  if (!isStale(lock)) return false;
  // Two processes may find one stale lock. Only one removes it, or the slower would remove the other's new lock.
  const breaker = `${lock}.break`;
  if (!create(breaker)) {
    if (isStale(breaker)) release(breaker);
    return false;
  }
  if (isStale(lock)) release(lock);
  release(breaker);
  return create(lock);
}

function create(lock: string): boolean {
  const failure = (error: unknown): StorageError => StorageError.writing(lock.replace(/\.lock(\.break)?$/, ''), error);
  let descriptor: number;
  try {
    descriptor = outwaitReaders(() => fs.openSync(lock, 'wx'));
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

function release(lock: string): void {
  try {
    outwaitReaders(() => fs.unlinkSync(lock));
  } catch {
    // It is gone already, or it will age out.
  }
}

function isStale(lock: string): boolean {
  const holder = readIfPresent(lock);
  const stat = statIfPresent(lock);
  if (holder === undefined || !stat) return false;
  return Date.now() - stat.mtimeMs > (holder ? STALE_MS : UNSIGNED_STALE_MS) || hasEnded(holder);
}
