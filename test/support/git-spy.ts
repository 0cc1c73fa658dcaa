import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { findOnPath } from '../../scripts/lib/processes.mjs';
import { scratch } from './scratch';

/** The real git, behind a script that notes each run. Its folder has a space, as on Windows. */
export function spyOnGit() {
  const folder = scratch('git spy');
  const [binary, log] = [path.join(folder, 'git'), path.join(folder, 'runs')];
  writeFileSync(log, '');
  writeFileSync(binary, `#!/bin/sh\necho "$*" >> '${log}'\nexec '${findOnPath('git')}' "$@"\n`, { mode: 0o755 });
  return {
    binary,
    runs: () => readFileSync(log, 'utf8').split('\n').filter(Boolean),
    clear: () => writeFileSync(log, ''),
  };
}
