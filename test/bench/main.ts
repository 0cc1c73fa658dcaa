// Prints the table of docs/performance.md. Arguments choose benchmarks by name. The soak runs only when named.
import { commit, largeGroup, largeRepository } from './commits';
import { intake, longChat, rosterStorm } from './messaging';
import { conflictDelay, verdicts } from './radar';
import { Rig } from './rig';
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
  conflictDelay,
  verdicts,
};
const ALL = { ...USUAL, soak };

console.log('| Measure | Result | Target |\n| --- | --- | --- |');
for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(USUAL)) {
  const rig = new Rig();
  try {
    if (!ALL[name]) throw new Error(`There is no such benchmark. Use ${Object.keys(ALL).join(', ')}.`);
    await ALL[name](rig);
  } catch (error) {
    console.error(`${name} failed:`, error);
    process.exitCode = 1;
  } finally {
    await rig.end();
  }
}
process.exit();
