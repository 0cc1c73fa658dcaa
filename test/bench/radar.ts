import path from 'node:path';
import { ensureRelease } from '../../scripts/lib/release.mjs';
import { commandLine } from '../support/command-line';
import { sharedClone } from '../support/developer';
import { measureVerdicts, SHAPE_NAMES } from '../support/edit-pairs';
import { lines } from '../support/git';
import { replayMerges } from '../support/real-merges';
import { eventually, sleep } from '../support/wait';
import { figure, median } from './rig';

/** Two windows, of the first release or of this checkout. Resolves with what times one round. */
async function twoWindows(rig, server, release) {
  const accounts = [1, 2].map((number) => server.account(`${release ? 'old' : 'dev'}${number}`));
  const first = sharedClone(accounts, {}, { 'cart.txt': lines(30) });
  const windows = [];
  for (const [index, clone] of [first, first.fork()].entries()) {
    await commandLine(rig.after, release?.cli ?? path.resolve('dist/cli.cjs'), accounts[index], clone.root).run(
      'join',
      '--yes',
    );
    const window = await rig.window(accounts[index], clone.root, { vsix: release?.vsix });
    await window.showMercury();
    await window.openFile('cart.txt');
    await window.goToLine(10);
    windows.push(window);
  }
  const [one, two] = windows;
  await one.page.keyboard.insertText('one');
  const timeUntil = async (act, isShown) => {
    await sleep(2000);
    const began = performance.now();
    await act();
    await Promise.all(
      windows.map((window) =>
        eventually(async () => (await window.rows('Team Work')).some((row) => row.includes('conflict')) === isShown),
      ),
    );
    return performance.now() - began;
  };
  return async () => ({
    shown: await timeUntil(() => two.page.keyboard.insertText('two'), true),
    cleared: await timeUntil(() => two.page.keyboard.press('Control+z'), false),
  });
}

export async function conflictDelay(rig) {
  const server = await rig.server({ rateLimited: true });
  const [timeOwn, timeRelease] = [await twoWindows(rig, server), await twoWindows(rig, server, ensureRelease())];
  const [own, release] = [[], []];
  for (let round = 0; round < 15; round++) {
    own.push(await timeOwn());
    release.push(await timeRelease());
  }
  const middle = (rounds, key) => median(rounds.map((times) => times[key]));
  const both = (key) => `${figure(middle(own, key), 0)} ms against the release's ${figure(middle(release, key), 0)} ms`;
  const slowest = Math.max(...own.flatMap(Object.values));
  rig.report(
    'An edit until both windows show the conflict',
    `${both('shown')}; undo clears it in ${both('cleared')}; slowest of either ${figure(slowest, 0)} ms`,
    slowest <= 2000 && middle(own, 'shown') <= middle(release, 'shown'),
  );
}

function reportAccuracy(rig, what, { found, missed, falseAlarms, clean, notKnown, recall, precision, wrong }) {
  const counts = `${found} conflicts found, ${missed} missed, ${falseAlarms} false alarms, ${clean} clean; ${notKnown} of all these not known`;
  const percent = (share) => (Number.isNaN(share) ? 'undefined' : `${figure(100 * share, 2)}%`);
  const isMet = found + missed === 0 ? undefined : recall >= 0.995 && precision >= 0.99;
  rig.report(what, `recall ${percent(recall)}, precision ${percent(precision)}: ${counts}`, isMet);
  for (const line of wrong) console.error(line);
}

/** With seeds that the test suite does not use. */
export async function verdicts(rig) {
  const [large, usual] = [SHAPE_NAMES.slice(-1), SHAPE_NAMES.slice(0, -1)];
  reportAccuracy(
    rig,
    `Verdicts on 5,000 generated pairs in ${usual.length} shapes`,
    await measureVerdicts(usual, 10, 1000),
  );
  reportAccuracy(rig, 'Verdicts on 2 generated pairs of changes of 1,000 files', await measureVerdicts(large, 2, 2000));
}

/** MERCURY_MERGES limits it to the latest so many. */
export async function realMerges(rig, folder) {
  const { seen, replayed, branches, main } = await replayMerges(folder, Number(process.env.MERCURY_MERGES ?? Infinity));
  reportAccuracy(rig, `${folder}: ${replayed} of ${seen} merges, as two branches`, branches);
  reportAccuracy(rig, 'The same, with the first parent pushed to a main that is not fetched', main);
}
