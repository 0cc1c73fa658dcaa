// The servers here offer only the hash that they store, so a script offers one more.
import assert from 'node:assert/strict';
import { createHmac, pbkdf2Sync } from 'node:crypto';
import { test } from 'node:test';
import { connect } from '../support/connect';
import { BIND, mechanisms, SASL, startScripted } from '../support/scripted-server';

const encode = (text) => Buffer.from(text).toString('base64');
const decode = (text) => Buffer.from(text, 'base64').toString();

/** Takes the password "secret" by `stored` alone. */
async function signIn(t, stored) {
  const tried = [];
  const { account } = await startScripted(t, async (wire) => {
    await wire.offer(mechanisms('PLAIN', 'SCRAM-SHA-1', 'SCRAM-SHA-256'));
    for (;;) {
      const [, mechanism, first] = await wire.expect(/mechanism="([^"]+)">([^<]*)<\/auth>/);
      tried.push(mechanism);
      const bare = decode(first).slice(3);
      const challenge = `${/r=.*/.exec(bare)}more,s=${encode('salt')},i=1`;
      wire.write(`<challenge ${SASL}>${encode(challenge)}</challenge>`);
      const [, final] = await wire.expect(/>([^<]*)<\/response>/);
      if (mechanism !== stored) {
        wire.write(`<failure ${SASL}><not-authorized/></failure>`);
        continue;
      }
      const sign = (key, text) => createHmac('sha1', key).update(text).digest();
      const key = sign(pbkdf2Sync('secret', 'salt', 1, 20, 'sha1'), 'Server Key');
      const proof = sign(key, `${bare},${challenge},${decode(final).replace(/,p=.*/, '')}`);
      wire.write(`<success ${SASL}>${encode(`v=${proof.toString('base64')}`)}</success>`);
      await wire.offer(BIND);
      await wire.expect(/<\/iq>/);
      return wire.write(
        `<iq type='result' id='bind'>${BIND.replace('/>', '>')}<jid>dev@example.test/r</jid></bind></iq>`,
      );
    }
  });
  const { outcome } = await connect(t, account);
  return [outcome.error?.fault ?? outcome.kind, tried];
}

test('an account that is stored under SHA-1 signs in where SHA-256 is offered too', async (t) => {
  assert.deepEqual(await signIn(t, 'SCRAM-SHA-1'), ['online', ['SCRAM-SHA-256', 'SCRAM-SHA-1']]);
});

test('a wrong password is tried once with each, and never handed over by PLAIN', async (t) => {
  assert.deepEqual(await signIn(t, 'none'), ['password', ['SCRAM-SHA-256', 'SCRAM-SHA-1']]);
});
