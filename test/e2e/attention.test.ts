// A Monday morning in a team of eight, with a week of work behind it. The tests run in order.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { after, before, describe } from 'node:test';
import { sharedClone, startDeveloper } from '../support/developer';
import { accountSettings, launchBrowser, startEditor, steps } from '../support/editor';
import { lines } from '../support/git';
import { startPeer } from '../support/peer';
import { useServer } from '../support/servers';
import { eventually, settles } from '../support/wait';

const DAY_MS = 24 * 3_600_000;
/** Each teammate's name, branch, file and commits, which are a day apart and end yesterday. */
const WEEK = [
  [
    'Ann Okafor',
    'vat-rounding',
    'src/cart.ts',
    ['Round VAT per line', 'Keep half cents', 'Test rounding at the limits'],
  ],
  ['Bruno', 'feature/SHOP-412-express-shipping', 'src/shipping.ts', ['Add express rates', 'Skip weekends']],
  ['Chen Wei', 'main', 'README.md', ['Describe the set-up', 'Fix a broken link']],
  [
    'Dagny',
    'search',
    'src/search.ts',
    ['Index names', 'Rank by stock', 'Ignore accents', 'Cache', 'Page the results', 'Log misses'],
  ],
  ['Emeka', 'fix/login-loop', 'src/login.ts', ['Stop the redirect loop after a password reset']],
  ['Farah', 'coupons', 'src/coupons.ts', ['Parse coupon codes', 'Refuse expired coupons']],
  ['Gus', 'ci', 'ci.yml', ['Cache the packages']],
];

