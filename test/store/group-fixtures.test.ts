// test/fixtures/group-v1 holds the optional fields that 0.2.0 added to two formats of version 1. It is never edited.
import assert from 'node:assert/strict';
import { cpSync } from 'node:fs';
import { test } from 'node:test';
import { StoreFolder } from '../../src/store/folder';
import { Board } from '../../src/team/state/board';
import { startDeveloper } from '../support/developer';
import { recordingLog, scratch } from '../support/scratch';

const FIXTURE = 'test/fixtures/group-v1';
const ACCOUNT = 'accounts/dev1@example_test-7cbd83bd336b';
const CHAT = 'chat-dev2@example_test-87cc5bf20537.jsonl';

test('a stored message to the whole group is still known as one', async (t) => {
  const storage = scratch();
  cpSync('test/fixtures/v1/storage', storage, { recursive: true });
  cpSync(`${FIXTURE}/${CHAT}`, `${storage}/${ACCOUNT}/${CHAT}`);
  const dev = await startDeveloper(t, { address: 'dev1@example.test' }, { storage, signIn: false });
  const { body, isToGroup } = dev.read('dev2@example.test').at(-1);
  assert.deepEqual([body, isToGroup, dev.log.problems], ['[shop] Lunch?', true, []]);
});

test('a stored board still knows that the members have not been told of its node', async (t) => {
  const folder = new StoreFolder(scratch(), recordingLog());
  cpSync(`${FIXTURE}/board.json`, folder.file('board.json'));
  const board = new Board(folder);
  t.after(() => board.dispose());
  assert.equal(await board.isOpeningUntold(), true);
});
