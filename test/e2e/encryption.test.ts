// Encrypted chat and a sealed group in a real editor. The tests run in order.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { Readable } from 'node:stream';
import { after, before, describe } from 'node:test';
import { accountSettings, launchBrowser, startEditor, steps } from '../support/editor';
import { startDevice } from '../support/encryption';
import { Clone } from '../support/git';
import { scratch } from '../support/scratch';
import { useServer } from '../support/servers';
import { eventually, settles } from '../support/wait';

describe('encryption in a real editor', () => {
  const server = useServer();
  const owner = { after: server.own };
  const clone = Clone.withOrigin();
  let browser, editor, window, dev, pat, chat;
  const step = steps(() => [window]);
  const outlook = (text) => chat.locator('.outlook', { hasText: text });
  const chooseTyped = async (title, text) => {
    await window.quickInput.filter({ hasText: title }).locator('.quick-input-box input').fill(text);
    await window.choose(text);
  };
  const say = async (text) => {
    await chat.getByRole('textbox').fill(text);
    await chat.getByRole('textbox').press('Enter');
  };

  before(async () => {
    dev = await server.account('dev');
    pat = await startDevice(owner, await server.account('pat'), { mode: 'off' });
    pat.settings.requests = 'accept';
    browser = await launchBrowser();
    editor = await startEditor(browser, { settings: accountSettings(dev) });
    window = await editor.open(clone.root);
    await window.signIn(dev);
  });
  after(async () => {
    await editor?.stop();
    await browser?.close();
  });

  step('a chat is encrypted, and each message shows whether it was', async () => {
    await window.command('Mercury: Go to Chat');
    await chooseTyped('Go to Chat', pat.address);
    chat = await window.chat('pat');
    await outlook('End-to-end encrypted').waitFor();
    await say('Is the release key still in the vault?');
    assert.equal((await pat.heard(dev.address, 'Is the release key still in the vault?')).protection, 'encrypted');
    await pat.say(dev.address, 'One moment');
    pat.choice.mode = 'auto';
    await pat.say(dev.address, 'Yes, it is');
    await settles(async () =>
      assert.deepEqual(await chat.locator('.byline .protection').allTextContents(), [
        'Encrypted',
        'Not encrypted',
        'Encrypted',
      ]),
    );
  });

  step('an encrypted file is saved on a click', async () => {
    const bytes = Buffer.from('The notes.\n');
    await pat.chats
      .with(dev.address)
      .sendFile({ name: 'notes.txt', size: bytes.length, type: 'text/plain', open: () => Readable.from([bytes]) });
    const folder = scratch('saved');
    await chat.getByRole('button', { name: 'Save notes.txt' }).click();
    // The dialog puts in its own suggestion once it has read the folder.
    await window.quickInput.locator('.monaco-list-row').first().waitFor();
    await eventually(async () =>
      (await window.quickInput.locator('.quick-input-box input').inputValue()).endsWith('notes.txt'),
    );
    await window.quickInput.locator('.quick-input-box input').fill(path.join(folder, 'notes.txt'));
    await eventually(async () => (await window.choices()).length === 1);
    await window.answer('Save File', path.join(folder, 'notes.txt'));
    await eventually(() => readdirSync(folder).includes('notes.txt'));
    assert.equal(readFileSync(path.join(folder, 'notes.txt'), 'utf8'), 'The notes.\n');
    await window.clearToasts();
  });

  step('after Verify Contact, a new device holds the chat until the user decides', async () => {
    await window.command('Mercury: Verify Contact');
    await chooseTyped('Verify Contact', pat.address);
    await window.choose('Trusted, not verified');
    await window.dialog.filter({ hasText: (await pat.self()).fingerprint.slice(0, 35) }).waitFor();
    await window.screenshot('verify-contact');
    await window.press('They Match');
    const added = await startDevice(owner, pat.account);
    await added.say(dev.address, 'This is my new laptop');
    await outlook('a new device that you have not verified').waitFor();
    await window.screenshot('encrypted-chat');
    await outlook('new device').getByRole('button', { name: 'Verify' }).click();
    await window.choose('waits for your decision');
    await window.press('They Match');
    await outlook('End-to-end encrypted').waitFor();
  });

  step('it is the same device after a reload, and Manage Devices removes another', async () => {
    const laptop = await startDevice(owner, dev);
    await window.reload();
    await window.status('Mercury: Available').waitFor();
    await window.command('Mercury: Manage Devices');
    await settles(async () =>
      assert.match((await window.choices()).join('\n'), /^Device \d+ ?This device.*\nDevice \d+ ?Trusted.*$/),
    );
    await window.screenshot('manage-devices');
    await window.choose('Trusted, not verified');
    await window.press('Remove Device');
    await window.press('Remove');
    await eventually(() => laptop.xmpp.omemo.isRemoved);
  });

  step('Share Workspace recommends sealing, and a member who is not reached is shown', async () => {
    await window.command('Mercury: Share Workspace');
    await window.answer('Members of', pat.address);
    await eventually(async () => (await window.choices()).length === 1);
    await window.page.keyboard.press('Enter');
    await window.dialog.filter({ hasText: 'Sealing is recommended' }).waitFor();
    await window.screenshot('share-sealed');
    await window.press('Share Sealed');
    await eventually(() => pat.kinds().includes('share'));
    const { version, encryption } = JSON.parse(readFileSync(clone.file('.mercury.json'), 'utf8'));
    assert.deepEqual([version, encryption], [2, 'required']);
    await window.command('Mercury: Edit Development Group');
    await window.choose('Add Members');
    await window.answer('Add Members to', (await server.account('new')).address);
    await eventually(async () => (await window.choices()).some((choice) => choice.startsWith('new')));
    await window.page.keyboard.press('Enter');
    await window.showMercury();
    await window.shows('Team Work', /not reached: they have no device/);
    await window.screenshot('sealed-group');
  });

  step('Edit Development Group unseals', async () => {
    await window.command('Mercury: Edit Development Group');
    await window.choose('Unseal');
    await window.press('Unseal');
    await settles(() =>
      assert.doesNotMatch(readFileSync(clone.file('.mercury.json'), 'utf8'), /encryption|"version": 2/),
    );
  });
});
