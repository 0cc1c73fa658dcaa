// The packaged VSIX where only a proxy knows the server's name, and only the system's store knows its authority.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { after, before, describe } from 'node:test';
import { befriend, sharedClone, startDeveloper } from '../support/developer';
import { launchBrowser, startEditor, steps } from '../support/editor';
import { startHttpProxy } from '../support/http-proxy';
import { startPeer } from '../support/peer';
import { useServer } from '../support/servers';
import { eventually } from '../support/wait';

const SECRET = 'proxy-s3cret';

describe('a remote window in a company network', () => {
  const server = useServer('Prosody', { webHost: 'upload.example.test' });
  let browser, editor, window, proxy, account, pat, clone, chat;
  const step = steps(() => [window]);

  before(async () => {
    account = await server.account();
    pat = await startPeer(server, await server.account('pat'));
    const { port } = new URL(server.webSocketUrl);
    const routes = { 'chat.example.test:5222': server.port, [`upload.example.test:${port}`]: Number(port) };
    proxy = await startHttpProxy(routes, { login: `dev:${SECRET}` });
    clone = sharedClone([account, pat]);
    // It holds no certificate, so signing in would fail if a workspace's value counted.
    clone.write({ '.vscode/settings.json': JSON.stringify({ 'mercury.account.caFile': clone.file('README.md') }) });
    browser = await launchBrowser();
    editor = await startEditor(browser, {
      settings: {
        'mercury.account.address': account.address,
        'mercury.account.server': 'xmpp://chat.example.test',
        'http.proxy': proxy.url,
      },
      env: { SSL_CERT_FILE: server.caFile },
    });
    window = await editor.open(clone.root);
  });
  after(async () => {
    await editor?.stop();
    await browser?.close();
    proxy.stop();
  });

  step('it signs in through the proxy, and a commit gets through', async () => {
    await window.signIn(account);
    await window.command('Mercury: Join Development Group');
    await window.press('Join');
    await window.status('Sharing').waitFor();
    clone.commit('Through the proxy');
    await pat.message(/committed \w+ on main: Through the proxy/);
  });

  step('a file of the user’s own machine is uploaded', async () => {
    await window.showMercury();
    await window.row('Roster', 'pat').click();
    chat = await window.chat('pat');
    await window.clearToasts();
    const choosing = window.page.waitForEvent('filechooser');
    await chat.getByRole('button', { name: 'Upload from this computer' }).click();
    await (await choosing).setFiles({ name: 'notes.txt', mimeType: 'text/plain', buffer: Buffer.from('hello') });
    await pat.message(/^https:\/\/upload\.example\.test:\d+\/.*notes\.txt$/);
    await window.screenshot('remote-upload');
  });

  step('Do Not Disturb on another machine holds here', async (t) => {
    const laptop = await startDeveloper(t, account);
    await befriend(laptop, pat);
    laptop.presence.me.setStatus({ availability: 'dnd' });
    await window.status('Mercury: Do not disturb').waitFor();
  });

  step('the diagnosis shows the route, and no log holds the proxy’s password', async () => {
    await window.command('View: Close All Editors');
    await window.command('Mercury: Diagnose Connection');
    await window.page.locator('.view-line', { hasText: /ok\s+Proxy\s+127.0.0.1:\d+\sleads\sto\schat/ }).waitFor();
    await window.screenshot('diagnosis-proxy');
    const log = await eventually(() => {
      const name = readdirSync(editor.userData, { recursive: true }).find((file) => file.endsWith('Mercury.log'));
      return readFileSync(path.join(editor.userData, name), 'utf8');
    });
    assert.match(log, /Signed in/);
    assert.ok(!log.includes(SECRET));
  });
});
