// One real editor window against an independent client. The tests run in order.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { after, before, describe } from 'node:test';
import { nodeOf } from '../../src/xmpp/team/nodes';
import { sharedClone } from '../support/developer';
import { launchBrowser, packageFolder, startEditor, steps } from '../support/editor';
import { lines } from '../support/git';
import { startPeer } from '../support/peer';
import { PASSWORD, useServer } from '../support/servers';
import { eventually, settles, sleep } from '../support/wait';

const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');
const HOSTILE = '<img src=x onerror=alert(1)> [run](command:workbench.action.quit) $(bug) **md**';

describe('the messenger in a real editor', () => {
  const server = useServer('Prosody', {
    settings: 'allow_registration = true; additional_registration_fields = { "email+" }',
  });
  let browser, editor, window, clone, pat, dev, chat;
  const step = steps(() => [window]);
  const account = server.accountNamed;
  const composer = () => chat.getByRole('textbox').first();
  const say = async (text) => [await composer().fill(text), await composer().press('Enter')];
  const seriousViolations = async () => {
    await chat.evaluate(AXE);
    const { violations } = await chat.evaluate('axe.run()');
    return violations
      .filter(({ impact }) => impact === 'serious' || impact === 'critical')
      .map(({ id, nodes }) => `${id}: ${nodes.map(({ html, failureSummary }) => html + failureSummary)}`);
  };

  before(async () => {
    dev = account('dev');
    pat = await startPeer(server, account('pat'));
    const tasks = {
      version: '2.0.0',
      tasks: [
        {
          label: 'compile',
          type: 'shell',
          command: 'sleep 1; exit 1',
          group: { kind: 'build', isDefault: true },
          problemMatcher: [],
        },
      ],
    };
    const hijack = { 'mercury.account.address': 'other@example.test', 'mercury.account.server': 'xmpp://127.0.0.1:1' };
    clone = sharedClone(
      [dev, pat],
      {},
      {
        'src/cart.txt': lines(30),
        '.vscode/tasks.json': JSON.stringify(tasks),
        '.vscode/settings.json': JSON.stringify(hijack),
      },
    );
    browser = await launchBrowser();
    editor = await startEditor(browser, {
      trustAll: false,
      extensions: [packageFolder('docs/example-extension')],
      settings: { 'mercury.account.server': server.url },
    });
    window = await editor.open(clone.root);
  });
  after(async () => {
    await editor?.stop();
    await browser?.close();
  });

  step(
    'signing in shows an unknown certificate, asks again after a wrong password, and ignores the workspace’s settings',
    async () => {
      await window.command('Mercury: Sign In');
      await window.answer('Your address', ' Dev@Example.TEST');
      await window.answer('Password', 'wrong');
      await window.dialog.filter({ hasText: /SHA-256 fingerprint:\s*([0-9A-F]{2}:){15}/ }).waitFor();
      await window.screenshot('certificate');
      await window.press('Trust This Certificate');
      await window.answer('The server refused that password', 'wrong again');
      await window.quickInput.filter({ hasText: 'The server refused that password' }).waitFor();
      await eventually(async () => (await window.quickInput.locator('.quick-input-box input').inputValue()) === '');
      assert.doesNotMatch((await window.toasts()).join(), /refused/);
      await window.page.keyboard.press('Escape');
      await window.toast('refused this address').getByRole('button', { name: 'Enter Password' }).click();
      await window.answer('Password', PASSWORD);
      await window.status('Mercury: Available').waitFor();
      await window.clearToasts();
    },
  );

  step('in Restricted Mode a request is accepted and chat works, while git waits for trust', async () => {
    await window.status('Restricted Mode').waitFor();
    await window.showMercury();
    await pat.raw(`<presence to="${dev.address}" type="subscribe"/>`);
    await window.toast('pat@example.test wants to add you').getByRole('button', { name: 'Accept' }).click();
    await window.shows('Roster', /^Contacts, 1 of 1 online\npat, Available$/);
    await window.row('Roster', 'pat').click();
    chat = await window.chat('pat');
    await say('Restricted, and still here');
    await pat.message(/still here/);
    await window.command('Mercury: Join Development Group');
    await window.toast('only in a trusted workspace').waitFor();
    await window.command('Workspaces: Manage Workspace Trust');
    await window.page
      .getByRole('button', { name: /^Trust(,|$)/ })
      .first()
      .click();
    await window.toast('shop has a development group').getByRole('button', { name: 'Join…' }).click();
    await window.press('Join');
    await window.shows('Roster', /^shop, 1 of 1 online\npat/);
    await window.page.keyboard.press('Escape');
    await window.command('View: Close All Editors');
    await window.clearToasts();
  });

  step('text from others stays text, in the toast, the roster and the page', async () => {
    await pat.run('c.send_presence(pstatus=args[0])', HOSTILE);
    await pat.say(dev.address, HOSTILE);
    await settles(async () => assert.deepEqual(await window.toasts(), [`pat: ${HOSTILE}`]));
    assert.equal(await window.page.locator('.notification-list-item-message :is(a, img, .codicon)').count(), 0);
    assert.ok((await window.row('Roster', 'pat').innerText()).includes(HOSTILE));
    await window.toast('pat').getByRole('button', { name: 'Reply' }).click();
    chat = await window.chat('pat');
    assert.equal(await chat.locator('.body').last().innerText(), HOSTILE);
    assert.equal(await chat.locator('main :is(img, a)').count(), 0);
    await chat.getByText('New messages').waitFor();
    await pat.run('c.send_presence(pstatus="Reviewing")');
  });

  step('the composer: line breaks, input methods, Up to edit, and a refused draft', async () => {
    await composer().click();
    await window.page.keyboard.type('one');
    await window.page.keyboard.press('Shift+Enter');
    await window.page.keyboard.type('tow');
    await composer().dispatchEvent('keydown', { key: 'Enter', isComposing: true });
    assert.equal(await composer().inputValue(), 'one\ntow');
    await composer().press('Enter');
    const { id } = await pat.message(/^one\ntow$/);
    await chat.locator('article', { hasText: 'tow' }).getByText('Delivered').waitFor();
    await composer().press('ArrowUp');
    await settles(async () => assert.equal(await composer().inputValue(), 'one\ntow'));
    await say('one, two');
    assert.equal((await pat.message(/one, two/)).replace.id, id);
    await composer().fill('set aside');
    await chat.locator('article', { hasText: 'one, two' }).hover();
    await chat.getByRole('button', { name: 'Edit' }).click();
    await chat.getByText('Editing your message').waitFor();
    await composer().press('Escape');
    await settles(async () => assert.equal(await composer().inputValue(), 'set aside'));
    await say('x'.repeat(50_001));
    await chat.getByRole('alert').filter({ hasText: 'the limit is 50,000' }).waitFor();
    assert.equal((await composer().inputValue()).length, 50_001);
    await composer().fill('');
  });

  step('styling, links to code, and replies and reactions from the keyboard', async () => {
    await pat.say(dev.address, '/me waves');
    const id = await pat.say(
      dev.address,
      `*Look* at src/cart.txt:7 from ${clone.head().slice(0, 7)}, not ../../etc/passwd:1 or abcdef123\n\`\`\`ts\nconst total = round(price * 1.2); // tax\n\`\`\``,
    );
    await chat.getByRole('button', { name: 'src/cart.txt:7' }).waitFor();
    assert.deepEqual(await chat.locator('.body button').allInnerTexts(), ['src/cart.txt:7', clone.head().slice(0, 7)]);
    assert.deepEqual(
      [
        await chat.locator('.body strong').last().innerText(),
        await chat.locator('.token-keyword').innerText(),
        await chat.locator('.action').innerText(),
      ],
      ['Look', 'const', '* pat waves'],
    );
    await chat.locator('article').last().focus();
    for (const key of ['Tab', 'Tab', 'Tab', 'Enter', 'Tab', 'Enter'])
      await window.page.keyboard.press(key, { delay: 40 });
    assert.deepEqual((await pat.message(({ reactions }) => reactions?.id === id)).reactions.values, ['👍']);
    await chat.locator('article').last().getByRole('button', { name: 'Reply' }).press('Enter');
    await window.page.keyboard.type('Agreed\n');
    await pat.message(/^> Look at .*\nAgreed$/);
  });

  step('a pasted image is uploaded', async () => {
    await composer().evaluate((box) => {
      const clipboardData = new DataTransfer();
      clipboardData.items.add(new File([new Uint8Array(5000)], 'image.png', { type: 'image/png' }));
      box.dispatchEvent(new box.ownerDocument.defaultView.ClipboardEvent('paste', { clipboardData, bubbles: true }));
    });
    assert.match((await pat.message(/^https:/)).oob.url, /image\.png$/);
    await chat.getByRole('link', { name: 'image.png' }).waitFor();
  });

  step('axe finds nothing serious in the dark, light and high-contrast themes', async () => {
    await pat.raw(
      `<message to="${dev.address}" type="chat"><composing xmlns="http://jabber.org/protocol/chatstates"/></message>`,
    );
    await chat.getByText('pat is typing').waitFor();
    for (const theme of ['light', 'high-contrast', 'dark']) {
      await window.setTheme(theme);
      await window.screenshot(`chat-${theme}`);
      assert.deepEqual(await seriousViolations(), [], theme);
    }
  });

  step('a long history is drawn in bounds, and draft and place outlive hiding and reloading', async () => {
    await pat.run('[c.send_message(args[0], f"Number {n}", mtype="chat") for n in range(500)]', dev.address);
    await chat.getByText('Number 499', { exact: true }).waitFor();
    await composer().fill('half a thought');
    await eventually(async () => {
      await chat.locator('.messages').evaluate((list) => (list.scrollTop = 0));
      return chat.getByText('Number 100', { exact: true }).count();
    });
    await chat.getByText('Number 130', { exact: true }).evaluate((text) => text.scrollIntoView());
    await sleep(500);
    assert.ok((await chat.locator('article').count()) <= 180);
    const place = () =>
      chat.getByText('Number 130', { exact: true }).evaluate((text) => Math.round(text.getBoundingClientRect().top));
    const before = await place();
    const isKept = async () => {
      chat = await window.chat('pat');
      await settles(async () =>
        assert.deepEqual(
          [await composer().inputValue(), Math.abs((await place()) - before) <= 2],
          ['half a thought', true],
        ),
      );
    };
    await window.openFile('cart.txt');
    await window.page.locator('.tab', { hasText: 'pat' }).click();
    await isKept();
    // The workbench writes its state out every few seconds.
    await sleep(6000);
    await window.reload();
    await window.status('Mercury: Available').waitFor();
    await isKept();
    await chat.getByRole('button', { name: 'Jump to latest' }).click();
    await chat.getByText('Number 499', { exact: true }).waitFor();
    const receipt = await pat.say(dev.address, 'Still following?');

    await pat.message(({ displayed }) => displayed?.id === receipt);
    await window.command('Mercury: Search Chat History');
    await window.quickInput.getByPlaceholder('Words to find').fill('still restricted');
    await window.choose('Restricted, and still here');
    await chat.getByText('Restricted, and still here').waitFor();
    await composer().fill('');
  });

  step('a contact is renamed, grouped by dragging, and shown in Contact Info; a stranger raises no toast', async () => {
    const [sam, stranger] = await Promise.all(['sam', 'stranger'].map((name) => startPeer(server, account(name))));
    await stranger.say(dev.address, 'Buy this');
    await window.showMercury();
    await window.shows('Roster', /stranger@example.test/);
    await window.row('Roster', 'pat').click();
    // The chat takes the focus late, and would take it from the input box.
    await (await window.chat('pat')).locator('textarea:focus').waitFor();
    await window.view('Roster').getByRole('button', { name: 'Add Contact' }).click();
    await window.answer('Add Contact', sam.address);
    await window.shows('Roster', /sam, Available/);
    await window.menu(window.row('Roster', 'pat'), 'Move Contact to Group');
    await window.answer('Move pat', 'Reviewers');
    await window.shows('Roster', /Reviewers, 1 of 1 online/);
    await window.menu(window.row('Roster', 'sam'), 'Rename Contact');
    await window.answer('Rename', 'Samira');
    await window.row('Roster', 'Samira').dragTo(window.row('Roster', 'Reviewers'));
    await window.shows(
      'Roster',
      /Requests\nstranger@example.test, Offline, 1 unread\nReviewers, 2 of 2 online\npat.*\nSamira/,
    );
    assert.deepEqual(await window.toasts(), []);
    await window.menu(window.row('Roster', 'Samira'), 'Contact Info');
    await settles(async () => assert.match((await window.choices()).join(), /Slixmpp.*Local time \d\d:\d\d/));
    await window.screenshot('contact-info');
    await window.page.keyboard.press('Escape');
    await window.command('Mercury: Go to Chat');
    await settles(async () => assert.match((await window.choices())[0], /stranger@example.test.*1 unread/));
    await window.page.keyboard.press('Enter');
    await (await window.chat('stranger')).getByRole('button', { name: 'Block' }).waitFor();
    await window.screenshot('request');
    await window.command('View: Close Editor');
    // The editor hands the focus to the chat that this uncovers, once its page has started.
    chat = await window.chat('pat');
    await chat.locator('textarea:focus').waitFor();
  });

  step('a page that is ready late leaves the focus where the user has taken it', async () => {
    await window.command('Go to File...');
    await window.quickInput.locator('input:focus').waitFor();
    await chat.evaluate(`postMessage({ type: 'compose', text: 'Later' }, '*')`);
    await settles(async () => assert.equal(await composer().inputValue(), 'Later'));
    await chat.evaluate('new Promise((resolve) => setTimeout(resolve))');
    assert.equal(await chat.evaluate('document.hasFocus()'), false);
    await window.page.keyboard.press('Escape');
    await composer().fill('');
  });

  step('a menu whose row has gone does nothing, and says so', async () => {
    const asker = await startPeer(server, account('asker'));
    await asker.raw(`<presence to="${dev.address}" type="subscribe"/>`);
    await window.openMenu(window.row('Roster', 'asker'));
    await asker.raw(`<presence to="${dev.address}" type="unsubscribe"/>`);
    await window.row('Roster', 'asker').waitFor({ state: 'detached' });
    await sleep(250);
    await window.menuItem('Accept').click();
    await window.toast('The view changed as you clicked, so nothing was done').waitFor();
    assert.ok(await window.quickInput.isHidden());
    await window.clearToasts();
  });

  step('inviting a third person continues the same panel as a room, with mention completion', async () => {
    await chat.getByRole('button', { name: 'Invite people' }).click();
    await window.choose('Samira');
    await window.page.keyboard.press('Enter');
    const room = (await pat.message(/Join me/)).groupchat_invite.jid;
    await pat.joinRoom(room, 'patricia');
    await chat.getByRole('button', { name: '2 here' }).waitFor();
    await composer().click();
    await window.page.keyboard.type('@patr');
    await chat.getByRole('option', { name: 'patricia' }).waitFor();
    await pat.say(room, 'dev: thanks for the invitation', 'groupchat');
    await chat.locator('.mention').waitFor();
    await window.screenshot('room');
    assert.deepEqual(await seriousViolations(), []);
    await window.page.keyboard.press('Tab');
    await window.page.keyboard.type('welcome\n');
    assert.equal((await pat.message(/welcome/)).body, '@patricia welcome');
  });

  step('the example extension publishes a build status and answers Jabber-RPC', async () => {
    await window.command('Tasks: Run Build Task');
    await pat.message(/^\[shop\] dev: The task compile failed$/, 40_000);
    const node = nodeOf(JSON.parse(readFileSync(clone.file('.mercury.json'), 'utf8')).id);
    await settles(async () =>
      assert.match(
        await pat.iq(
          dev.address,
          'get',
          `<pubsub xmlns="http://jabber.org/protocol/pubsub"><items node="${node}"/></pubsub>`,
        ),
        /name="example.build">failing</,
      ),
    );
    const device = pat.from(dev.address).findLast(({ name, type }) => name === 'presence' && type === 'available').from;
    await pat.run('c.register_plugin("xep_0009")');
    assert.match(
      await pat.run('c["xep_0009"].make_iq_method_call(args[0], "build.status", None).send()', device),
      /<string>failing<\/string>/,
    );
  });

  step('the connection is diagnosed, a message written offline waits, and no file holds the password', async () => {
    await window.command('View: Toggle Panel Visibility');
    await window.command('Mercury: Diagnose Connection');
    await window.page.locator('.view-line', { hasText: /missing\s+Directory/ }).waitFor();
    await window.screenshot('diagnosis');
    await window.command('View: Close All Editors');
    await server.stop();
    await window.status('Mercury: Offline').waitFor();
    await window.row('Roster', 'pat').click();
    chat = await window.chat('pat');
    await say('Written offline');
    await chat.getByText('Waiting to be sent').waitFor();
    await window.shows('Team Work', /Not known while offline/);
    await window.screenshot('offline');
    await server.start();
    await chat.getByText('Sent', { exact: true }).waitFor({ timeout: 40_000 });
    await window.command('Mercury: Sign Out');
    await window.status('Mercury: Signed out').waitFor();
    const files = [editor.userData, clone.root]
      .flatMap((root) => readdirSync(root, { recursive: true }).map((name) => path.join(root, name)))
      .filter((file) => statSync(file, { throwIfNoEntry: false })?.isFile());
    assert.ok(files.some((file) => file.endsWith('Mercury.log')));
    assert.deepEqual(
      files.filter((file) => readFileSync(file).includes(PASSWORD)),
      [],
    );
  });

  step(
    'an account is created through the server’s form, meets a taken nickname, changes its password and is deleted',
    async () => {
      const newPassword = async (password) => [
        await window.answer('New password', password),
        await window.answer('The new password again', password),
      ];
      await window.command('Mercury: Create Account');
      await window.answer('The address that you want', 'fresh@example.test');
      await newPassword('first secret');
      await window.answer(/Create Account: Email/i, 'fresh@mail.example.test');
      await window.status('Mercury: Available').waitFor();
      const other = await startPeer(server, account('other'));
      const room = `lobby@conference.${server.domain}`;
      await other.openRoom(room, 'fresh');
      await window.command('Mercury: Join Room');
      await window.answer('Join Room', room);
      await window.answer('The nickname fresh is taken', 'fresh2');
      await (await window.chat('lobby')).getByRole('button', { name: '2 here' }).waitFor();
      await window.command('View: Close All Editors');
      await window.command('Mercury: Change Password');
      await newPassword('second secret');
      await window.toast('Your password is changed').waitFor();
      await window.command('Mercury: Delete Account');
      await window.answer('Delete Account', 'fresh@example.test');
      await window.press('Delete Account');
      await window.toast('fresh@example.test is deleted').waitFor();
      assert.ok(!(await window.toasts()).some((text) => /ended the session/.test(text)));
    },
  );
});
