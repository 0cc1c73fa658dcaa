// Three real editor windows, each on a pushed feature branch. None of them ever fetches. The tests run in order.
import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { after, before, describe } from 'node:test';
import { sharedClone, startDeveloper } from '../support/developer';
import { accountSettings, launchBrowser, startEditor, steps } from '../support/editor';
import { lines } from '../support/git';
import { addWorkTree } from '../support/radar-team';
import { useServer } from '../support/servers';
import { eventually, settles, sleep } from '../support/wait';

const cart = (changes) => ({ 'cart.txt': lines(30, changes) });

describe('three editors on pushed branches', () => {
  const server = useServer();
  const [editors, windows] = [[], []];
  let browser, clones, ann, bob, eve;
  const step = steps(() => windows);
  const problems = (window) => window.page.locator('.markers-panel .monaco-list-row', { hasText: 'Conflict ahead' });

  before(async () => {
    const accounts = ['ann', 'bob', 'eve'].map(server.accountNamed);
    const first = sharedClone(accounts, {}, { ...cart({}), 'tax.txt': lines(5) });
    clones = [first, first.fork('bob'), first.fork('eve')];
    const work = {
      rounding: cart({ 5: 'round up' }),
      coupons: cart({ 5: 'take off' }),
      totals: cart({ 25: 'add up' }),
    };
    browser = await launchBrowser();
    for (const [index, [branch, files]] of Object.entries(work).entries()) {
      const joining = await startDeveloper({ after: server.own }, accounts[index], { signIn: false, staysOpen: false });
      await joining.join(clones[index]);
      await joining.stop();
      clones[index].git('checkout', '-b', branch);
      clones[index].commit(branch, files);
      clones[index].git('push', '-u', 'origin', branch);
    }
    // Eve joined under the first release.
    rmSync(clones[2].file('.git/mercury/radar.json'));
    for (const [index, account] of accounts.entries()) {
      editors.push(await startEditor(browser, { settings: accountSettings(account) }));
      windows.push(await editors[index].open(clones[index].root));
      await windows[index].signIn(account);
      await windows[index].showMercury();
      for (const name of ['Roster', 'Activity']) await windows[index].view(name).locator('.pane-header').click();
    }
    [ann, bob, eve] = windows;
  });
  after(async () => {
    await Promise.all(editors.map((editor) => editor.stop()));
    await browser?.close();
  });

  step('a member who agreed to less is unseen until she accepts the new terms', async () => {
    await ann.shows('Team Work', /Not known, eve shares only unpushed work/);
    await ann.screenshot('radar-unseen');
    await eve.row('Team Work', 'Share all your lines of work').click();
    await eve.dialog.filter({ hasText: 'every work tree' }).waitFor();
    await eve.screenshot('radar-terms');
    await eve.press('Share');
    await eve.shows('Team Work', /^Overlaps, 2\nSame file, 1 file that git will merge\nann/);
  });

  step('the conflict stands by itself, and the rest is folded', async () => {
    await ann.shows(
      'Team Work',
      /^Overlaps, 2\ncart.txt, bob · conflict · coupons\nSame file, 1 file that git will merge\nbob/,
    );
    await bob.shows('Team Work', /^Overlaps, 2\ncart.txt, ann · conflict · rounding\nSame file, /);
  });

  step('F8 finds it, and names the person and the branch', async () => {
    await ann.clearToasts();
    await ann.openFile('cart.txt');
    await ann.command('View: Focus Problems (Errors, Warnings, Infos)');
    await problems(ann)
      .filter({ hasText: /with bob on coupons.*Ln 5,/s })
      .waitFor();
    await ann.command('View: Focus Active Editor Group');
    await ann.page.keyboard.press('F8');
    await ann.status(/Ln 5,/).waitFor();
    await ann.page.locator('.marker-widget', { hasText: 'bob on coupons' }).waitFor();
    await sleep(300);
    await ann.screenshot('radar-problems');
    await ann.page.keyboard.press('Escape');
  });

  step('mending it clears it in every window', async () => {
    clones[1].commit('Move the coupon', cart({ 15: 'take off' }));
    clones[1].git('push');
    for (const window of windows)
      await window.shows('Team Work', /^Overlaps, 2\nSame file, 1 file that git will merge\n/);
    await settles(async () => assert.equal(await problems(ann).count(), 0));
    assert.deepEqual(
      clones.map((clone) => clone.git('branch', '-r').match(/rounding|coupons|totals/g)),
      [['rounding'], ['coupons'], ['totals']],
    );
  });

  step('my other work trees conflict with this one, and with a teammate', async () => {
    addWorkTree(clones[0], 'agent').write(cart({ 5: 'agent', 25: 'agent' }));
    await ann.shows(
      'Team Work',
      /\ncart.txt, your work tree agent · conflict\nIn your other work, 1 conflict\ncart.txt, agent ↔ eve\n/,
    );
    await problems(ann).filter({ hasText: 'your work tree agent' }).waitFor();
    await eve.shows('Team Work', /cart.txt, ann · conflict · agent\n[^]*\nann.*\ncart.txt.*\nagent, 1 file\n/);
    await ann.screenshot('radar-work-trees');
    await ann.row('Team Work', '↔ eve').click();
    await ann.page.locator('.monaco-editor[data-uri$="agent/cart.txt"]').waitFor();
  });

  step('a push to main conflicts, and its row pulls', async () => {
    for (const clone of clones.slice(1)) clone.git('checkout', 'main');
    clones[2].commit('Tax', { 'tax.txt': lines(5, { 1: 'eve' }) });
    clones[1].write({ 'tax.txt': lines(5, { 1: 'bob' }) });
    clones[2].git('push');
    await bob.shows('Team Work', /\ntax.txt, origin\/main · conflict\n/);
    await bob.screenshot('radar-main');
    clones[1].git('config', 'merge.autostash', 'true');
    await bob.clearToasts();
    await bob.menu(bob.row('Team Work', 'origin/main'), 'Pull');
    await eventually(() => clones[1].head() === clones[2].head());
  });
});
