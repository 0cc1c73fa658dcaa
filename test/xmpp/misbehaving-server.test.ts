import assert from 'node:assert/strict';
import { test } from 'node:test';
import { xml } from '../../src/xmpp/core/xml';
import { connect } from '../support/connect';
import { record } from '../support/scratch';
import { BIND, mechanisms, SASL, startScripted } from '../support/scripted-server';
import { eventually, sleep } from '../support/wait';

const base64 = (text) => Buffer.from(text).toString('base64');
const message = (inside, from = 'a@example.test/x') => `<message from='${from}' type='chat'>${inside}</message>`;

async function signedIn(t) {
  const server = await startScripted(t, (client) => client.signIn());
  const client = await connect(t, server.account);
  const [wire] = server.clients;
  const [, id] = await wire.expect(/<iq type="get" id="([^"]+)" to="dev@example.test"/);
  wire.write(`<iq type='result' id='${id}'/>`);
  return { client, wire, server };
}

test('no credential goes to a server without TLS', async (t) => {
  const server = await startScripted(t, (client) => client.offer(mechanisms('PLAIN')), { plain: true });
  const { outcome } = await connect(t, server.account);
  assert.deepEqual([outcome.kind, outcome.error.fault], ['failed', 'no-tls']);
  assert.doesNotMatch(server.clients[0].heard, /auth|dev/);
});

test('direct TLS names the domain by SNI', async (t) => {
  const { wire } = await signedIn(t);
  assert.equal(wire.socket.servername, 'example.test');
});

for (const [offer, features] of [
  ['ANONYMOUS', mechanisms('ANONYMOUS')],
  ['binding', BIND],
]) {
  test(`a server that offers only ${offer} is refused`, async (t) => {
    const server = await startScripted(t, (client) => client.offer(features));
    assert.equal((await connect(t, server.account)).outcome.error.fault, 'authentication');
    assert.doesNotMatch(server.clients[0].heard, /<auth|<iq/);
  });
}

for (const [name, proof] of [
  ['no proof', ''],
  ['a false proof', base64('v=AAAA')],
]) {
  test(`a SCRAM success with ${name} is refused`, async (t) => {
    const server = await startScripted(t, async (client) => {
      await client.offer(mechanisms('SCRAM-SHA-1'));
      const nonce = Buffer.from((await client.expect(/>([^<]+)<\/auth>/))[1], 'base64')
        .toString()
        .split('r=')
        .at(-1);
      client.write(`<challenge ${SASL}>${base64(`r=${nonce}x,s=c2FsdA==,i=4096`)}</challenge>`);
      await client.expect(/<\/response>/);
      client.write(`<success ${SASL}>${proof}</success>`);
    });
    assert.match((await connect(t, server.account)).outcome.error.message, /did not prove/);
  });
}

test('a silent server is given up on', async (t) => {
  const server = await startScripted(t, () => {});
  assert.match((await connect(t, server.account, { stepMs: 150 })).outcome.error.message, /did not answer/);
});

for (const [condition, inside] of [
  ['conflict', ''],
  ['see-other-host', '127.0.0.1:1'],
]) {
  test(`${condition} stops the connection for good`, async (t) => {
    const { client, wire, server } = await signedIn(t);
    wire.write(
      `<stream:error><${condition} xmlns='urn:ietf:params:xml:ns:xmpp-streams'>${inside}</${condition}></stream:error>`,
    );
    await eventually(() => client.connection.state.kind === 'failed');
    await sleep(200);
    assert.equal(server.clients.length, 1);
  });
}

test('a character split between reads, and text around CDATA, arrive whole', async (t) => {
  const { client, wire } = await signedIn(t);
  const bytes = Buffer.from(message('<body>a<![CDATA[<b>]]>c 😀 ё</body>'));
  const middle = bytes.indexOf(0xf0) + 2;
  wire.write(bytes.subarray(0, middle));
  await sleep(30);
  wire.write(bytes.subarray(middle));
  assert.equal(await eventually(() => client.bodies()[0]), 'a<b>c 😀 ё');
});

for (const [name, text] of [
  ['an unknown entity', '<body>&nbsp;</body>'],
  ['a forbidden character', '<body>&#27;</body>'],
  ['a mismatched tag', '<body>x</b>'],
]) {
  test(`${name} ends that stream only`, async (t) => {
    const { client, wire, server } = await signedIn(t);
    wire.write(message(text));
    await eventually(() => server.clients.length === 2 && client.connection.state.kind === 'online');
    assert.equal(client.states.find(({ error }) => error).error.fault, 'protocol');
    assert.deepEqual(client.received, []);
  });
}

test('a malformed sender, a huge body and deep nesting cost only their own stanza', async (t) => {
  const { client, wire, server } = await signedIn(t);
  wire.write(message('<body>nobody</body>', 'a@'));
  wire.write(message(`<body>${'x'.repeat(10_000_000)}</body>`));
  wire.write(message('<a>'.repeat(8000) + '</a>'.repeat(8000)));
  wire.write(message('<body>after</body>'));
  await eventually(() => client.bodies().length > 0);
  assert.deepEqual(
    client.received.map(({ body, wasRefused }) => body ?? wasRefused),
    [true, true, 'after'],
  );
  assert.equal(server.clients.length, 1);
});

test('an answer counts only from the one who was asked', async (t) => {
  const { client, wire } = await signedIn(t);
  const answer = client.iq.get(xml('q', { xmlns: 'urn:example' }), 'b@example.test/r');
  const [, id] = await wire.expect(/id="([^"]+)" to="b@example.test\/r"/);
  for (const from of ['evil@example.test/r', 'b@example.test/other', 'example.test', 'B@example.test/r']) {
    wire.write(`<iq type='result' id='${id}' from='${from}'><q>${from}</q></iq>`);
  }
  assert.equal((await answer).getText(), 'B@example.test/r');
});

test('roster pushes, carbons and archive results count only from the own server', async (t) => {
  const { client, wire } = await signedIn(t);
  const pushes = record(client.roster.onDidPush);
  const forwarded = (body) =>
    `<forwarded xmlns='urn:xmpp:forward:0'><message xmlns='jabber:client' from='boss@example.test' type='chat'><body>${body}</body></message></forwarded>`;
  for (const from of ['evil@example.test', 'dev@example.test/other', 'dev@example.test']) {
    wire.write(
      `<iq type='set' id='p' from='${from}'><query xmlns='jabber:iq:roster'><item jid='x@example.test' name='${from}'/></query></iq>`,
    );
    wire.write(message(`<result xmlns='urn:xmpp:mam:2' id='1'>${forwarded('unasked')}</result>`, from));
    wire.write(message(`<received xmlns='urn:xmpp:carbons:2'>${forwarded(from)}</received>`, from));
  }
  await eventually(() => client.bodies().length > 0);
  assert.deepEqual(client.bodies(), ['dev@example.test']);
  assert.deepEqual(
    pushes.map(({ item }) => item.name),
    ['dev@example.test'],
  );
});
