// The teammate in `npm start`: the product's own core, with a script in place of a person.
import { execFileSync } from 'node:child_process';
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { Messenger } from '../../src/core/mercury';
import { Repository } from '../../src/git/repository';
import { wordsOf } from '../../src/team/activity/entry';

const HELP = [
  'I am a demo bot. Write one of these, and I do it in my own clone:',
  '`commit` makes a commit',
  '`push` pushes my commits',
  '`checkout` claims src/shipping.ts, or gives it up',
  '`conflict` changes src/cart.ts:7 on my pushed branch vat, or changes it back',
].join('\n');
const FIRST_COMMIT_AFTER_MS = 8000;

const { credentials, root, storage, user } = JSON.parse(process.env.MERCURY_DEMO ?? '{}');
const bot = new Messenger({
  version: 'demo',
  log: { info: () => undefined, problem: console.error },
  storage,
  appearance: 'receiving',
  staysOpen: true,
  requestPolicy: () => 'accept',
  sharesActivity: () => true,
  radar: { level: () => 'lines', mayCompare: async () => true },
});
bot.presence.useAccount(credentials.address);
bot.presence.me.setStatus({ availability: 'available', message: 'A program' });
const project = await bot.projects.open(await Repository.find(root));
await project.join(project.file.require());

const git = (...args) => execFileSync('git', args, { cwd: root, stdio: 'pipe' });
const branchRoot = `${root}-vat`;
git('worktree', 'add', '-b', 'vat', branchRoot);
let commits = 0;

const SKILLS = {
  commit() {
    appendFileSync(project.repository.absolute('CHANGES.md'), `- Demo change ${++commits}\n`);
    git('add', 'CHANGES.md');
    git('commit', '-m', `Note demo change ${commits}`);
    return 'Committed. It is in your Activity view.';
  },
  push() {
    git('pull', '--autostash');
    git('push');
    return 'Pushed whatever I had.';
  },
  async checkout() {
    if ((await project.undoCheckout(['src/shipping.ts'])).length > 0) return 'I gave up src/shipping.ts:1.';
    await project.checkOut(['src/shipping.ts'], 'trying new rates');
    return 'I have checked out src/shipping.ts:1. Try editing it.';
  },
  conflict() {
    // In a work tree of its own, which the radar follows too.
    const file = path.join(branchRoot, 'src', 'cart.ts');
    const text = readFileSync(file, 'utf8');
    const isChanging = text.includes('= 0.25;');
    writeFileSync(file, isChanging ? text.replace('= 0.25;', '= 0.2;') : text.replace('= 0.2;', '= 0.25;'));
    git('-C', branchRoot, 'commit', '-am', isChanging ? 'Keep the tax rate' : 'Raise the tax rate');
    git('-C', branchRoot, 'push', '-u', 'origin', 'vat');
    return isChanging
      ? 'I changed it back, and pushed that.'
      : 'I have pushed a change of src/cart.ts:7 to vat. Edit that line too.';
  },
};

async function perform(skill) {
  try {
    return await SKILLS[skill]();
  } catch (error) {
    return `That failed: ${error.message}`;
  }
}

bot.chats.onDidReceive(async ({ chat, message }) => {
  chat.markRead();
  const skill = Object.keys(SKILLS).find((name) => message.body?.toLowerCase().includes(name));
  chat.send(skill ? await perform(skill) : HELP);
});
bot.activity.onDidReceive(
  (entry) =>
    entry.event.kind === 'commit' && bot.chats.with(entry.from).send(`I heard: ${wordsOf(entry, 'you').headline}`),
);
const arrival = bot.presence.roster.onDidChange((buddy) => {
  if (buddy?.address !== user || buddy.availability === 'offline') return;
  arrival.dispose();
  bot.chats.with(user).send(HELP);
  setTimeout(perform, FIRST_COMMIT_AFTER_MS, 'commit');
});
SKILLS.conflict();
await bot.presence.signIn(credentials);
