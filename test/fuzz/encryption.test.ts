// Whatever comes from the wire is read or refused, and no other error escapes.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { deflateRawSync } from 'node:zlib';
import fc from 'fast-check';
import { addSession, bundleOf, makeDevice, renewKeys, sessionFrom, wrapKey } from '../../src/crypto/device';
import { makeKeyPair } from '../../src/crypto/keys';
import { openPayload } from '../../src/crypto/payload';
import { CryptoError } from '../../src/crypto/symmetric';
import { readOpening, readRatchetMessage } from '../../src/crypto/wire';
import { xml } from '../../src/xmpp/core/xml';
import { joinContent, pack, unpack } from '../../src/xmpp/omemo/content';
import { readBundle, readEncrypted, writeBundle, writeEncrypted } from '../../src/xmpp/omemo/elements';

const options = { seed: Number(process.env.MERCURY_SEED ?? 1), numRuns: Number(process.env.MERCURY_FUZZ_RUNS ?? 1000) };
const survives = (name, arbitrary, read) =>
  test(name, () =>
    fc.assert(
      fc.property(arbitrary, (value) => {
        try {
          read(value);
        } catch (error) {
          assert.ok(error instanceof CryptoError, error);
        }
      }),
      options,
    ),
  );

const device = makeDevice();
renewKeys(device, [makeKeyPair(), makeKeyPair()], 0);
addSession(device, 'self', sessionFrom(device.identity, bundleOf(device)));
const first = wrapKey(device, 'self', Buffer.alloc(32));

const bytes = fc.uint8Array({ maxLength: 80 }).map((array) => Buffer.from(array));
const damaged = (sample) =>
  fc
    .tuple(fc.nat(sample.length), fc.nat(40), fc.uint8Array({ maxLength: 8 }))
    .map(([at, cut, added]) => Buffer.concat([sample.subarray(0, at), added, sample.subarray(at + cut)]));

/** With some of its texts and attributes replaced, and some children gone. */
const damagedXml = (make) =>
  fc.array(fc.tuple(fc.nat(), fc.nat(2), fc.oneof(fc.string(), fc.base64String())), { maxLength: 4 }).map((edits) => {
    const root = make();
    const flatten = (element) => [element, ...element.getChildElements().flatMap(flatten)];
    const all = flatten(root);
    for (const [index, kind, text] of edits) {
      const element = all[index % all.length];
      if (kind === 0) for (const name of Object.keys(element.attrs)) element.attrs[name] = text;
      else element.children = kind === 1 ? [text] : element.children.slice(1);
    }
    return root;
  });

survives('a first message', fc.oneof(bytes, damaged(first.bytes)), readOpening);
survives('a ratchet message', fc.oneof(bytes, damaged(readOpening(first.bytes).message)), readRatchetMessage);
survives('a payload', fc.tuple(bytes, bytes, bytes, fc.boolean()), ([secret, iv, sealed, isBody]) =>
  openPayload(secret, isBody ? { iv, body: sealed } : { iv, annex: sealed }),
);
survives(
  'a bundle',
  damagedXml(() => writeBundle(bundleOf(device))),
  readBundle,
);
survives(
  'an encrypted element',
  damagedXml(() =>
    xml(
      'message',
      {},
      writeEncrypted({ sender: 1, keys: [{ ...first, recipient: 2 }], iv: first.bytes, body: first.bytes }),
    ),
  ),
  readEncrypted,
);
const tree = fc.letrec((tie) => ({
  element: fc
    .tuple(
      fc.constantFrom('event', 'snippet', 'body', 'a b', 7),
      fc.oneof(
        fc.constant({ xmlns: 'urn:mercury:cm:1', kind: 'commit', id: '1', project: 'p' }),
        fc.jsonValue({ maxDepth: 1 }),
      ),
      fc.array(fc.oneof({ maxDepth: 2 }, fc.jsonValue({ maxDepth: 0 }), tie('element')), { maxLength: 2 }),
    )
    .map(([name, attributes, children]) => [name, attributes, ...children]),
})).element;
survives(
  'an annex',
  fc.oneof(
    bytes,
    fc.array(tree, { maxLength: 2 }).map((json) => deflateRawSync(JSON.stringify(json))),
  ),
  (annex) => joinContent(xml('message'), { annex }, 0),
);

test('any text comes through an annex unchanged', () =>
  fc.assert(
    fc.property(fc.string({ unit: 'grapheme', minLength: 1 }), (text) => {
      const element = xml('a', { b: text, xmlns: 'urn:x' }, xml('c', {}, text));
      assert.equal(unpack(pack([element])).join(), element.toString());
    }),
    options,
  ));
