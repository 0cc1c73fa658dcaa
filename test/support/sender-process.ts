// A sender that the fault test can kill. It sends whatever is in the clone's outbox.
import { Core } from '../../src/core/mercury';
import { Repository } from '../../src/git/repository';

const { account, root, timing, keys } = JSON.parse(process.env.SETTINGS);
const log = { info() {}, problem: console.error };
const core = new Core({
  version: '0',
  log,
  timing,
  appearance: 'hidden',
  staysOpen: true,
  encryption: { mode: () => 'off', folder: keys },
  requestPolicy: () => 'ask',
  radar: { level: () => 'off' },
});
core.presence.useAccount(account.address);
await core.projects.open(await Repository.find(root));
console.log('started');
process.stdin.resume();
await core.presence.signIn(account);
