import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Intake } from '../../src/xmpp/messaging/intake';
import { record, recordingLog } from '../support/scratch';
import { sleep } from '../support/wait';

for (const [name, arrivals, admitted] of [
  ['a repeat is dropped', 'a:1 b:2 a:1', 'a b'],
  ['another sender cannot pass for one', 'a:1:eve a:1', 'a a'],
  ['without an archive id nothing is', 'a a', 'a a'],
  ['a slow step keeps the order', 'a slow b slow c', 'a slow b slow c'],
  ['a step can drop a message', 'a slow unwanted b', 'a slow b'],
  ['a step that fails costs one message', 'a broken b', 'a b'],
]) {
  test(`the way in: ${name}`, async () => {
    const intake = new Intake(recordingLog());
    const bodies = record(intake.onMessage);
    const outcomes = {
      slow: () => sleep(10, true),
      unwanted: () => false,
      broken: () => Promise.reject(new Error('broken')),
    };
    intake.addStep(({ body }) => outcomes[body]?.() ?? true);
    for (const [body, archiveId, peer = 'pat'] of arrivals.split(' ').map((word) => word.split(':')))
      intake.admit({ body, archiveId, peer });
    await intake.whenStored();
    assert.equal(bodies.map(({ body }) => body).join(' '), admitted);
  });
}
