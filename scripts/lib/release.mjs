import { spawnSync } from 'node:child_process';
import { rmSync, symlinkSync, utimesSync } from 'node:fs';
import path from 'node:path';
import { cached } from './cache.mjs';
import { projectRoot, run } from './processes.mjs';

const FIRST_RELEASE = 'a5e1d40';

/** The first release's command line and VSIX, built from this clone's history, or found in the folder MERCURY_RELEASE. */
export function ensureRelease() {
  const folder =
    process.env.MERCURY_RELEASE ??
    cached(`release-${FIRST_RELEASE}`, 'the first release of Mercury', (target) => {
      const [archive, modules] = ['source.tar', 'node_modules'].map((name) => path.join(target, name));
      run('git', ['archive', `--output=${archive}`, FIRST_RELEASE], { cwd: projectRoot });
      run('tar', ['-xf', archive], { cwd: target });
      // It borrows this checkout's packages, and must not think that they need installing.
      utimesSync(path.join(target, 'package-lock.json'), 0, 0);
      symlinkSync(path.join(projectRoot, 'node_modules'), modules);
      run(process.execPath, ['scripts/package.mjs'], { cwd: target, stdio: 'pipe' });
      for (const file of [archive, modules]) rmSync(file);
    });
  return { cli: path.join(folder, 'dist', 'cli.cjs'), vsix: path.join(folder, 'mercury.vsix') };
}

/** False in a shallow clone, or in a copy without history. */
export function hasRelease() {
  if (process.env.MERCURY_RELEASE) return true;
  return spawnSync('git', ['cat-file', '-e', `${FIRST_RELEASE}^{commit}`], { cwd: projectRoot }).status === 0;
}
