// Prints the table of docs/performance.md. Arguments choose benchmarks by name. The soak runs only when named.
// The path of a git repository replays its merges.
import { existsSync } from 'node:fs';
import { commit, largeGroup, largeRepository } from './commits';
import { directFile } from './files';
import { intake, longChat, rosterStorm } from './messaging';
import { conflictDelay, realMerges, verdicts } from './radar';
import { radarCpu, radarProcesses } from './radar-cost';
import { Rig } from './rig';
import { sealedCommit, sealedGroup } from './sealed';
import { soak } from './soak';
import { idle, startUp } from './start-up';

const USUAL = {
  commit,
  startUp,
  idle,
  intake,
  rosterStorm,
  longChat,
  largeRepository,
  largeGroup,
  directFile,
  sealedCommit,
  sealedGroup,
  conflictDelay,
  radarProcesses,
  radarCpu,
  verdicts,
};
const ALL = { ...USUAL, soak };

/** These run a second time, on the first release. The others have it beside them, or measure what it lacks. */
const REPEATED_ON_RELEASE = ['intake', 'rosterStorm', 'longChat', 'largeRepository', 'largeGroup'];

async function run(name, rig) {
  try {
    if (ALL[name]) await ALL[name](rig);
    else if (existsSync(name)) await realMerges(rig, name);
    else
      throw new Error(
        `There is no such benchmark. Use ${Object.keys(ALL).join(', ')}, or the path of a git repository.`,
      );
  } catch (error) {
    console.error(`${name} failed:`, error);
    process.exitCode = 1;
  } finally {
    await rig.end();
  }
}
console.log('| Measure | Result | Target |\n| --- | --- | --- |');
for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(USUAL)) {
  await run(name, new Rig());
  if (REPEATED_ON_RELEASE.includes(name)) await run(name, new Rig({ isRelease: true }));
}
process.exit();
