import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import https from 'node:https';
import net from 'node:net';
import { Readable } from 'node:stream';
import { describe, test } from 'node:test';
import { makeCertificate } from '../../scripts/lib/certificates.mjs';
import { freePorts } from '../../scripts/lib/processes.mjs';
import { requestHttps } from '../../src/net/https';
import { connect } from '../support/connect';
import { startDeveloper } from '../support/developer';
import { findings } from '../support/diagnosis';
import { startHttpProxy } from '../support/http-proxy';
import { scratch } from '../support/scratch';
import { mechanisms, startScripted } from '../support/scripted-server';
import { useServer } from '../support/servers';
import { eventually, sleep } from '../support/wait';

const LOGIN = 'dev:p@ss/wörd';
const server = useServer();
const portOf = (url) => Number(new URL(url).port);
const only = (url) => ({ url, bypass: [], isOnlyWay: true });
const file = { name: 'a.txt', size: 2, type: 'text/plain', open: () => Readable.from([Buffer.from('hi')]) };

async function proxyTo(t, routes, options?) {
  const proxy = await startHttpProxy(routes, options);
  t.after(proxy.stop);
  return proxy;
}

async function startSite(t, respond, { key, certificate } = server) {
  const site = https.createServer({ key: readFileSync(key), cert: readFileSync(certificate) }, respond);
  await once(site.listen(0, '127.0.0.1'), 'listening');
  t.after(() => site.close());
  return site.address().port;
}

describe('behind a proxy', () => {
  for (const route of ['url', 'tlsUrl', 'webSocketUrl']) {
    test(`the stream and an upload go through it, with a password (${route})`, async (t) => {
      const ports = [portOf(server[route]), portOf(server.webSocketUrl)];
      const proxy = await proxyTo(t, Object.fromEntries(ports.map((port) => [`127.0.0.1:${port}`, port])), {
        login: LOGIN,
      });
      const client = await connect(t, { ...(await server.account()), server: server[route], proxy: only(proxy.url) });
      assert.equal(client.outcome.kind, 'online', client.outcome.error?.message);
      assert.match(await client.uploader.upload(file), /a\.txt$/);
      assert.deepEqual(
        proxy.asked,
        ports.map((port) => `200 127.0.0.1:${port}`),
      );
    });
  }

  test('a wrong password names the proxy, is sent once, and reaches no log', async (t) => {
    const proxy = await proxyTo(t, {}, { login: LOGIN });
    const account = { ...(await server.account()), proxy: only(proxy.urlWith('dev:hunter2')) };
    const client = await connect(t, account);
    assert.equal(client.outcome.error.message, `The proxy ${proxy.name} refused your name and password (HTTP 407).`);
    await eventually(() => client.states.filter(({ kind }) => kind === 'waiting').length > 2);
    const report = await findings(account);
    assert.match(report, /^ok DNS.*\nfailed Proxy: The proxy .* refused your name/);
    assert.equal(proxy.asked.length, 1);
    assert.doesNotMatch(report + client.log.lines.join(), /hunter2|ZGV2Omh1bnRlcjI/);
  });

  const refusals = {
    'a port that it does not allow': [{}, /refused the way to 127.0.0.1:\d+ \(HTTP 403\)/],
    'no password': [{ login: LOGIN }, /asks for a name and password/],
    'a sign-in that Mercury lacks': [{ login: LOGIN, challenge: 'NTLM' }, /other than Basic/],
  };
  for (const [name, [options, message]] of Object.entries(refusals)) {
    test(`${name} is told as such`, async (t) => {
      const proxy = await proxyTo(t, {}, options);
      const { outcome } = await connect(t, { ...(await server.account()), proxy: only(proxy.urlWith('')) });
      assert.match(outcome.error.message, message);
    });
  }

  test('a proxy that is down is named, and not the server', async (t) => {
    const [port] = await freePorts(1);
    const { outcome } = await connect(t, { ...(await server.account()), proxy: only(`127.0.0.1:${port}`) });
    assert.match(outcome.error.message, new RegExp(`^The proxy 127.0.0.1:${port} cannot be used`));
  });

  test('TLS is verified end to end', async (t) => {
    const impostor = await startScripted(t, () => undefined);
    const proxy = await proxyTo(t, { 'chat.example.test:5223': portOf(impostor.account.server) });
    const account = { ...(await server.account()), server: 'xmpps://chat.example.test', proxy: only(proxy.url) };
    assert.equal((await connect(t, account)).outcome.error.fault, 'certificate');
  });

  test('a general proxy that carries no XMPP does not cut off a server that is in reach', async (t) => {
    const proxy = await proxyTo(t, {});
    const account = { ...(await server.account()), proxy: { ...only(proxy.url), isOnlyWay: false } };
    assert.match(await findings(account), /\nmissing Proxy: .*403.*\nok TLS.*\nok Sign-in/);
  });
});

