// test/fixtures/v1 is what format version 1 stored. It is never edited: every later release must open it whole.
import assert from 'node:assert/strict';
import { cpSync, readFileSync, renameSync, symlinkSync } from 'node:fs';
import { test } from 'node:test';
import { openRadarChoice } from '../../src/cli/radar-choice';
import { StoredRoutes } from '../../src/presence/routes';
import { SignOuts } from '../../src/presence/windows/sign-outs';
import { Document } from '../../src/store/document';
import { StoreFolder } from '../../src/store/folder';
import { ABSENCES } from '../../src/team/events/direct-copies';
import { readSpool } from '../../src/team/events/spool';
import { sharedClone, startDeveloper } from '../support/developer';
import { Clone } from '../support/git';
import { scratch, recordingLog } from '../support/scratch';

const FIXTURE = 'test/fixtures/v1';
const [DEV1, DEV2] = ['dev1@example.test', 'dev2@example.test'];

test('an account of version 1 opens whole', async (t) => {
  const storage = scratch();
  cpSync(`${FIXTURE}/storage`, storage, { recursive: true });
  const dev = await startDeveloper(t, { address: DEV1 }, { storage, signIn: false });
  assert.deepEqual(
    dev
      .read(DEV2)
      .map(({ body, isRetracted, delivery, reactions, snippet, replyTo }) => [
        isRetracted || body,
        delivery,
        reactions[0]?.emoji ?? snippet?.path ?? replyTo?.quote,
      ]),
    [
      ['Hello again', 'displayed', '👍'],
      [true, undefined, undefined],
      ['Look', undefined, 'src/cart.ts'],
      ['Waiting', 'waiting', 'Look'],
    ],
  );
  assert.deepEqual(
    dev.chats.all.map((chat) => [chat.key, chat.summary.unread]),
    [
      [DEV2, 0],
      ['room:shop@conference.example.test', 1],
    ],
  );
  assert.deepEqual(
    dev.activity.entries.map((entry) => [entry.event.kind, entry.from, dev.activity.isUnread(entry)]),
    [
      ['add', DEV2, false],
      ['commit', DEV2, false],
      ['checkout', DEV2, true],
    ],
  );
  assert.ok(dev.groupRooms.isMember('shop@conference.example.test', 'shop', DEV2));
  await new SignOuts(dev.presence.home).announce();
  assert.equal(JSON.parse(readFileSync(dev.presence.home.folder.file('sign-outs.json'), 'utf8')).count, 3);
  assert.deepEqual(
    [dev.presence.me.status, await dev.alerts.claim(['shown', 'new'], String), dev.log.problems],
    [{ availability: 'dnd', message: 'Focus' }, ['new'], []],
  );
});

test('a clone of version 1 opens whole', async (t) => {
  const clone = Clone.empty();
  cpSync(`${FIXTURE}/clone`, clone.file('.git/mercury'), { recursive: true });
  clone.write({ '.mercury.json': readFileSync(`${FIXTURE}/mercury.json`) });
  const dev = await startDeveloper(t, { address: DEV1 }, { signIn: false });
  const {
    group,
    membership,
    file,
    proposal,
    checkouts,
    clone: { outbox },
    published,
  } = await dev.open(clone);
  assert.deepEqual(JSON.stringify(group), JSON.stringify(file.require()));
  assert.deepEqual(
    [group.room, group.branches, membership.teammates, proposal],
    ['shop@conference.example.test', [['**', '!private/**']], [DEV2], undefined],
  );
  assert.deepEqual(
    checkouts.mine.map(({ path, note }) => [path, note]),
    [['src/cart.ts', 'rounding']],
  );
  assert.deepEqual(
    outbox.queue.map(({ event, to }) => [event.commits[0].subject, to]),
    [['Not yet sent', [DEV2]]],
  );
  assert.deepEqual(new Document(new StoreFolder(`${FIXTURE}/clone`, dev.log), ABSENCES).read(), {
    sent: { [DEV2]: 7 },
  });
  const { level } = openRadarChoice(new StoreFolder(clone.file('.git/mercury'), dev.log)).read();
  assert.deepEqual([published.hasPosted, level, dev.log.problems], [true, 'files', []]);
});

test('where .git is a link, a cursor that version 1 kept under its target’s name still counts', async (t) => {
  const clone = sharedClone([DEV1, DEV2]);
  renameSync(clone.file('.git'), clone.file('../real.git'));
  symlinkSync('../real.git', clone.file('.git'));
  const start = () => startDeveloper(t, { address: DEV1 }, { signIn: false });
  const earlier = await start();
  await earlier.join(clone);
  await earlier.stop();
  const stored = JSON.parse(readFileSync(clone.file('.git/mercury/outbox.json'), 'utf8'));
  clone.write({
    '.git/mercury/outbox.json': JSON.stringify({ ...stored, worktrees: { 'real.git': stored.worktrees[''] } }),
  });
  clone.commit('While closed');
  const { outbox } = (await (await start()).open(clone)).clone;
  assert.deepEqual(
    outbox.queue.map(({ event }) => event.commits[0].subject),
    ['While closed'],
  );
});

test('a route and a spooled event of version 1 open whole', () => {
  const log = recordingLog();
  assert.equal(new StoredRoutes(`${FIXTURE}/storage`, log).recall('example.test'), 'wss://example.test/xmpp-websocket');
  const [{ parcel }] = readSpool(new StoreFolder(`${FIXTURE}/clone-spool`, log));
  assert.deepEqual([parcel.event.note, parcel.to], ['Spooled', [DEV2]]);
});
