import assert from 'node:assert/strict';
import { test } from 'node:test';
import { saslPrep, Scram } from '../../src/xmpp/stream/scram';

// The examples of RFC 5802 section 5 and RFC 7677 section 3.
for (const { hash, nonce, added, salt, proof, signature } of [
  {
    hash: 'sha1',
    nonce: 'fyko+d2lbbFgONRv9qkxdawL',
    added: '3rfcNHYJY1ZVvWVs7j',
    salt: 'QSXCR+Q6sek8bf92',
    proof: 'v0X8v3Bz2T0CJGbJQyF0X+HI4Ts=',
    signature: 'rmF9pqV8S7suAoZWja4dJRkFsKQ=',
  },
  {
    hash: 'sha256',
    nonce: 'rOprNGfwEbeRWgbNEkqO',
    added: '%hvYDpWUa2RaTCAfuxFIlj)hNlF$k0',
    salt: 'W22ZaJ0SNY7soEsUEjb6gQ==',
    proof: 'dHzbZapWIk4jUhN+Ute9ytag9zjfMHgsqmmiz7AndVQ=',
    signature: '6rriTRBi23WpRR/wtup+mMhUZUn/dB5nLTJRsjl95G4=',
  },
]) {
  test(`SCRAM with ${hash} gives the published proof, and takes only the published signature`, async () => {
    const scram = new Scram(hash, 'user', 'pencil', nonce);
    assert.equal(scram.first(), `n,,n=user,r=${nonce}`);
    assert.equal(await scram.answer(`r=${nonce}${added},s=${salt},i=4096`), `c=biws,r=${nonce}${added},p=${proof}`);
    assert.deepEqual(
      [`v=${signature}`, `v=${proof}`, ''].map((text) => scram.isServerProof(text)),
      [true, false, false],
    );
  });
}

for (const [fault, challenge] of [
  ['another nonce', 'r=other1,s=c2FsdA==,i=4096'],
  ['nothing added to the nonce', 'r=mine,s=c2FsdA==,i=4096'],
  ['no rounds', 'r=mine1,s=c2FsdA==,i=0'],
  ['rounds without end', 'r=mine1,s=c2FsdA==,i=999999999'],
  ['an extension that must be understood', 'm=x,r=mine1,s=c2FsdA==,i=4096'],
]) {
  test(`a challenge with ${fault} is refused`, () =>
    assert.rejects(new Scram('sha1', 'user', 'pencil', 'mine').answer(challenge), /invalid sign-in challenge/));
}

test('a name is escaped', () => assert.equal(new Scram('sha1', 'a=b,c', '', 'x').first(), 'n,,n=a=3Db=2Cc,r=x'));

for (const [typed, prepared] of [
  ['I\u00adX', 'IX'],
  ['\u2168', 'IX'],
  ['a\u00a0b', 'a b'],
  ['USER', 'USER'],
]) {
  test(`SASLprep makes ${JSON.stringify(typed)} into "${prepared}"`, () => assert.equal(saslPrep(typed), prepared));
}
