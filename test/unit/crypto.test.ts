import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import fc from 'fast-check';
import {
  addSession,
  bundleOf,
  makeDevice,
  MAX_SKIPPED_KEYS,
  renewKeys,
  sessionFrom,
  spendSessions,
  unwrapKey,
  wrapKey,
} from '../../src/crypto/device';
import { encryptFile, FileDecryptor, makeFileKey, readFileLink, writeFileLink } from '../../src/crypto/file';
import { agree, fingerprintOf, isSignedBy, makeIdentity, makeKeyPair, sign } from '../../src/crypto/keys';
import { openPayload, sealPayload } from '../../src/crypto/payload';
import { LIMITS } from '../../src/crypto/ratchet';
import { box, CryptoError, derive, encryptGcm } from '../../src/crypto/symmetric';

const hex = (text) => Buffer.from(text, 'hex');
const options = (numRuns) => ({
  seed: Number(process.env.MERCURY_SEED ?? 1),
  numRuns: numRuns * (process.env.MERCURY_SLOW ? 20 : 1),
});
const DAY = 86_400_000;

function device(preKeys = 2) {
  const made = makeDevice();
  renewKeys(
    made,
    Array.from({ length: preKeys }, () => makeKeyPair()),
    0,
  );
  return made;
}
const open = (from, to, bundle = bundleOf(to)) => addSession(from, String(to.id), sessionFrom(from.identity, bundle));
const send = (from, to, text = 'text') => wrapKey(from, String(to.id), Buffer.from(text));
const receive = (to, from, wrapped) => unwrapKey(to, String(from.id), wrapped, 0).plain.toString();
function pair() {
  const [alice, bob] = [device(), device()];
  open(alice, bob);
  return [alice, bob];
}

describe('published vectors', () => {
  test('X25519: RFC 7748, section 6.1', () => {
    const alice = makeKeyPair(hex('77076d0a7318a57d3c16c17251b26645df4c2f87ebc0992ab177fba51db92c2a'));
    const bob = makeKeyPair(hex('5dab087e624a8a4b79e17f8b83800ee66f3bb1292618b6fd1c2f8b27ff88e0eb'));
    assert.equal(
      fingerprintOf(alice.public),
      '8520f009 8930a754 748b7ddc b43ef75a 0dbf3a0d 26381af4 eba4a98e aa9b4e6a',
    );
    assert.deepEqual(agree(alice, bob.public), hex('4a5d9d5ba4ce2de1728e3bf480350f25e07e21c947d19e3376f09b3c1e161742'));
  });

  test('Ed25519: RFC 8032, section 7.1, test 1', () => {
    const identity = makeIdentity(hex('9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae7f60'));
    const signature = hex(
      'e5564300c360ac729086e2cc806e828a84877f1eb8e5d974d873e065224901555fb8821590a33bacc61e39701cf9b46bd25bf5f0595bbe24655141438e7a100b',
    );
    assert.deepEqual(sign(identity, Buffer.alloc(0)), signature);
    assert.ok(isSignedBy(identity.public, Buffer.alloc(0), signature));
  });

  test('HKDF: RFC 5869, test case 1', () => {
    assert.deepEqual(
      derive(Buffer.alloc(22, 0x0b), hex('f0f1f2f3f4f5f6f7f8f9'), 42, hex('000102030405060708090a0b0c')),
      hex('3cb25f25faacd57a90434f64d0362f2a2d2d0a90cf1a5a4c5db02d56ecc4c5bf34007208d5b887185865'),
    );
  });

  test('AES-GCM: test case 2 of its specification', () => {
    assert.deepEqual(
      encryptGcm(Buffer.alloc(16), Buffer.alloc(12), Buffer.alloc(16)),
      hex('0388dace60b6a392f328c2b971b2fe78ab6e47d42cec13bdf53a67b21257bddf'),
    );
  });
});

describe('keys', () => {
  test('a signature holds with either sign bit, and for its own message alone', () => {
    const bits = new Set();
    for (let seed = 0; seed < 8; seed++) {
      const identity = makeIdentity(Buffer.alloc(32, seed));
      const signature = sign(identity, Buffer.from('one'));
      bits.add(signature[63] >> 7);
      assert.ok(isSignedBy(identity.public, Buffer.from('one'), signature));
      assert.ok(!isSignedBy(identity.public, Buffer.from('two'), signature));
    }
    assert.equal(bits.size, 2);
  });

  test('a key of low order is refused', () => {
    assert.throws(() => agree(makeKeyPair(), Buffer.alloc(32).toString('base64')), CryptoError);
  });

  test('a bundle that its identity did not sign is refused', () => {
    const bundle = { ...bundleOf(device()), identity: makeIdentity().public };
    assert.throws(() => sessionFrom(makeIdentity(), bundle), { fault: 'unauthentic' });
  });
});

