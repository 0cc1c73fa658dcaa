import assert from 'node:assert/strict';
import { cpSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { projectRoot } from '../../scripts/lib/processes.mjs';
import { ACCOUNT_FORMAT } from '../../src/cli/accepted-account';
import { SETUP_FORMAT } from '../../src/cli/server/server-command';
import { teamConfig } from '../../src/cli/server/team-config.js';
import { cloneAddressOf } from '../../src/core/invitation-terms';
import { INVITATIONS_FORMAT } from '../../src/presence/newcomers';
import { Document } from '../../src/store/document';
import { StoreFolder } from '../../src/store/folder';
import { safeFileName } from '../../src/store/received-files';
import { STANDING_CONSENT_FORMAT } from '../../src/team/group/standing-consent';
import { readInvitation, writeInvitation } from '../../src/xmpp/account/invitation-link';
import { recordingLog, scratch } from '../support/scratch';

const INVITATION = {
  domain: 'team',
  token: 'T0k-en_',
  inviter: 'zoë@team',
  account: undefined,
  makesAccount: true,
  server: 'xmpp://[::1]:5222',
  fingerprint: Array(32).fill('AB').join(':'),
  expires: 1_800_000_000_000,
  clone: 'git@forge:shop/it’s;here.git',
};
const LINK = writeInvitation(INVITATION);

test('the manual shows the configuration that is run', () => {
  assert.equal(readFileSync(path.join(projectRoot, 'docs/prosody.cfg.lua'), 'utf8'), teamConfig('example.org'));
});

test('a link begins with the standard part', () => {
  assert.ok(LINK.startsWith('xmpp:zo%C3%AB@team?roster;preauth=T0k-en_;ibr=y;'));
});

for (const [how, pasted] of Object.entries({
  'as it is': LINK,
  'wrapped by a mail program': ` <${LINK.slice(0, 70)}\r\n${LINK.slice(70)}>.`,
  'inside an editor link': `vscode://mercury.mercury-im/accept?link=${encodeURIComponent(LINK)}`,
})) {
  test(`a link is read ${how}`, () => assert.deepEqual(readInvitation(pasted), INVITATION));
}

test('the link of another client is read', () => {
  const { domain, account, token, makesAccount } = readInvitation('xmpp:ada@example.org?register;preauth=abc');
  assert.deepEqual([domain, account, token, makesAccount], ['example.org', 'ada@example.org', 'abc', true]);
});

test('a link that is cut anywhere in Mercury’s part is called damaged', () => {
  for (let end = LINK.indexOf(';check') + ';check'.length; end < LINK.length; end++)
    assert.throws(() => readInvitation(LINK.slice(0, end)), /damaged/, LINK.slice(0, end));
});

for (const [pasted, message] of [
  ['https://example.org', /not an invitation/],
  ['xmpp:team?register', /token is missing.*in quotes/],
  ['xmpp:?register;preauth=a', /names no server/],
  [LINK.replace('T0k', 'T1k'), /was changed/],
  [LINK.replace('ibr=y', 'ibr='), /is missing or/],
  ['xmpp:team?register;preauth=a;server=http%3A%2F%2Fteam', /server is malformed/],
  ['xmpp:team?register;preauth=a;trust=abc', /fingerprint is malformed/],
]) {
  test(`a link is refused: ${message}`, () => assert.throws(() => readInvitation(pasted), message));
}

for (const [clone, isOffered] of [
  ['https://forge/shop.git', true],
  ['git@forge:shop.git', true],
  ['ext::sh -c id', false],
  ['--upload-pack=id', false],
  ['ssh://-oProxyCommand=id/shop', false],
  ['file:///etc', false],
  ['https://name:secret@forge/shop.git', false],
]) {
  test(`${clone} is ${isOffered ? '' : 'not '}offered for cloning`, () =>
    assert.equal(cloneAddressOf({ ...INVITATION, clone }), isOffered ? clone : undefined));
}

for (const [given, name] of [
  ['../../.ssh/authorized_keys', 'authorized_keys'],
  ['C:\\Windows\\a.dll', 'a.dll'],
  ['..', 'file'],
  ['.npmrc', '_npmrc'],
  ['-rf', '_rf'],
  ['NUL.txt', '_NUL.txt'],
  ['a.txt:stream', 'a.txt_stream'],
  ['photo\u202egnp.exe. ', 'photo_gnp.exe'],
  [`${'é'.repeat(300)}.zip`, `${'é'.repeat(90)}.zip`],
]) {
  test(`a file called ${JSON.stringify(given.slice(0, 30))} gets a safe name`, () =>
    assert.equal(safeFileName(given), name));
}

for (const format of [ACCOUNT_FORMAT, SETUP_FORMAT, INVITATIONS_FORMAT, STANDING_CONSENT_FORMAT]) {
  test(`${format.name} of version 1 opens whole`, () => {
    const folder = scratch();
    cpSync(path.join(projectRoot, 'test/fixtures/onboarding-v1'), folder, { recursive: true });
    const stored = JSON.parse(readFileSync(path.join(folder, format.name), 'utf8'));
    assert.deepEqual({ version: 1, ...new Document(new StoreFolder(folder, recordingLog()), format).read() }, stored);
  });
}
