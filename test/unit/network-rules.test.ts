import assert from 'node:assert/strict';
import { X509Certificate } from 'node:crypto';
import { test } from 'node:test';
import tls from 'node:tls';
import { isBypassed, parseProxy } from '../../src/net/proxy';
import { chooseProxy } from '../../src/net/proxy-settings';
import { readRegistryListing } from '../../src/net/system-authorities';
import { onDrive } from '../../src/platform/paths';
import { readHostMeta } from '../../src/xmpp/stream/host-meta';

for (const [entry, host, expected] of [
  ['*', 'chat.example.org', true],
  ['example.org', 'chat.example.org', true],
  ['.Example.org', 'example.org', true],
  ['*.example.org', 'chat.example.org', true],
  ['example.org', 'badexample.org', false],
  ['example.org:5222', 'example.org', true],
  ['example.org:443', 'example.org', false],
  ['192.0.2.0/24', '192.0.2.7', true],
  ['192.0.2.0/24', '192.0.3.7', false],
  ['192.0.2.0/99', '192.0.2.7', false],
  ['2.7', '192.0.2.7', false],
  ['[::1]:5222', '::1', true],
  ['::1', '::1', true],
  ['', 'example.org', false],
]) {
  test(`NO_PROXY "${entry}" ${expected ? 'covers' : 'does not cover'} ${host}`, () =>
    assert.equal(isBypassed({ host, port: 5222 }, [entry]), expected));
}

for (const [name, env, editor, expected] of [
  ['nothing is set', {}, {}, undefined],
  [
    'MERCURY_PROXY wins, for every address',
    { MERCURY_PROXY: 'm', HTTPS_PROXY: 'h', NO_PROXY: '*' },
    { url: 'e' },
    ['m', false],
  ],
  [
    'the editor’s comes before the environment’s',
    { HTTPS_PROXY: 'h' },
    { url: 'e', bypass: ['example.org'] },
    ['e', true],
  ],
  ['lower case counts', { https_proxy: 'h', no_proxy: 'a, example.org' }, {}, ['h', true]],
  ['the editor can turn it off', { HTTPS_PROXY: 'h' }, { isOff: true }, undefined],
]) {
  test(`choosing a proxy: ${name}`, () => {
    const proxy = chooseProxy(env, editor);
    assert.deepEqual(proxy && [proxy.url, isBypassed({ host: 'example.org', port: 1 }, proxy.bypass)], expected);
  });
}

for (const url of ['socks5://dev:secret@proxy:1080', 'http://dev:12/secret@proxy:80', 'http://dev:secret#1@proxy']) {
  test(`the proxy ${url} is refused without being repeated`, () =>
    assert.throws(
      () => parseProxy({ url }),
      ({ message }) => /must be given as/.test(message) && !/secret/.test(message),
    ));
}

const link = (href, rel = 'urn:xmpp:alt-connections:websocket') => `<Link rel="${rel}" href="${href}"/>`;
for (const [name, text, expected] of [
  ['a WebSocket', `\ufeff<?xml version="1.0"?><XRD>${link('wss://a/ws?b=1&amp;c')}</XRD>`, ['wss://a/ws?b=1&c']],
  [
    'no plain one, no login and no BOSH',
    `<XRD>${link('ws://a')}${link('wss://u:p@a')}${link('wss://a', 'bosh')}</XRD>`,
    [],
  ],
  ['nothing in a web page', '<!doctype html><p>Not found', []],
  ['nothing in other JSON', '{"links":7}', []],
]) {
  test(`host-meta gives ${name}`, () => assert.deepEqual(readHostMeta(text), expected));
}

test('a certificate is found among the properties that Windows keeps with it', () => {
  const certificate = new X509Certificate(tls.rootCertificates[0]);
  const property = (id, data) => Buffer.concat([Buffer.from(new Uint32Array([id, 1, data.length]).buffer), data]);
  const blob = Buffer.concat([property(3, Buffer.alloc(20)), property(32, certificate.raw)]).toString('hex');
  const found = readRegistryListing(`KEY\r\n    Blob    REG_BINARY    ${blob}\r\n    Blob    REG_BINARY    2000\r\n`);
  assert.deepEqual(
    found.map((pem) => new X509Certificate(pem).fingerprint),
    [certificate.fingerprint],
  );
});

for (const [file, share, expected] of [
  ['\\\\nas\\Home\\dev\\shop\\.git', '\\\\NAS\\home\\dev', 'H:\\shop\\.git'],
  ['\\\\nas\\home\\other\\.git', '\\\\nas\\home\\dev', '\\\\nas\\home\\other\\.git'],
  ['C:\\shop\\.git', '\\\\nas\\home\\', 'C:\\shop\\.git'],
  ['H:\\shop\\.git', 'H:\\', 'H:\\shop\\.git'],
]) {
  test(`with H: at ${share}, ${file} is ${expected}`, () => assert.equal(onDrive(file, 'H:\\', share), expected));
}