describe('finding the server', () => {
  const failing = async () => Promise.reject(Object.assign(new Error('no answer'), { code: 'ESERVFAIL' }));
  const WEB_SOCKET = 'wss://127.0.0.1/xmpp-websocket';
  const RELATION = 'urn:xmpp:alt-connections:websocket';
  const documents = {
    '/.well-known/host-meta': `<XRD xmlns="http://docs.oasis-open.org/ns/xri/xrd-1.0"><Link rel="${RELATION}" href="${WEB_SOCKET}"/></XRD>`,
    '/.well-known/host-meta.json': JSON.stringify({ links: [{ rel: RELATION, href: WEB_SOCKET }] }),
  };

  for (const [place, text] of Object.entries(documents)) {
    test(`a network with only port 443 needs no setting (${place})`, async (t) => {
      const site = await startSite(t, ({ url }, response) => {
        if (url === place) response.writeHead(302, { location: '/moved' }).end();
        else response.writeHead(url === '/moved' ? 200 : 404).end(text);
      });
      const proxy = await proxyTo(t, { 'example.test:443': site, '127.0.0.1:443': portOf(server.webSocketUrl) });
      const account = { ...(await server.account()), server: undefined, lookUpSrv: failing, proxy: only(proxy.url) };
      assert.match(
        await findings(account),
        /^missing DNS: .*ESERVFAIL.*\nmissing Route: example.test:5222.*403.*\nok Discovery: .*wss:.*\nok Proxy.*\nok Route: 127.0.0.1:443 \(websocket\).*\nok TLS.*\nok Sign-in/,
      );
    });
  }

  test('when the SRV query fails, the last good route serves, even after a restart', async (t) => {
    const records = [{ name: '127.0.0.1', port: server.port, priority: 0, weight: 0 }];
    const lookUpSrv = async (name) => (name.startsWith('_xmpp-client') ? records : []);
    const account = { ...(await server.account()), server: undefined };
    const before = await startDeveloper(t, { ...account, lookUpSrv });
    await before.stop();
    const after = await startDeveloper(t, { ...account, lookUpSrv: failing }, { storage: before.storage });
    assert.match(after.log.lines.join(), new RegExp(`Signed in .* at 127.0.0.1:${server.port}`));
  });

  test('when nothing works, the error says that the query failed', async (t) => {
    const proxy = await proxyTo(t, {});
    const account = { ...(await server.account()), server: undefined, lookUpSrv: failing, proxy: only(proxy.url) };
    assert.match((await connect(t, account)).outcome.error.message, /SRV records of example.test failed \(ESERVFAIL\)/);
  });
});

describe('authorities', () => {
  const inSystemStore = (t, caFile) => {
    const before = process.env.SSL_CERT_FILE;
    process.env.SSL_CERT_FILE = caFile;
    t.after(() => (before === undefined ? delete process.env.SSL_CERT_FILE : (process.env.SSL_CERT_FILE = before)));
  };

  test('one in the system’s store serves the stream and uploads', async (t) => {
    inSystemStore(t, server.caFile);
    const client = await connect(t, { ...(await server.account()), caFile: undefined });
    assert.equal(client.outcome.kind, 'online', client.outcome.error?.message);
    assert.match(await client.uploader.upload(file), /a\.txt$/);
  });

  test('a CA file adds to the others, and a header may come twice', async (t) => {
    const other = makeCertificate(scratch('certs'), 'files.test');
    inSystemStore(t, other.caFile);
    const port = await startSite(t, ({ rawHeaders }, response) => response.end(rawHeaders.join(' ')), other);
    const headers = [
      ['Cookie', 'a=1'],
      ['Cookie', 'b=2'],
    ];
    const request = { method: 'GET', url: new URL(`https://127.0.0.1:${port}`), headers, timeoutMs: 5000 };
    assert.match((await requestHttps(request, { caFile: server.caFile })).text, /Cookie a=1 Cookie b=2/);
  });
});

describe('signing in', () => {
  test('works when the answer comes before the write has ended, as on Windows', async (t) => {
    const { write } = net.Socket.prototype;
    t.mock.method(net.Socket.prototype, 'write', function (...args) {
      const late = (done) => (error) => setTimeout(done, 100, error);
      return write.apply(
        this,
        args.map((arg) => (typeof arg === 'function' ? late(arg) : arg)),
      );
    });
    assert.equal((await connect(t, await server.account())).outcome.kind, 'online');
  });

  test('waits for a first answer that takes 2.5 s', async (t) => {
    const { account } = await startScripted(t, async (wire) => {
      await sleep(2500);
      await wire.offer(mechanisms('EXTERNAL'));
    });
    assert.match((await connect(t, account)).outcome.error.message, /no way to sign in with a password/);
  });
});
