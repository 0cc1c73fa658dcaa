import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { findOnPath } from '../../scripts/lib/processes.mjs';
import { scratch } from './scratch';

/** The real git, behind a script that notes each run. Its folder has a space, as on Windows. */
export function spyOnGit() {
  const folder = scratch('git spy');
  const [binary, log, lacking] = ['git', 'runs', 'lacking'].map((name) => path.join(folder, name));
  writeFileSync(log, '');
  writeFileSync(
    binary,
    `#!/bin/sh\necho "$*" >> '${log}'\n[ -e '${lacking}'-"$1" ] && exit 129\nexec '${findOnPath('git')}' "$@"\n`,
    { mode: 0o755 },
  );
  return {
    binary,
    runs: () => readFileSync(log, 'utf8').split('\n').filter(Boolean),
    /** Makes a command fail as it does in an older git. */
    without: (command) => writeFileSync(`${lacking}-${command}`, ''),
    clear: () => writeFileSync(log, ''),
  };
}
