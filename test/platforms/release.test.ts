// The first release's own VSIX and command line: in one team with this code, and then upgraded to it.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { after, before, describe } from 'node:test';
import { ensureRelease, hasRelease } from '../../scripts/lib/release.mjs';
import { commandLine } from '../support/command-line';
import { sharedClone } from '../support/developer';
import { accountSettings, launchBrowser, startEditor, steps } from '../support/editor';
import { startDevice } from '../support/encryption';
import { useServer } from '../support/servers';
import { eventually, settles } from '../support/wait';

describe('the first release', { skip: !hasRelease() && 'this clone lacks its history' }, () => {
  const server = useServer();
  let browser, editor, window, dev, clone, mate, theirClone, theirs, oldCommand;
  const step = steps(() => [window]);
  const subjects = () => mate.news.flatMap(({ event }) => event.commits?.[0]?.subject ?? []);
  const openChat = async () => {
    await window.command('Mercury: Go to Chat');
    await window.choose('mate');
    return window.chat('mate');
  };

  before(async () => {
    const { cli, vsix } = ensureRelease();
    dev = await server.account('dev');
    mate = await startDevice({ after: server.own }, await server.account('mate'));
    clone = sharedClone([dev, mate]);
    theirClone = clone.fork();
    theirs = await mate.join(theirClone);
    oldCommand = commandLine(server.own, cli, dev, clone.root).run;
    assert.equal((await oldCommand('join', '--yes')).code, 0);
    browser = await launchBrowser();
    editor = await startEditor(browser, { settings: accountSettings(dev), hasMercury: false, extensions: [vsix] });
    window = await editor.open(clone.root);
    await window.ready();
    await window.signIn(dev);
    await window.showMercury();
    await eventually(() => mate.presence.roster.get(dev.address).availability === 'available');
  });
  after(async () => {
    await editor?.stop();
    await browser?.close();
  });

  step('commits cross both ways', async () => {
    clone.commit('Made with the release');
    theirClone.commit('Made with the new code');
    await settles(() => assert.deepEqual(subjects(), ['Made with the release']));
    await window.shows('Activity', /Made with the new code/);
  });

  step('checkouts cross both ways', async () => {
    assert.equal((await oldCommand('checkout', '--note', 'Rounding', 'src/cart.ts')).code, 0);
    await theirs.checkOut(['README.md'], 'Wording');
    await eventually(() => theirs.checkouts.theirs.some(({ note }) => note === 'Rounding'));
    await window.shows('Team Work', /README\.md/);
  });

  step('chat crosses both ways, unencrypted since the release cannot decrypt', async () => {
    await mate.say(dev.address, 'Can you read this?');
    const chat = await openChat();
    await chat.getByText('Can you read this?', { exact: true }).waitFor();
    await chat.getByRole('textbox').fill('I can');
    await chat.getByRole('textbox').press('Enter');
    await mate.heard(dev.address, 'I can');
  });

  step('after an upgrade its history, activity and consent are there without a server', async () => {
    await window.command('Mercury: Sign Out');
    await window.status('Signed out').waitFor();
    clone.commit('Left in the outbox');
    await eventually(() => readFileSync(clone.file('.git/mercury/outbox.json'), 'utf8').includes('Left in the outbox'));
    await editor.stop();
    editor = await startEditor(browser, { settings: accountSettings(dev), folder: editor.folder });
    window = await editor.open(clone.root);
    await window.showMercury();
    await window.status('Sharing').waitFor();
    await window.shows('Activity', /Made with the new code/);
    await window.shows('Team Work', /cart\.ts/);
    const chat = await openChat();
    for (const text of ['Can you read this?', 'I can']) await chat.getByText(text, { exact: true }).waitFor();
  });

  step('what it left in the outbox is sent once, and its checkout stands', async () => {
    await window.signIn(dev);
    await eventually(() => subjects().length > 1);
    clone.commit('Made after the upgrade');
    await settles(() =>
      assert.deepEqual(subjects(), ['Made with the release', 'Left in the outbox', 'Made after the upgrade']),
    );
    await settles(() =>
      assert.deepEqual(
        theirs.checkouts.theirs.map(({ path }) => path),
        ['src/cart.ts'],
      ),
    );
  });

  step('chat is encrypted from then on', async () => {
    await eventually(() => !mate.xmpp.omemo.plainReaders.has(dev.address));
    await mate.say(dev.address, 'And this?');
    assert.equal(mate.read(dev.address).at(-1).protection, 'encrypted');
    await (await window.chat('mate')).getByText('And this?', { exact: true }).waitFor();
  });
});
