import { sharedClone } from '../support/developer';
import { measureVerdicts } from '../support/edit-pairs';
import { lines } from '../support/git';
import { eventually, sleep } from '../support/wait';
import { figure, median } from './rig';

export async function conflictDelay(rig) {
  const server = await rig.server({ rateLimited: true });
  const accounts = [server.account('dev1'), server.account('dev2')];
  const first = sharedClone(accounts, {}, { 'cart.txt': lines(30) });
  const windows = [];
  for (const [index, clone] of [first, first.fork()].entries()) {
    await rig.join(accounts[index], clone);
    const window = await rig.window(accounts[index], clone.root);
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
  const [shown, cleared] = [[], []];
  for (let round = 0; round < 9; round++) {
    shown.push(await timeUntil(() => two.page.keyboard.insertText('two'), true));
    cleared.push(await timeUntil(() => two.page.keyboard.press('Control+z'), false));
  }
  const slowest = Math.max(...shown, ...cleared);
  rig.report(
    'An edit until both windows show the conflict',
    `${figure(median(shown), 0)} ms; undo clears it in ${figure(median(cleared), 0)} ms; slowest of either ${figure(slowest, 0)} ms`,
    slowest <= 2000,
  );
}

/** With seeds that the test suite does not use. */
export async function verdicts(rig) {
  const { found, missed, falseAlarms, clean, recall, precision } = await measureVerdicts(10_000, 1000);
  const counts = `${found} conflicts found, ${missed} missed, ${falseAlarms} false alarms, ${clean} clean`;
  rig.report(
    'Verdicts on 10,000 pairs, against `git merge-tree`',
    `recall ${figure(100 * recall, 2)}%, precision ${figure(100 * precision, 2)}%: ${counts}`,
    recall >= 0.99 && precision >= 0.95,
  );
}
