import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { describe, test } from 'node:test';
import { uploadEncrypted } from '../../src/xmpp/omemo/files';
import { downloadUpload } from '../../src/xmpp/transfer/download';
import { person } from '../support/command';
import { variablesOf } from '../support/command-line';
import { befriend, startDeveloper } from '../support/developer';
import { startDevice } from '../support/encryption';
import { randomFile } from '../support/files';
import { scratch } from '../support/scratch';
import { useServer } from '../support/servers';
import { eventually } from '../support/wait';

describe('files on the server', () => {
  const server = useServer();

  async function start(t) {
    const { xmpp } = await startDeveloper(t, await server.account());
    const folder = scratch('inbox');
    const download = (link) => downloadUpload(xmpp, link, folder, new AbortController().signal);
    return { uploader: xmpp.uploader, folder, download, file: { ...randomFile(200_000), type: 'application/zip' } };
  }

  test('an encrypted one is saved decrypted', async (t) => {
    const { uploader, download, file } = await start(t);
    const { path, isVerified } = await download(await uploadEncrypted(uploader, file));
    assert.ok(isVerified && readFileSync(path).equals(file.bytes));
  });

  test('mercury listen --encrypt saves the file of an encrypted chat', async (t) => {
    const account = await server.account('cli');
    const { address } = account;
    const variables = variablesOf(account);
    const sender = await startDevice(t, await server.account(), { mode: 'always' });
    const receiver = await startDeveloper(t, account);
    receiver.settings.requests = 'accept';
    await befriend(sender, receiver);
    await receiver.stop();
    const listening = person((stop) => t.after(() => stop()), variables).start(
      'listen',
      '--encrypt',
      '--save-files',
      'inbox',
      '--json',
    );
    await eventually(() => listening.err.includes('Listening'), 'listen to start', 60_000);
    await eventually(async () => (await sender.xmpp.omemo.reach([address]))[0].trusted.length > 0);
    const file = { ...randomFile(1000), type: 'application/zip' };
    await sender.chats.with(address).sendFile(file);
    assert.ok(readFileSync((await listening.record('file')).path).equals(file.bytes));
    assert.equal((await listening.record('message')).protection, 'encrypted');
  });

  test('one that its key does not open is not kept', async (t) => {
    const { uploader, download, file, folder } = await start(t);
    const link = (await uploadEncrypted(uploader, file)).replace(/.{64}$/, '0'.repeat(64));
    await assert.rejects(download(link), /altered/);
    assert.deepEqual(readdirSync(folder), []);
  });

  test('a link to another place is not followed', async (t) => {
    const { download, folder } = await start(t);
    assert.equal(await download(`https://127.0.0.1:${server.port}/build.zip`), undefined);
    assert.deepEqual(readdirSync(folder), []);
  });

  test('one that shrinks while it is uploaded fails at once', async (t) => {
    const { uploader, file } = await start(t);
    await assert.rejects(uploader.upload({ ...file, size: file.size + 1 }), /changed while it was being sent/);
  });
});
