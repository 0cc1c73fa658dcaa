// V8's bytecode of one bundle, kept from one start to the next. Node's own cache needs version 22, and would apply to
// every extension in the process.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { Script } from 'node:vm';
import { makeFolder, writeAtomically } from './files';

export interface LoadedModule {
  readonly exports: unknown;
  /** Present when no cache fitted. Call it once the code has run, so that what V8 compiled on the way is kept too. */
  readonly keepCode?: () => void;
}

const SEAL_BYTES = 32;

/** Loads a CommonJS file. A cache that is missing, damaged or from other code costs only time. */
export function loadCompiled(file: string, cacheFile: string): LoadedModule {
  const source = fs.readFileSync(file);
  const cachedData = readCache(cacheFile, source);
  const script = new Script(`(function (module, require) {${source.toString()}\n})`, { filename: file, cachedData });
  const module = { exports: {} };
  const run = script.runInThisContext() as (...args: unknown[]) => void;
  run(module, createRequire(file));
  const isCached = cachedData !== undefined && !script.cachedDataRejected;
  return { exports: module.exports, keepCode: isCached ? undefined : () => writeCache(cacheFile, source, script) };
}

/** V8 checks its own version, but of the source only the length, and it may crash on damaged bytecode. */
function sealOf(source: Buffer, code: Buffer): Buffer {
  return createHash('sha256').update(source).update(code).digest();
}

function readCache(cacheFile: string, source: Buffer): Buffer | undefined {
  try {
    const stored = fs.readFileSync(cacheFile);
    const code = stored.subarray(SEAL_BYTES);
    return sealOf(source, code).equals(stored.subarray(0, SEAL_BYTES)) ? code : undefined;
  } catch {
    return undefined;
  }
}

function writeCache(cacheFile: string, source: Buffer, script: Script): void {
  try {
    const code = script.createCachedData();
    makeFolder(path.dirname(cacheFile));
    writeAtomically(cacheFile, Buffer.concat([sealOf(source, code), code]), { flush: false });
  } catch {
    // The next start compiles again.
  }
}