describe('sessions', () => {
  test('lost, repeated and reordered messages: each that arrives is read once, even when both sides began', () => {
    const step = fc.record({
      side: fc.nat(1),
      act: fc.constantFrom('send', 'send', 'deliver', 'deliver', 'lose', 'repeat'),
      pick: fc.nat(),
    });
    fc.assert(
      fc.property(fc.boolean(), fc.array(step, { minLength: 15, maxLength: 30 }), (bothBegin, steps) => {
        const sides = pair();
        if (bothBegin) open(sides[1], sides[0]);
        const [flying, arrived] = [
          [[], []],
          [[], []],
        ];
        for (const [index, { side, act, pick }] of steps.entries()) {
          // Through JSON, as it is stored.
          sides[side] = JSON.parse(JSON.stringify(sides[side]));
          const [me, other] = [sides[side], sides[1 - side]];
          if (act === 'send') {
            if (me.links[other.id]) flying[1 - side].push({ text: `m${index}`, wrapped: send(me, other, `m${index}`) });
          } else if (act === 'repeat') {
            const again = arrived[side][pick % arrived[side].length];
            if (again) assert.throws(() => receive(me, other, again.wrapped), { fault: 'repeated' });
          } else {
            const [message] = flying[side].splice(pick % flying[side].length, 1);
            if (!message || act === 'lose') continue;
            assert.equal(receive(me, other, message.wrapped), message.text);
            arrived[side].push(message);
          }
        }
      }),
      options(12),
    );
  });

  test('any altered byte is refused, and changes nothing', () => {
    const [alice, bob] = pair();
    receive(bob, alice, send(alice, bob));
    const { bytes } = send(bob, alice);
    const before = JSON.stringify(alice);
    for (let index = 0; index < bytes.length; index++) {
      const altered = Buffer.from(bytes);
      altered[index] ^= 1;
      assert.throws(() => receive(alice, bob, { bytes: altered, isOpening: false }), CryptoError);
    }
    assert.equal(JSON.stringify(alice), before);
  });

  test('a gap past the limit is refused', () => {
    const [alice, bob] = pair();
    for (let count = 0; count <= LIMITS.gap; count++) send(alice, bob);
    assert.throws(() => receive(bob, alice, send(alice, bob)), { fault: 'too far ahead' });
  });

  test('skipped keys are bounded in a session, and in all of them together', () => {
    const [alice, bob] = pair();
    for (let count = 0; count < LIMITS.skippedKeys + 20; count++) send(alice, bob);
    receive(bob, alice, send(alice, bob));
    const [session] = bob.links[alice.id];
    assert.equal(session.skipped.length, LIMITS.skippedKeys);
    for (let name = 0; name < 30; name++) addSession(bob, `other ${name}`, session);
    assert.ok(
      Object.values(bob.links)
        .flat()
        .flatMap(({ skipped }) => skipped).length <= MAX_SKIPPED_KEYS,
    );
  });

  test('several senders may pick one prekey, which leaves the bundle and is gone after two weeks', () => {
    const [bob, ...senders] = [device(1), device(0), device(0), device(0)];
    for (const sender of senders) open(sender, bob);
    for (const sender of senders.slice(0, 2)) assert.equal(receive(bob, sender, send(sender, bob)), 'text');
    assert.deepEqual(bundleOf(bob).preKeys, []);
    renewKeys(bob, [], 15 * DAY);
    assert.throws(() => receive(bob, senders[2], send(senders[2], bob)), { fault: 'unknown prekey' });
  });

  test('a replayed first message does not begin its session again', () => {
    const [alice, bob] = pair();
    const first = send(alice, bob);
    receive(bob, alice, first);
    bob.links = {};
    assert.throws(() => receive(bob, alice, first), { fault: 'repeated' });
  });

  test('the signed prekey is replaced after a month, and the last still opens a session', () => {
    const [alice, bob] = pair();
    const before = bundleOf(bob).signedPreKey;
    renewKeys(bob, [], 31 * DAY);
    assert.notEqual(bundleOf(bob).signedPreKey.key, before.key);
    assert.equal(receive(bob, alice, send(alice, bob)), 'text');
  });

  test('a spent session receives, and never sends again', () => {
    const [alice, bob] = pair();
    receive(bob, alice, send(alice, bob));
    spendSessions(alice, String(bob.id));
    assert.equal(receive(alice, bob, send(bob, alice)), 'text');
    assert.throws(() => send(alice, bob), { fault: 'no session' });
  });
});

describe('payloads and files', () => {
  test('a recipient, who knows the key, cannot make another annex', () => {
    const { secret, sealed } = sealPayload({ body: Buffer.from('body'), annex: Buffer.from('annex') });
    assert.equal(openPayload(secret, sealed).annex.toString(), 'annex');
    const annex = box(derive(secret.subarray(0, 16), 'Mercury annex', 32), Buffer.alloc(40));
    assert.throws(() => openPayload(secret, { ...sealed, annex }), { fault: 'unauthentic' });
  });

  test('a file comes back whole however it is cut, and not at all when it is short', () =>
    fc.assert(
      fc.asyncProperty(fc.array(fc.uint8Array()), fc.integer({ min: 1, max: 40 }), async (chunks, size) => {
        const key = makeFileKey();
        const parts = [];
        for await (const part of encryptFile(chunks, key)) parts.push(part);
        const read = (bytes) => {
          const decryptor = new FileDecryptor(readFileLink(writeFileLink('https://example.test/f', key)));
          const plain = [];
          for (let at = 0; at < bytes.length; at += size) plain.push(decryptor.update(bytes.subarray(at, at + size)));
          decryptor.finish();
          return Buffer.concat(plain);
        };
        assert.deepEqual(read(Buffer.concat(parts)), Buffer.concat(chunks));
        assert.throws(() => read(Buffer.concat(parts).subarray(0, -1)), /altered, or is not whole/);
      }),
      options(50),
    ));
});