describe('a day’s attention', () => {
  const server = useServer();
  const mates = [];
  let browser, editor, window, me, clone, ann, bruno, chat;
  const step = steps(() => [window]);
  const account = server.accountNamed;
  const sent = async ({ project }) => {
    await project.catchUp();
    await eventually(() => project.clone.outbox.queue.length === 0);
  };
  const tabs = () =>
    window.page
      .locator('.editor-group-container')
      .evaluateAll((groups) =>
        groups.map((group) =>
          [...group.querySelectorAll('.tab .monaco-icon-label-container')].map((tab) => tab.textContent),
        ),
      );
  const hasTabs = (expected) => settles(async () => assert.deepEqual(await tabs(), expected));

  before(async () => {
    me = account('me');
    const accounts = WEEK.map(([name]) => account(name.split(' ')[0].toLowerCase()));
    const members = [me.address, ...accounts.map(({ address }, index) => ({ address, name: WEEK[index][0] }))];
    clone = sharedClone([], { members }, Object.fromEntries(WEEK.map(([, , file]) => [file, lines(30)])));
    browser = await launchBrowser();
    editor = await startEditor(browser, { settings: accountSettings(me) });
    const opening = editor.open(clone.root);
    for (const [index, [name, branch]] of WEEK.entries()) {
      const mate = await startDeveloper({ after: server.own }, accounts[index]);
      const own = clone.fork(name);
      if (branch !== 'main') own.git('switch', '-c', branch);
      mates.push(Object.assign(mate, { own, project: await mate.join(own) }));
    }
    [ann, bruno] = mates;
    for (let daysAgo = 6; daysAgo > 0; daysAgo--) {
      for (const [index, [, , file, subjects]] of WEEK.entries()) {
        const subject = subjects.at(-daysAgo);
        if (!subject) continue;
        const time = new Date(Date.now() - daysAgo * DAY_MS).setHours(9 + index, 7 * index);
        const then = mates[index].own.withEnvironment({ GIT_COMMITTER_DATE: new Date(time).toISOString() });
        then.commit(subject, { [file]: lines(30, { 5: subject }) });
        if (index < 5) then.git('push', '-u', 'origin', 'HEAD');
        await sent(mates[index]);
      }
    }
    await bruno.project.checkOut(['src/shipping.ts'], 'new carrier');
    clone.write({ 'src/cart.ts': lines(30, { 5: 'mine' }) });
    window = await opening;
    await window.command('Mercury: Join Development Group');
    await window.press('Join');
    await window.signIn(me);
  });
  after(async () => {
    await editor?.stop();
    await browser?.close();
  });

  step('Activity shows who, when, where and what, uncut at the default width', async () => {
    await window.showMercury();
    await window.shows('Roster', /shop, 7 of 7 online/);
    await window.toast('Conflict ahead').waitFor();
    await window.screenshot('monday');
    for (const name of ['Roster', 'Team Work']) await window.view(name).locator('.pane-header').click();
    await window.shows(
      'Activity',
      /\nAnn Okafor, 0?9:00.* · vat-rounding\nPushed 1 commit.*\nTest rounding at the limits/,
    );
    await window.screenshot('week');
    for (const text of ['Ann Okafor', 'Test rounding']) {
      const label = window.row('Activity', text).locator('.monaco-icon-label-container');
      assert.ok(await label.evaluate(({ scrollWidth, clientWidth }) => scrollWidth <= clientWidth), text);
    }
    for (const name of ['Roster', 'Team Work']) await window.view(name).locator('.pane-header').click();
  });

  step('the backlog’s toast leads to Catch Me Up, whose links open the code', async () => {
    await window.command('Notifications: Show Notifications');
    await window.page.locator('.notifications-center').getByRole('button', { name: 'Catch Me Up' }).first().click();
    await window.page.locator('.notifications-center').getByRole('button', { name: 'Clear All Notifications' }).click();
    await (await window.chat('shop since')).getByRole('link', { name: '7 days' }).click();
    let page;
    await settles(async () => {
      page = await window.chat('shop since');
      assert.equal(await page.locator('nav strong').innerText({ timeout: 500 }), '7 days');
    });
    const [touches, landed, held, work] = await page.locator('section').allInnerTexts();
    assert.match(touches, /src\/cart.ts conflict Ann Okafor on vat-rounding$/);
    assert.match(landed, /Fix a broken link Chen Wei · .* · not fetched\nDescribe the set-up/);
    assert.match(work, /Dagny\s+search 6 commits, pushed.*Farah\s+coupons 2 commits, not pushed/s);
    assert.match(held, /src\/shipping.ts Bruno · .* · new carrier/);
    await window.screenshot('catch-up');
    await page.getByRole('link', { name: 'src/cart.ts' }).click();
    await window.page.locator('.monaco-editor.focused[data-uri$="cart.ts"]').waitFor();
    await window.command('View: Close Other Editors in Group');
  });

  step('a commit and its push are one toast', async () => {
    ann.own.commit('Name the rule', { 'src/cart.ts': lines(30, { 5: 'named' }) });

    ann.own.git('push');
    await window.toast('committed and pushed').waitFor();
    assert.match(
      (await window.toasts()).join('\n'),
      /^\[shop\] Ann Okafor committed and pushed \w{7} to vat-rounding: Name the rule[^\n]*$/,
    );
    await window.clearToasts();
  });

  step('the shortcut opens a chat beside the code, the next joins it, and a file does not', async () => {
    await window.page.locator('.monaco-editor[data-uri$="cart.ts"]').click();
    for (const key of ['Control+k', 'Control+g']) await window.page.keyboard.press(key);
    await window.answer('Go to Chat', 'Bruno');
    await window.chat('Bruno');
    await window.row('Roster', 'Ann Okafor').click();
    await (await window.chat('Ann Okafor')).locator('textarea:focus').waitFor();
    await window.openFile('login.ts');
    await hasTabs([
      ['cart.ts', 'login.ts'],
      ['Bruno', 'Ann Okafor'],
    ]);
    chat = await window.chat('Ann Okafor');
  });

  step('a quotation has no markup, in the composer, the page and on the wire', async () => {
    ann.chats.with(me.address).send('Is *this* right?\n```ts\nconst vat = round(net * rate);\n```');
    const quotation = 'Is this right? const vat = round(net * rate);';
    await chat.locator('article', { hasText: 'const vat' }).hover();
    await chat.getByRole('button', { name: 'Reply' }).click();
    await chat.getByText(`Replying to Ann Okafor: ${quotation}`).waitFor();
    await chat.getByRole('textbox').fill('Yes');
    await chat.getByRole('textbox').press('Enter');
    await chat.locator('.quoted').getByText(`Ann Okafor ${quotation}`).waitFor();
    assert.equal((await eventually(() => ann.read(me.address).at(-1).replyTo)).quote, quotation);
  });

  step('news stays off the composer of an open chat, and keeps its buttons', async () => {
    bruno.own.commit('Price by weight', { 'src/shipping.ts': lines(30, { 5: 'weight' }) });
    bruno.own.git('push');
    await chat.locator('.news-item', { hasText: 'Price by weight' }).waitFor();
    bruno.chats.with(me.address).send('Can you review `shipping.ts`?');
    const message = chat.locator('.news-item', { hasText: 'Bruno: Can you review shipping.ts?' });
    await message.waitFor();
    assert.deepEqual(await window.toasts(), []);
    await window.screenshot('news');
    await message.getByRole('button', { name: 'Reply' }).click();
    chat = await window.chat('Bruno');
  });

  step('a visible chat in a window without the focus raises a toast, and is read only on return', async () => {
    await eventually(() => bruno.read(me.address).at(-1).delivery === 'displayed');
    await window.setFocused(false);
    bruno.chats.with(me.address).send('Still there?');
    await window.toast('Bruno: Still there?').waitFor();
    await window.shows('Roster', /Bruno, Available, 1 unread/);
    assert.equal(bruno.read(me.address).at(-1).delivery, 'received');
    await window.setFocused(true);
    await eventually(() => bruno.read(me.address).at(-1).delivery === 'displayed');
    await window.clearToasts();
  });

  step('the group’s row messages everyone, though it has no room', async () => {
    await window.menu(window.row('Roster', 'shop'), 'Message Group');
    await window.quickInput.getByText('It goes to 7 members').waitFor();
    await window.screenshot('message-group');
    await window.answer('Message Everyone in shop', 'Lunch at noon?');
    await window.status('Sent to 7 members').waitFor();
    for (const mate of mates) await eventually(() => mate.texts(me.address).includes('[shop] Lunch at noon?'));
  });

  step('system notifications can be chosen, and a browser says that it cannot raise them', async () => {
    await window.command('Mercury: Choose System Notifications');
    await window.choose('Conflicts');
    await window.screenshot('system-notifications');
    await window.page.keyboard.press('Enter');
    await window.toast('This window cannot raise system notifications').waitFor();
    const settings = JSON.parse(readFileSync(path.join(editor.userData, 'User/settings.json'), 'utf8'));
    assert.deepEqual(settings['mercury.notifications.system'], ['conflicts']);
  });

  step('a large roster shows a part of each group, with unread chats first', async () => {
    const [phone, zed] = await Promise.all([me, account('zed')].map((who) => startPeer(server, who)));
    const groups = Array.from({ length: 100 }, (_, index) => `<group>Team ${100 + index}</group>`).join('');
    for (const name of [...'abcdefghijk', 'zed'])
      await phone.raw(
        `<iq type="set" id="${name}"><query xmlns="jabber:iq:roster"><item jid="${name}@${server.domain}">${groups}</item></query></iq>`,
      );
    await window.row('Roster', 'shop').click();
    await window.shows('Roster', /Team 100, 0 of 12 online\na,/);
    await zed.say(me.address, 'Last by name');
    await window.shows('Roster', /Team 100, 0 of 12 online\nzed, Offline, 1 unread\na,/);
    await window.page.keyboard.press('End');
    await window.shows('Roster', /\ni, Offline\n2 more$/);
  });
});
