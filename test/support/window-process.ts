// Another window on an account's storage, which the fault test can kill.
import { startDeveloper } from './developer';

const { account, storage, timing } = JSON.parse(process.env.SETTINGS);
const window = await startDeveloper({ after() {} }, account, { storage, timing, signIn: false });
console.log('started');
process.stdin.resume();
await window.presence.signIn(account);
