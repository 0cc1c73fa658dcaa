// test/fixtures/encryption-v1 is what encryption first stored, with keys made for it. It is never edited.
import assert from 'node:assert/strict';
import { cpSync, readFileSync } from 'node:fs';
import { test } from 'node:test';
import { attribute } from '../../src/xmpp/messaging/attribution';
import { StreamParser } from '../../src/xmpp/stream/parser';
import { memorySecrets, startDevice } from '../support/encryption';
import { Clone } from '../support/git';
import { scratch } from '../support/scratch';

const FIXTURE = 'test/fixtures/encryption-v1';
const [DEV1, DEV2] = ['dev1@example.test', 'dev2@example.test'];

function openFixture(t) {
  const storage = scratch();
  cpSync(`${FIXTURE}/storage`, storage, { recursive: true });
  const secrets = memorySecrets(new Map(JSON.parse(readFileSync(`${FIXTURE}/secrets.json`, 'utf8'))));
  return startDevice(t, { address: DEV1 }, { sameMachineAs: { storage, secrets }, signIn: false });
}

test('a stored device opens with its trust, and reads a message of its session', async (t) => {
  const dev = await openFixture(t);
  const { omemo } = dev.xmpp;
  let stanza;
  new StreamParser(true)
    .on('element', (element) => (stanza = element))
    .write(readFileSync(`${FIXTURE}/message.xml`, 'utf8'));
  const message = attribute({ stanza, from: { address: DEV2 }, way: 'live' }, DEV1);
  await omemo.decrypt(message);
  assert.deepEqual(
    [message.undecryptable, message.body, message.protection],
    [undefined, 'Sent while you were away', 'encrypted'],
  );
  assert.equal((await dev.self()).id, omemo.ledger.value.deviceId);
  assert.deepEqual(
    [Object.values(omemo.ledger.get('trust', DEV2)), omemo.ledger.get('chats', DEV2)],
    [['verified'], 'encrypted'],
  );
  assert.deepEqual([dev.read(DEV2)[0].protection, dev.log.problems], ['encrypted', []]);
});

test('a sealed clone opens sealed', async (t) => {
  const dev = await openFixture(t);
  const clone = Clone.withOrigin();
  cpSync(`${FIXTURE}/clone`, clone.file('.git/mercury'), { recursive: true });
  assert.deepEqual([(await dev.open(clone)).clone.sealing.isOn, dev.log.problems], [true, []]);
});
