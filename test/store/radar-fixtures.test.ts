// test/fixtures/radar-v1 is what the radar's format version 1 stored. It is never edited.
import assert from 'node:assert/strict';
import { cpSync } from 'node:fs';
import { test } from 'node:test';
import { StoreFolder } from '../../src/store/folder';
import { Ledger } from '../../src/team/radar/own/ledger';
import { Windows } from '../../src/team/radar/sharing/windows';
import { recordingLog, scratch } from '../support/scratch';

function storedFolder() {
  const folder = new StoreFolder(scratch(), recordingLog());
  cpSync('test/fixtures/radar-v1', folder.path, { recursive: true });
  return folder;
}

test('the radar’s notes of version 1 open whole', async () => {
  const ledger = new Ledger(storedFolder());
  const branches = [
    { name: 'old', tip: 'c42bca951eafff09286995f4dde1081a0795662b' },
    { name: 'tax', tip: 'c42bca951eafff09286995f4dde1081a0795662b' },
  ];
  assert.deepEqual(
    [
      ledger.hasConsent('dev1@example.test', 'shop'),
      ledger.hasConsent('dev2@example.test', 'shop'),
      ledger.mains.length,
    ],
    [true, false, 1],
  );
  assert.deepEqual([...(await ledger.workedOn(branches, new Set(), async () => true))], ['tax']);
  assert.deepEqual(
    (await ledger.noteExcluded([])).map(({ name }) => name),
    ['private/x'],
  );
});

test('a window on another machine counts until it stops renewing its entry', (t) => {
  const windows = new Windows(storedFolder());
  const now = t.mock.method(Date, 'now', () => 1772442000000 + 60_000);
  assert.deepEqual(windows.spokesman, ['', 'agent']);
  now.mock.mockImplementation(() => 1772442000000 + 3_600_000);
  assert.deepEqual(windows.others, []);
});
