// Two real editor windows and an independent client, from sharing a workspace to a conflict. The tests run in order.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { after, before, describe } from 'node:test';
import { PUSH_WAIT_MS } from '../../src/team/activity/commit-pairing';
import { accountSettings, launchBrowser, startEditor, steps } from '../support/editor';
import { Clone, lines } from '../support/git';
import { startPeer } from '../support/peer';
import { useServer } from '../support/servers';
import { eventually, settles, sleep } from '../support/wait';

describe('a team of two editors and a plain client', () => {
  const server = useServer();
  const editors = [];
  let browser, one, two, first, second, plain, outsider, dev1, dev2;
  const step = steps(() => [one, two]);
  const account = server.accountNamed;
  const explorerRow = (window, name) =>
    window.page.locator('.explorer-folders-view .monaco-list-row', { hasText: name }).first();

  before(async () => {
    [dev1, dev2] = [account('dev1'), account('dev2')];
    [plain, outsider] = await Promise.all(['plain', 'outsider'].map((name) => startPeer(server, account(name))));
    first = Clone.withOrigin({ 'README.md': '# Shop\n', 'cart.txt': lines(30), 'tax.txt': lines(5) });
    browser = await launchBrowser();
    editors.push(
      await startEditor(browser, { settings: accountSettings(dev1) }),
      await startEditor(browser, { settings: accountSettings(dev2) }),
    );
    one = await editors[0].open(first.root);
  });
  after(async () => {
    await Promise.all(editors.map((editor) => editor.stop()));
    await browser?.close();
  });

  step('the first window signs in, adds a contact and shares', async () => {
    await one.showMercury();
    await one.screenshot('signed-out');
    await one.signIn(dev1);
    await one.command('Mercury: Add Contact');
    await one.answer('Add Contact', outsider.address);
    await one.shows('Roster', /outsider, Available/);
    await one.command('Mercury: Share Workspace');
    await one.answer('Members of shop', `${dev2.address}, ${plain.address.toUpperCase()}`);
    await eventually(async () => (await one.choices()).length === 3);
    await one.screenshot('share-members');
    await one.page.keyboard.press('Enter');
    await one.dialog.filter({ hasText: plain.address }).waitFor();
    await one.screenshot('share-confirm');
    await one.press('Share');
    await plain.message(/^\[shop\] dev1 shared this project with you/);
    assert.deepEqual(JSON.parse(readFileSync(first.file('.mercury.json'), 'utf8')).members.sort(), [
      dev1.address,
      dev2.address,
      plain.address,
    ]);
    first.git('add', '.mercury.json');
    first.git('commit', '-m', 'Share the project');
    first.git('push');
    await plain.message(/pushed 1 commit/);
  });

  step('a clone sends nothing until its user joins', async () => {
    second = first.fork();
    two = await editors[1].open(second.root);
    await two.toast('shop has a development group').waitFor();
    await two.signIn(dev2);
    second.git('checkout', '-b', 'before-joining');
    second.git('checkout', 'main');
    await two.showMercury();
    await two.shows('Activity', /Requests/);
    await two.screenshot('not-joined');
    await plain.sync();
    assert.deepEqual(plain.from(dev2.address), []);
    await two.command('Mercury: Join Development Group');
    await two.dialog
      .filter({ hasText: dev1.address })
      .filter({ hasText: plain.address })
      .filter({ hasText: 'which lines' })
      .waitFor();
    await two.screenshot('join');
    assert.doesNotMatch((await two.toasts()).join(), /wants to add you/);
    await two.press('Join');
    await two.shows('Roster', /^shop, 2 of 2 online\ndev1, Available, on main\nplain, Available$/);
    await one.shows('Roster', /^shop.*\ndev2, Available.*\nplain.*\nContacts.*\noutsider/);
  });

  step(
    'add, commit and checkout reach the second window and the plain client, and not a contact outside the group',
    async () => {
      await two.clearToasts();
      first.write({ 'new.txt': 'new\n' });
      first.git('add', 'new.txt');
      await two.shows('Activity', /dev1 added new.txt on main/);
      first.git('commit', '-m', '[Click](command:workbench.action.quit) $(bug) <b>bold</b>');
      await two.toast('dev1 committed').waitFor();
      assert.deepEqual(
        (await two.toasts()).map((text) => text.replace(/\b[0-9a-f]{7}\b/, 'REV')),
        ['[shop] dev1 committed REV on main: [Click](command:workbench.action.quit) $(bug) <b>bold</b>'],
      );
      assert.equal(await two.toast('dev1 committed').locator('.notification-list-item-message a').count(), 0);
      first.git('checkout', '-b', 'topic');
      await two.shows(
        'Activity',
        /dev1, .* · topic\nSwitched from main, .*\ndev1, .* · main\n.*dev1 committed \w{7} on main/,
      );
      assert.ok((await two.row('Activity', 'Click').innerText()).includes('$(bug) <b>bold</b>'));
      await plain.message(/switched from main to topic/);
      assert.deepEqual(
        plain
          .bodies()
          .slice(-3)
          .map((body) => body.split(' ')[2]),
        ['added', 'committed', 'switched'],
      );
      await outsider.sync();
      assert.doesNotMatch(JSON.stringify(outsider.stanzas), /shop|new\.txt|topic|urn:mercury:cm/);
      assert.doesNotMatch(plain.bodies().join(), /before-joining/);
    },
  );

  step(
    'a commit opens its diff once it has been pushed and fetched, and a push to my upstream offers Pull',
    async () => {
      await two.row('Activity', 'Click').click();
      await two.view('Activity').locator('.monaco-list-row[aria-level="4"]', { hasText: 'new.txt' }).click();
      await two.toast('has not pushed it yet').waitFor();
      first.git('checkout', 'main');
      first.git('push');
      await two.toast('pushed 1 commit').waitFor();
      await two.toast('has not pushed it yet').getByRole('button', { name: 'Fetch' }).click();
      await two.page.locator('.monaco-diff-editor .view-line', { hasText: 'new' }).first().waitFor();
      await two.screenshot('activity');
      // The view is drawn anew when its events count as read, and a click in that moment is refused.
      await two.shows('Activity', /^(?![^]*, new, )/);
      await two.menu(two.row('Activity', 'Pushed 1 commit'), 'Pull');
      await eventually(() => second.head() === first.head());
      await two.command('Mercury: Filter Activity');
      await two.choose('switch');
      await two.shows('Activity', /^Today(\ndev1.*\nSwitched.*){2}$/);
      await two.view('Activity').getByRole('button', { name: 'Clear Filter' }).click();
      await two.command('View: Close All Editors');
    },
  );

  step('chat works both ways from the roster', async () => {
    await one.row('Roster', 'dev2').click();
    const left = await one.chat('dev2');
    await left.getByRole('textbox').first().fill('Hello from one');
    await left.getByRole('textbox').first().press('Enter');
    await two.shows('Roster', /dev1, Available, 1 unread/);
    await two.toast('dev1: Hello from one').getByRole('button', { name: 'Reply' }).click();
    const right = await two.chat('dev1');
    await right.locator('textarea:focus').waitFor();
    await two.page.keyboard.type('Hello from two\n');
    await left.getByText('Hello from two', { exact: true }).waitFor();
    await left.getByText('Read', { exact: true }).waitFor();
    assert.deepEqual(await right.locator('.body').allInnerTexts(), ['Hello from one', 'Hello from two']);
  });

  step('a shared selection opens that place in the other clone', async () => {
    await one.openFile('cart.txt');
    await one.goToLine(12);
    await one.page.keyboard.press('Shift+ArrowDown');
    await one.page.keyboard.press('Shift+End');
    await one.command('Mercury: Share Selection');
    await one.choose('dev2');
    await (await two.chat('dev1')).getByRole('button', { name: 'shop: cart.txt:12-13' }).click();
    await two.status(/Ln 13, Col 8 \(15 selected\)/).waitFor();
    for (const window of [one, two]) await window.command('View: Close All Editors');
  });

  step('the Team menu fits the file, and a checkout is seen, warned of and checked in', async () => {
    const always = ['Show Team Status', 'Edit Development Group'];
    const offers = (name, expected) =>
      settles(async () => {
        const entries = await one
          .openMenu(explorerRow(one, name), 'Team')
          .finally(async () => [await one.page.keyboard.press('Escape'), await one.page.keyboard.press('Escape')]);
        assert.deepEqual(entries, [...expected, ...always]);
      });
    await one.command('View: Show Explorer');
    first.write({ 'fresh.txt': 'fresh\n' });
    await offers('fresh.txt', ['Add to Source Control']);
    await one.menu(explorerRow(one, 'fresh.txt'), 'Team', 'Add to Source Control');
    await plain.message(/added fresh.txt/);
    await offers('tax.txt', ['Check Out']);
    await one.menu(explorerRow(one, 'tax.txt'), 'Team', 'Check Out');
    await one.answer('Check Out tax.txt', 'new rates');
    await offers('tax.txt', ['Check In', 'Undo Checkout']);
    await one.openMenu(explorerRow(one, 'tax.txt'), 'Team');
    await one.screenshot('team-menu');
    for (const key of ['Escape', 'Escape']) await one.page.keyboard.press(key);

    await two.shows('Team Work', /dev1.*\ntax.txt, checked out just now · new rates/);
    await two.command('View: Show Explorer');
    await explorerRow(two, 'tax.txt').locator('[aria-label*="Checked out by dev1, just now: new rates"]').waitFor();
    await two.clearToasts();
    await two.openFile('tax.txt');
    await two.page.keyboard.type('abc');
    await two.toast('dev1 checked out tax.txt').waitFor();
    assert.equal((await two.toasts()).length, 1);
    await two.screenshot('checkout');
    await two.toast('dev1 checked out tax.txt').getByRole('button', { name: 'Continue' }).click();
    await two.command('File: Revert File');
    await two.command('Mercury: Show Team Status');
    await settles(async () => assert.match((await two.choices()).join('\n'), /^dev1 checked out tax.txt.*new rates$/));
    await two.screenshot('team-status');
    await two.page.keyboard.press('Escape');
    await two.command('Mercury: Check Out');
    await two.answer('Check Out tax.txt', '');
    for (const window of [one, two]) await window.toast('have both checked out tax.txt').waitFor();
    await two.command('Mercury: Undo Checkout');

    first.write({ 'tax.txt': lines(6) });
    await one.page.keyboard.press('Control+Shift+G');
    await one.menu(one.page.locator('.scm-view .monaco-list-row', { hasText: 'tax.txt' }).first(), 'Team', 'Check In');
    await one.answer('Check In tax.txt', 'Raise the rate');
    await plain.message(/Raise the rate\ntax.txt \(\+1 -0\)/);
    assert.equal(first.git('status', '--short'), 'A  fresh.txt');
    await eventually(
      async () => (await explorerRow(two, 'tax.txt').locator('[aria-label*="Checked out"]').count()) === 0,
    );
  });

  step('unsaved edits of one line show as a conflict in both windows, and undo clears it', async () => {
    for (const window of [one, two]) {
      await window.clearToasts();
      await window.showMercury();
      await window.openFile('cart.txt');
      await window.goToLine(10);
    }
    await one.page.keyboard.insertText('one ');
    await two.page.locator('.glyph-margin-widgets .cgmr').first().waitFor({ state: 'attached' });
    await two.command('Show or Focus Hover');
    await two.page
      .locator('.monaco-hover', { hasText: /dev1 is changing these lines on main, since just now.*Chat About This/s })
      .waitFor();
    await sleep(300);
    await two.screenshot('hover');
    await two.page.keyboard.press('Escape');
    await two.page.keyboard.insertText('two');
    await one.shows('Team Work', /^Overlaps, 1\ncart.txt, dev2 · conflict/);
    await two.shows('Team Work', /^Overlaps, 1\ncart.txt, dev1 · conflict/);
    await two.toast('Conflict ahead').waitFor();
    await two.screenshot('conflict');

    await two.menu(two.row('Team Work', 'conflict'), 'Compare with Teammate');
    await one.toast('asks to see your version of cart.txt').getByRole('button', { name: 'Send File' }).click();
    await two.page
      .locator('.monaco-diff-editor .view-line', { hasText: /one\sline\s10/ })
      .first()
      .waitFor();
    await two.screenshot('comparison');
    await two.command('View: Close Editor');
    await two.page.locator('.monaco-editor.focused').waitFor();
    await two.page.keyboard.press('Control+z');
    for (const window of [one, two]) await window.shows('Team Work', /^Overlaps\nCannot see the work of plain\n/);
    await one.command('File: Revert File');
  });

  step('one click pauses sharing, and do not disturb silences toasts', async () => {
    await one.status(/^\s*Sharing\s*$/).click();
    await one.status('Sharing paused').waitFor();
    await one.screenshot('paused');
    first.commit('While paused');
    await one.status('Sharing paused').click();
    await one.status(/^\s*Sharing\s*$/).waitFor();
    await two.clearToasts();
    await two.status('Mercury: Available').click();
    await two.quickInput.getByText('Do not disturb').waitFor();
    await two.screenshot('set-status');
    await two.choose('Do not disturb');
    await one.shows('Roster', /dev2, Do not disturb/);
    first.commit('After the pause');
    await two.shows('Activity', /After the pause/);
    // A commit's toast waits for its push.
    await sleep(PUSH_WAIT_MS);
    await sleep(1500);
    assert.deepEqual(await two.toasts(), []);
    assert.doesNotMatch(plain.bodies().join(), /While paused/);
  });

  step('a removed member hears no more, and a broken group file gets a diagnostic', async () => {
    await one.command('Mercury: Edit Development Group');
    await one.quickInput.getByText(plain.address).waitFor();
    await one.screenshot('edit-group');
    await one.choose(plain.address);
    await one.choose('Remove');
    await one.shows('Roster', /^shop, 1 of 1 online/);
    first.write({ '.mercury.json': readFileSync(first.file('.mercury.json'), 'utf8').replace(dev2.address, 'dev2@@') });
    await one.command('View: Focus Problems (Errors, Warnings, Infos)');
    await one.page
      .locator('.markers-panel .monaco-list-row', { hasText: /"dev2@@" is not an address.*Ln 7/s })
      .waitFor();
    await one.screenshot('group-file-fault');
    first.commit('Without plain');
    await two.shows('Activity', /Without plain/);
    await plain.sync();
    assert.doesNotMatch(plain.bodies().join(), /Without plain/);
  });
});
