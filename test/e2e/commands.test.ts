// The less travelled commands and pages, against ejabberd, in an editor whose PATH has no git. The tests run in order.
import assert from 'node:assert/strict';
import { existsSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import path from 'node:path';
import { after, before, describe } from 'node:test';
import { findOnPath } from '../../scripts/lib/processes.mjs';
import { accountSettings, launchBrowser, startEditor, steps } from '../support/editor';
import { Clone } from '../support/git';
import { spyOnGit } from '../support/git-spy';
import { startPeer } from '../support/peer';
import { scratch } from '../support/scratch';
import { useServer } from '../support/servers';
import { eventually, settles, sleep } from '../support/wait';

const FORGE = 'https://gitlab.example.test/team';

describe('a first day with Mercury', () => {
  const server = useServer('ejabberd');
  const spy = spyOnGit();
  const clones = scratch('clones');
  const folder = new Clone(path.join(scratch('workspace'), 'shop'));
  let browser, editor, window, dev, pat;
  let events = 0;
  const step = steps(() => [window]);
  const tell = (attributes, children = '') =>
    pat.raw(
      `<message to="${dev.address}" type="chat"><event xmlns="urn:mercury:cm:1" id="e${++events}" ${attributes}>${children}</event><body>An event</body></message>`,
    );
  const tellOfCommit = (subject) => {
    const { id } = JSON.parse(readFileSync(folder.file('.mercury.json'), 'utf8'));
    // A fresh commit's toast would wait for a push.
    const time = new Date(Date.now() - 600_000).toISOString();
    return tell(
      `kind="commit" time="${time}" project="shop" group="${id}" branch="main" revision="${folder.head()}"`,
      `<commit id="${folder.head()}">${subject}</commit>`,
    );
  };

  before(async () => {
    dev = await server.account('dev');
    pat = await startPeer(server, await server.account('pat'));
    mkdirSync(folder.root);
    const tools = scratch('tools');
    for (const tool of ['sh', 'bash', 'env', 'uname']) symlinkSync(findOnPath(tool), path.join(tools, tool));
    browser = await launchBrowser();
    editor = await startEditor(browser, {
      settings: accountSettings(dev),
      machineSettings: { 'git.path': ['/missing/git', spy.binary], 'git.defaultCloneDirectory': clones },
      // Without the second, the editor would take its PATH from a login shell.
      env: { PATH: tools, VSCODE_CLI: '1' },
    });
    window = await editor.open(folder.root);
  });
  after(async () => {
    await editor?.stop();
    await browser?.close();
  });

  step('the walkthrough, the extension’s page and its settings are shown', async () => {
    const drawn = (text) =>
      eventually(async () => {
        for (const frame of window.page.frames()) if (await frame.getByText(text).first().isVisible()) return true;
      }, text);
    // A narrow walkthrough leaves its pages out.
    await window.command('View: Toggle Primary Side Bar Visibility');
    await window.command('Welcome: Open Walkthrough...');
    await window.choose('Get Started with Mercury');
    await drawn('Your server, your data');
    await window.screenshot('walkthrough');
    await window.page.locator('.getting-started-step', { hasText: 'Share a repository' }).click();
    await drawn('One file, one click');
    await window.screenshot('walkthrough-share');
    await window.command('View: Show Extensions');
    await window.page.locator('.extension-list-item', { hasText: 'Mercury' }).first().click();
    await drawn('What you get');
    await window.screenshot('extension-page');
    await window.command('Preferences: Open User Settings');
    await window.page.locator('.settings-editor .monaco-editor.focused').waitFor();
    await window.page.keyboard.insertText('@ext:mercury.mercury-im');
    await drawn('Where the server listens');
    await window.screenshot('settings');
    await window.command('View: Close All Editors');
  });

  step('sharing a plain folder offers git init, and all of it runs the git of git.path', async () => {
    await window.showMercury();
    await window.signIn(dev);
    await window.command('Mercury: Share Workspace');
    await window.dialog.filter({ hasText: 'shop is not a git repository' }).waitFor();
    await window.screenshot('git-init');
    await window.press('Initialize Repository');
    await window.answer('Members of shop', pat.address);
    folder.git('remote', 'add', 'origin', `${FORGE}/shop.git`);
    await eventually(async () => (await window.choices()).length === 1);
    await window.page.keyboard.press('Enter');
    await window.press('Share');
    await pat.message(/shared this project with you/);

    folder.commit('Start', { '.gitignore': 'out.txt\n' });
    await pat.message(/committed \w+ on main: Start/);
    assert.ok(spy.runs().some((run) => run.startsWith('diff-tree')));
    await window.clearToasts();
  });

  step('a commit opens on the user’s own forge, and a muted kind raises no toast', async () => {
    await tellOfCommit('Loud');
    await window.toast('Loud').waitFor();
    await window.menu(window.row('Activity', 'Loud'), 'Open on the Web');
    await window.dialog.filter({ hasText: /gitlab\.example\.test\/team\/shop\/-\/commit/ }).waitFor();
    await window.press('Cancel');
    await window.menu(window.row('Activity', 'Loud'), 'Mute…');
    await window.quickInput.getByText('Events of the kind commit').waitFor();
    await window.screenshot('mute');
    await window.choose('Events of the kind commit');
    await eventually(() =>
      readFileSync(path.join(editor.userData, 'User/settings.json'), 'utf8').includes('"kind": "commit"'),
    );
    await window.clearToasts();
    await tellOfCommit('Quiet');
    await window.shows('Activity', /Quiet/);
    await sleep(1500);
    assert.deepEqual(await window.toasts(), []);
  });

  step('a shared project is cloned from its event, after its address has been shown', async () => {
    const other = Clone.withOrigin();
    other.git('config', '--global', `url.${other.origin}.insteadOf`, `${FORGE}/tools.git`);
    await tell(`kind="share" project="tools" url="${FORGE}/tools.git"`);
    await window.menu(window.row('Activity', 'shared this project'), 'Clone');
    await window.dialog.filter({ hasText: `${FORGE}/tools.git` }).waitFor();
    await window.screenshot('clone');
    await window.press('Clone');
    await window.quickInput.filter({ hasText: 'Choose a folder to clone' }).waitFor();
    // The editor's folder dialog ignores its button until it has listed the folder.
    const offer = window.dialog.filter({ hasText: 'Would you like to open' });
    await eventually(async () => {
      if (await offer.isVisible()) return true;
      if ((await window.quickInput.locator('.quick-input-box input').inputValue({ timeout: 500 })).startsWith(clones))
        await window.quickInput.getByText('Select as Repository Destination').click({ timeout: 1000 });
      await sleep(300);
    });
    await window.press('Cancel');
    assert.ok(existsSync(path.join(clones, 'tools/README.md')));
  });

  step('a profile is edited, and a person is found in the directory', async () => {
    await window.command('Mercury: Edit Profile');
    await window.quickInput.getByText('Full name').waitFor();
    await window.screenshot('profile');
    await window.choose('Full name');
    await window.answer(/Press 'Enter'/, 'Dev Eloper');
    await settles(async () =>
      assert.match(await pat.iq(dev.address, 'get', '<vCard xmlns="vcard-temp"/>'), /Dev Eloper/),
    );
    const sam = await startPeer(server, await server.account('sam'));
    await sam.iq(sam.address, 'set', '<vCard xmlns="vcard-temp"><FN>Sam Ple</FN></vCard>');
    await window.command('Mercury: Search Directory');
    await window.choose('Full Name');
    await window.answer('Search Directory: Full Name', 'Sam Ple');
    await window.choose(sam.address);
    await window.shows('Roster', /Contacts, 1 of 1 online\nsam/);
  });

  step('a draft stays out of the room that its chat grows into', async () => {
    await window.row('Roster', 'pat').click();
    const chat = await window.chat('pat');
    await chat.getByRole('textbox').fill('Between the two of us');
    await sleep(300);
    const room = `grown@conference.${server.domain}`;
    await pat.openRoom(room, 'pat');
    await pat.raw(
      `<message to="${dev.address}" type="chat"><x xmlns="jabber:x:conference" jid="${room}" continue="true"/></message>`,
    );
    await window.toast('goes on in a room').getByRole('button', { name: 'Open' }).click();
    assert.equal(await (await window.chat('grown')).getByRole('textbox').inputValue(), '');
    await window.row('Roster', 'pat').click();
    const again = (await window.chat('pat')).getByRole('textbox');
    await settles(async () => assert.equal(await again.inputValue(), 'Between the two of us'));
    await window.command('View: Close All Editors');
  });

  step('a room is created with a password, given a subject, and left', async () => {
    const room = `release-day@conference.${server.domain}`;
    await window.command('Mercury: Create Room');
    await window.answer('The name of the room', 'Release Day');
    await window.quickInput.getByText('With a password').waitFor();
    await window.screenshot('create-room');
    await window.choose('With a password');
    await window.answer('The password of the room', 'open sesame');
    const chat = await window.chat('Release Day');
    assert.equal((await pat.joinRoom(room, 'guest')).type, 'error');
    await pat.joinRoom(room, 'pat', 'open sesame');
    await chat.getByRole('button', { name: '2 here' }).waitFor();
    await window.menu(window.row('Roster', 'Release Day'), 'Set Room Subject');
    await window.answer('Room Subject', 'Ship at noon');
    await chat.getByText('Ship at noon').waitFor();
    await window.menu(window.row('Roster', 'Release Day'), 'Leave Room');
    await chat.getByText('You are not in this room.').waitFor();
    await window.screenshot('left-room');
    await window.command('View: Close All Editors');
  });

  step('a view that is made anew to free memory keeps its badge and what was closed', async () => {
    const phone = await startPeer(server, dev);
    await phone.raw(
      Array.from(
        { length: 500 },
        (_, index) =>
          `<iq type="set" id="r${index}"><query xmlns="jabber:iq:roster"><item jid="user${index}@example.test"><group>Many</group></item></query></iq>`,
      ).join(''),
    );
    await window.shows('Roster', /Many, 0 of 500 online/);
    await phone.stop();
    for (let round = 0; round < 12; round++) {
      await pat.run('c.send_presence(pstatus=args[0])', `Round ${round}`);
      await window.shows('Roster', new RegExp(`Round ${round}`));
    }
    await window.row('Roster', 'Many').click();
    await pat.say(dev.address, 'Unread');
    await window.shows('Roster', /1 unread/);
    const listId = async () =>
      /list_id_\d+/.exec(await window.view('Roster').locator('.monaco-list').last().getAttribute('class'))[0];
    const before = await listId();
    await window.command('View: Show Explorer');
    await sleep(500);
    await window.page.locator('.activitybar .action-label[aria-label*="1 unread message"]').waitFor();
    await window.showMercury();
    await window.shows('Roster', /pat.*1 unread.*\nMany, 0 of 500 online\nContacts/);
    assert.notEqual(await listId(), before);
  });

  step('an ignored file cannot be checked out, which is said before a note is asked for', async () => {
    folder.write({ 'out.txt': 'built\n' });
    await window.command('View: Show Explorer');
    await window.page.locator('.explorer-folders-view .monaco-list-row', { hasText: 'out.txt' }).click();
    await window.page.locator('.monaco-editor[data-uri$="out.txt"]').waitFor();
    await window.command('Mercury: Check Out');
    await window.toast('out.txt is not under version control').waitFor();
  });

  step('signing out in one window signs out the other', async () => {
    const other = await editor.open(scratch('workspace'));
    await other.status('Mercury: Available').waitFor();
    await other.command('Mercury: Sign Out');
    await window.status('Mercury: Signed out').waitFor();
  });
});
