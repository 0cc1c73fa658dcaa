import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { freePorts } from '../../scripts/lib/processes.mjs';
import { connect } from '../support/connect';
import { startProxy } from '../support/proxy';
import { startScripted } from '../support/scripted-server';
import { onBothServers, useServer } from '../support/servers';
import { sleep } from '../support/wait';

const nativeWebSocket = globalThis.WebSocket;

onBothServers('signing in', (server, kind) => {
  for (const [route, url] of [
    ['starttls', 'url'],
    ['tls', 'tlsUrl'],
    ['websocket', 'webSocketUrl'],
  ]) {
    test(`over ${route}, with a private CA and SCRAM`, async (t) => {
      const account = await server.account();
      const client = await connect(t, { ...account, server: server[url] });
      assert.equal(client.outcome.kind, 'online', client.outcome.error?.message);
      assert.match(client.log.lines.join(), new RegExp(`${route}, SCRAM-SHA-${kind === 'Prosody' ? 1 : 256}`));
      await client.say(account.address, 'round trip');
      assert.ok(!client.log.lines.join().includes(account.password));
      assert.equal(globalThis.WebSocket, nativeWebSocket);
    });
  }

  test('with a name and a password outside ASCII, however they are composed', async (t) => {
    const account = await server.account('zoë', 'pä ßwörd');
    const client = await connect(t, { ...account, password: 'pa\u0308\u00a0ßwo\u0308rd' });
    assert.equal(client.outcome.kind, 'online', client.outcome.error?.message);
  });

  test('a wrong password is tried once', async (t) => {
    const proxy = await startProxy(server.port);
    t.after(proxy.stop);
    const client = await connect(t, { ...(await server.account()), password: 'wrong', server: proxy.url });
    assert.deepEqual([client.outcome.kind, client.outcome.error.fault], ['failed', 'password']);
    await sleep(300);
    assert.equal(proxy.connections, 1);
  });

  test('two sessions of one account do not evict each other', async (t) => {
    const account = await server.account();
    const [first, second] = [await connect(t, account), await connect(t, account)];
    await Promise.all([first.say(account.address, 'one'), second.say(account.address, 'two')]);
    assert.deepEqual([first.sessions.length, second.sessions.length], [1, 1]);
  });
});

describe('finding and trusting the server', () => {
  const server = useServer();

  test('by DNS SRV, in order of priority, past a dead record', async (t) => {
    const [deadPort] = await freePorts(1);
    const records = {
      '_xmpps-client._tcp.example.test': [{ name: '127.0.0.1', port: deadPort, priority: 0, weight: 0 }],
      '_xmpp-client._tcp.example.test': [{ name: '127.0.0.1', port: server.port, priority: 5, weight: 0 }],
    };
    const client = await connect(t, {
      ...(await server.account()),
      server: undefined,
      lookUpSrv: async (name) => records[name],
    });
    assert.equal(client.outcome.kind, 'online');
  });

  const faults = {
    // No resolver is asked for a label this long.
    'unknown-host': async () => ({ server: `xmpp://${'x'.repeat(70)}.invalid` }),
    refused: async () => ({ server: `xmpp://127.0.0.1:${(await freePorts(1))[0]}` }),
    certificate: async () => ({ caFile: undefined }),
    'bad-setting': async () => ({ server: 'ws://127.0.0.1/xmpp' }),
    'no-tls': async () => ({ server: `xmpps://127.0.0.1:${server.port}` }),
  };
  for (const [fault, change] of Object.entries(faults)) {
    test(`tells ${fault} from other faults`, async (t) => {
      const client = await connect(t, { ...(await server.account()), ...(await change()) });
      assert.equal(client.outcome.error.fault, fault, client.outcome.error.message);
    });
  }

  test('a CA file that is missing is named', async (t) => {
    const client = await connect(t, { ...(await server.account()), caFile: '/no/such.pem' });
    assert.match(client.outcome.error.message, /\/no\/such\.pem/);
  });

  test('direct TLS checks the domain of the account, not the host', async (t) => {
    const refused = await connect(t, { ...(await server.account()), address: 'dev@other.test', server: server.tlsUrl });
    assert.match(refused.outcome.error.message, /does not serve other\.test/);
    const { account } = await startScripted(t, () => undefined);
    const client = await connect(t, { ...account, address: 'dev@other.test' });
    assert.match(client.outcome.error.message, /other\.test.*another name/);
  });
});

describe('a self-signed certificate', () => {
  const server = useServer('Prosody', { selfSigned: true });

  for (const url of ['url', 'tlsUrl', 'webSocketUrl']) {
    test(`is refused with its fingerprint, trusted by it, and refused again when it differs (${url})`, async (t) => {
      const account = { ...(await server.account()), server: server[url] };
      const { fingerprint, changed } = (await connect(t, account)).outcome.error.details.certificate;
      assert.match(fingerprint, /^([0-9A-F]{2}:){31}[0-9A-F]{2}$/);
      assert.equal(changed, false);
      assert.equal((await connect(t, { ...account, fingerprint })).outcome.kind, 'online');
      const other = await connect(t, { ...account, fingerprint: fingerprint.replace(/./g, '0') });
      assert.equal(other.outcome.error.details.certificate.changed, true);
    });
  }

  test('can be given as the CA file', async (t) => {
    const client = await connect(t, { ...(await server.account()), caFile: server.certificate });
    assert.equal(client.outcome.kind, 'online');
  });
});

describe('a server that offers only PLAIN', () => {
  const server = useServer('Prosody', {
    settings: 'disable_sasl_mechanisms = { "SCRAM-SHA-1", "SCRAM-SHA-1-PLUS", "DIGEST-MD5" }',
  });

  test('takes a password outside ASCII', async (t) => {
    const client = await connect(t, await server.account('zoë', 'пароль'));
    assert.equal(client.outcome.kind, 'online');
    assert.match(client.log.lines.join(), /PLAIN/);
  });
});
