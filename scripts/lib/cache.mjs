import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';

export const cacheRoot = path.join(process.env.XDG_CACHE_HOME ?? path.join(os.homedir(), '.cache'), 'mercury-im');

/** The folder `name` in the cache, which `fill` has filled once. An install that was cut short starts again. */
export function cached(name, what, fill) {
  const folder = path.join(cacheRoot, name);
  const marker = path.join(folder, 'installed');
  if (existsSync(marker)) return folder;
  console.log(`Installing ${what} in ${folder}. This happens once.`);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  fill(folder);
  writeFileSync(marker, '');
  return folder;
}
