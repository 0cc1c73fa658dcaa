// From an empty folder to a commit notification between two new accounts. No file is edited, and no certificate copied.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { after, before, describe } from 'node:test';
import { freePorts, startProcess, waitForPort } from '../../scripts/lib/processes.mjs';
import { person, startTeamServer } from '../support/command';
import { launchBrowser, startEditor, steps } from '../support/editor';
import { Clone } from '../support/git';
import { scratch } from '../support/scratch';
import { eventually } from '../support/wait';

describe('a new team in two editors', () => {
  const stops = [];
  const [bobsHome, bobsProjects] = [scratch('home'), scratch('projects')];
  let browser, ada, bob, bobsEditor, server, shop, remote, link;
  const step = steps(() => [ada, bob]);

  async function makeAccount(window, name) {
    await window.press('Make an Account');
    await window.answer('The name that you want', name);
    await window.answer('New password', `password of ${name}`);
    await window.answer('again', `password of ${name}`);
    await window.status('Mercury: Available').waitFor();
  }

  before(async () => {
    shop = Clone.withOrigin({ 'README.md': '# Shop\n' });
    const origin = shop.git('remote', 'get-url', 'origin').trim();
    const [port] = await freePorts(1);
    const served = ['--listen=127.0.0.1', `--port=${port}`, '--export-all', '--enable=receive-pack'];
    stops.push(startProcess('git', ['daemon', ...served, `--base-path=${path.dirname(origin)}`]).stop);
    await waitForPort(port, 'git');
    remote = `git://127.0.0.1:${port}/${path.basename(origin)}`;
    shop.git('remote', 'set-url', 'origin', remote);
    server = await startTeamServer(
      person((stop) => stops.push(stop)),
      path.join(scratch(), 'server'),
    );
    browser = await launchBrowser();
    const adasEditor = await startEditor(browser);
    bobsEditor = await startEditor(browser, {
      settings: { 'git.defaultCloneDirectory': bobsProjects },
      env: { HOME: bobsHome },
    });
    stops.push(adasEditor.stop, bobsEditor.stop);
    [ada, bob] = await Promise.all([adasEditor.open(shop.root), bobsEditor.open(scratch('empty'))]);
  });
  after(async () => {
    await Promise.all(stops.map((stop) => stop()));
    await browser?.close();
  });

  step('the empty Roster leads three ways, and the first invitation makes an account', async () => {
    await ada.showMercury();
    const way = (name) => ada.view('Roster').getByRole('button', { name });
    await way('I Have an Account').waitFor();
    await way('We Need a Server').click();
    await ada.chat('A server for your team');
    await ada.screenshot('three-ways');
    await way('I Have an Invitation').click();
    await ada.answer('The link that you were sent', server.link);
    await makeAccount(ada, 'ada');
  });

  step('she shares the workspace, and invites a teammate', async () => {
    await ada.command('View: Close All Editors');
    await ada.toast('signed in as ada@team').getByRole('button', { name: 'Share Workspace' }).click();
    await ada.answer('Members of shop', '');
    await ada.press('Share');
    await ada.status('Sharing').waitFor();
    await ada.command('Mercury: Invite Teammate');
    await ada.dialog.filter({ hasText: remote }).waitFor();
    await ada.screenshot('invite');
    await ada.press('Copy Editor Link');
    link = await eventually(() => ada.page.evaluate('navigator.clipboard.readText()'));
  });

  step('the link opens in his editor, which shows whose server it is and then signs him in', async () => {
    await bob.command('Developer: Open URL');
    await bob.answer('URL to open', link);
    await bob.dialog.getByRole('button', { name: /^Open/ }).click();
    await bob.dialog.filter({ hasText: 'from ada@team' }).waitFor();
    await bob.screenshot('accept');
    await makeAccount(bob, 'bob');
  });

  step('she is offered to add him, and he to clone and join', async () => {
    await ada.toast('bob@team is a new contact').waitFor();
    await ada.screenshot('newcomer');
    await ada.toast('bob@team is a new contact').getByRole('button', { name: 'Add to Group' }).click();
    await ada.toast('is in the group').waitFor();
    shop.git('add', '.mercury.json');
    shop.git('commit', '-m', 'Share the project');
    shop.git('push');
    await bob.command('Notifications: Show Notifications');
    await bob.page.locator('.notifications-center').getByRole('button', { name: 'Clone…' }).first().click();
    await bob.dialog.filter({ hasText: remote }).waitFor();
    await bob.press('Clone');
    await bob.quickInput.getByRole('button', { name: 'Select as Repository Destination' }).click();
    await bob.press('Open');
    await bob.toast('has a development group').getByRole('button', { name: 'Join…' }).click({ timeout: 90_000 });
    await bob.press('Join');
    await bob.status('Sharing').waitFor();
  });

  step('her commit is announced to him', async () => {
    shop.commit('Add the cart', { 'cart.txt': 'cart\n' });
    await bob.toast(/ada committed \w+ on main: Add the cart/).waitFor();
  });

  step('he asks for its diff, and she agrees for always', async () => {
    const ask = async (subject, file) => {
      await bob.showMercury();
      await bob.row('Activity', subject).click();
      await bob.view('Activity').getByText(file, { exact: true }).click();
      await bob.toast('has not pushed it yet').getByRole('button', { name: 'Ask for the Diff' }).click();
    };
    await bob.clearToasts();
    await ada.clearToasts();
    await ask('Add the cart', 'cart.txt');
    const question = ada.toast('asks to see the diff of your commit');
    await question.waitFor();
    await ada.screenshot('diff-question');
    await question.getByRole('button', { name: 'Always…' }).click();
    await ada.press('Always for This Group');
    await bob.page.locator('.view-line', { hasText: '+cart' }).waitFor();
    await bob.screenshot('diff-shown');
    shop.commit('Add the tax', { 'tax.txt': 'tax\n' });
    await ask('Add the tax', 'tax.txt');
    await bob.page.locator('.view-line', { hasText: '+tax' }).waitFor();
  });

  step('a file over the upload limit goes directly, once she waives encryption and he accepts it', async () => {
    const bytes = randomBytes(17 * 1024 * 1024);
    writeFileSync(shop.file('build.zip'), bytes);
    await ada.clearToasts();
    await ada.row('Roster', 'bob').click();
    await ada.chat('bob');
    await ada.command('Mercury: Send File');
    // The dialog overwrites what was typed before it has read the folder.
    await ada.quickInput.locator('.monaco-list-row', { hasText: 'build.zip' }).waitFor();
    await ada.answer('Send File', shop.file('build.zip'));
    await ada.dialog.filter({ hasText: 'Send build.zip unencrypted?' }).waitFor();
    await ada.screenshot('file-unencrypted');
    await ada.press('Send Unencrypted');
    const offer = bob.toast('ada@team wants to send you build.zip (17 MB)');
    await offer.waitFor();
    await ada.screenshot('file-waiting');
    await bob.screenshot('file-offer');
    const saved = path.join(bobsHome, 'Downloads/build.zip');
    assert.ok(!existsSync(saved));
    await offer.getByRole('button', { name: 'Save to Downloads' }).click();
    await ada.toast('bob has received build.zip').waitFor();
    assert.ok(readFileSync(saved).equals(bytes));
  });

  step('a link replaces no account unless its user says so', async () => {
    await bob.command('Mercury: Accept Invitation');
    await bob.answer('The link that you were sent', link);
    await bob.dialog.filter({ hasText: 'You already use bob@team' }).waitFor();
    await bob.screenshot('accept-replacing');
    await bob.press('Replace My Account');
    await bob.toast('used already').waitFor();
    await bob.status('Mercury: Available').waitFor();
  });
});
