import assert from 'node:assert/strict';
import { test } from 'node:test';
import { makeIdentity } from '../../src/crypto/keys';
import { openState, sealState, withNewKey } from '../../src/crypto/state';
import { narrow } from '../../src/team/group/changes';
import { editSealing, writeGroupFile } from '../../src/team/group/file/file-editor';
import { readGroupFile } from '../../src/team/group/file/file-reader';

const read = (text) => readGroupFile(text, 'folder');

for (const [fields, fault] of [
  ['"encryption": "required"', /needs "version": 2/],
  ['"version": 1, "encryption": "required"', /needs "version": 2/],
  ['"version": 2', /Add "encryption": "required"/],
  ['"version": 2, "encrypton": "required"', /Add "encryption": "required"/],
  ['"version": 2, "encryption": "optional"', /must be "required"/],
  ['"version": 2, "encryption": true', /must be text/],
])
  test(`a group file with ${fields} is refused`, () => {
    const { group, problems } = read(`{ ${fields}, "members": [] }`);
    assert.equal(group, undefined);
    assert.match(problems.find(({ isWarning }) => !isWarning).message, fault);
  });

test('only a sealed group is written as version 2', () => {
  const written = [false, true].map((isSealed) =>
    JSON.parse(writeGroupFile({ id: 'a', project: 'b', members: [], isSealed })),
  );
  assert.deepEqual(
    written.map(({ version, encryption }) => [version, encryption]),
    [
      [1, undefined],
      [2, 'required'],
    ],
  );
});

for (const text of [
  '{ "version": 1, "members": [] }',
  '{\r\n  // ours\r\n  "version": 1,\r\n  "members": [], // all\r\n}\r\n',
])
  test(`sealing and unsealing leave ${JSON.stringify(text)} as it was`, () => {
    const sealed = editSealing(text, true);
    assert.equal(read(sealed).group.encryption, 'required');
    assert.equal(editSealing(sealed, false), text);
  });

for (const [inForce, before, after, result] of [
  [undefined, undefined, 'required', 'required'],
  [undefined, 'required', 'required', 'required'],
  ['required', 'required', undefined, 'required'],
  ['lifted', 'required', 'required', 'lifted'],
  ['lifted', undefined, 'required', 'required'],
])
  test(`with ${inForce} in force, a file that goes from ${before} to ${after} leaves ${result}`, () => {
    const [own, ...files] = [inForce, before, after].map((encryption) => ({
      ...read('{"members": []}').group,
      encryption,
    }));
    assert.equal(narrow(own, ...files).encryption, result);
  });

test('state opens only as its signer’s, in its own place, and with its own key', () => {
  const [owner, member] = [makeIdentity(), makeIdentity()];
  const earlier = withNewKey([]);
  const ring = withNewKey(earlier);
  const sealed = sealState(owner, ring[0], ['here'], Buffer.from('state'));
  assert.equal(openState(owner.public, ring, ['here'], sealed).toString(), 'state');
  assert.throws(() => openState(owner.public, ring, ['there'], sealed), { fault: 'unauthentic' });
  assert.throws(() => openState(owner.public, earlier, ['here'], sealed), { fault: 'no session' });
  const forged = sealState(member, ring[0], ['here'], Buffer.from('state'));
  assert.throws(() => openState(owner.public, ring, ['here'], forged), { fault: 'unauthentic' });
});
