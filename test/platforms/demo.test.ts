import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { startProcess } from '../../scripts/lib/processes.mjs';
import { EditorWindow, launchBrowser } from '../support/editor';
import { eventually, settles } from '../support/wait';

test('npm start leads to a chat with the demo bot, its commit and a conflict, and Ctrl+C leaves nothing', async (t) => {
  const demo = startProcess(process.execPath, ['scripts/start.mjs', '--browser'], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const browser = await launchBrowser();
  t.after(() => Promise.all([demo.stop(), browser.close()]));
  let output = '';
  demo.child.stdout.on('data', (data) => (output += data));
  const [, url, password] = await eventually(
    () => /Open (\S+) and enter (\w+)/.exec(output),
    'the demo to start',
    180_000,
  );
  const window = new EditorWindow(await browser.newPage({ viewport: { width: 1360, height: 780 } }));
  const { page } = window;
  await page.goto(url);
  await page.locator('input[type=password]').fill('wrong');
  await page.keyboard.press('Enter');
  await page.getByText('Incorrect password').waitFor();
  await page.locator('input[type=password]').fill(password);
  await page.keyboard.press('Enter');
  await window.ready();
  // The preview of the README takes the focus when it has loaded.
  await window.chat('Shop');
  await window.signIn({ password });
  await window.command('Mercury: Join Development Group');
  await window.press('Join');
  await window.command('View: Close All Editors');
  await window.showMercury();
  await window.openFile('cart.ts');
  await window.goToLine(7);
  await page.keyboard.press('End');
  await page.keyboard.insertText(' // EU');
  await window.shows('Team Work', /cart.ts, Demo bot · conflict · vat/);
  await window.row('Roster', 'Demo bot').click();
  const chat = await window.chat('Demo bot');
  for (const [text, answer] of [
    ['Can you checkout the shipping rates?', 'I have checked out'],
    ['And commit, please', 'Committed'],
  ]) {
    await chat.getByRole('textbox').fill(text);
    await chat.getByRole('textbox').press('Enter');
    await chat.locator('article:last-child', { hasText: answer }).waitFor();
  }
  await window.shows('Activity', /Demo bot, .* · main\n(.*\n)*Note demo change 1/);
  await chat.locator('.news-item', { hasText: 'Demo bot committed' }).first().waitFor();
  await window.clearToasts();
  await chat.getByRole('textbox').focus();
  await window.screenshot('demo');

  const folder = path.resolve(new URL(url).searchParams.get('folder'), '../..');
  demo.child.kill('SIGINT');
  await demo.exited;
  await settles(() =>
    assert.deepEqual(
      [existsSync(folder), execFileSync('ps', ['axww', '-o', 'args'], { encoding: 'utf8' }).includes(folder)],
      [false, false],
    ),
  );
});
