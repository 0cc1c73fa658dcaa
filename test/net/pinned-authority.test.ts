// What the fingerprint of an authority does and does not make trusted.
import assert from 'node:assert/strict';
import { generateKeyPairSync, X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { test } from 'node:test';
import tls from 'node:tls';
import { authorityCertificate, serverCertificate } from '../../src/cli/server/x509';
import { dial } from '../../src/net/dial';

const party = (name) => ({ name, key: generateKeyPairSync('ec', { namedCurve: 'prime256v1' }).privateKey });
const now = Date.now();
const [authority, server, member] = [party('Authority'), party('team'), party('member')];
const root = authorityCertificate(authority, 'team', 10, now);

async function serve(t, chain) {
  const key = server.key.export({ type: 'pkcs8', format: 'pem' });
  const listener = tls.createServer({ key, cert: chain.join('') }, (socket) => socket.on('error', () => undefined));
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  t.after(() => listener.close());
  return { host: '127.0.0.1', port: listener.address().port };
}

async function connectTo(t, ...chain) {
  const trust = { fingerprint: new X509Certificate(root).fingerprint256 };
  const socket = await dial(await serve(t, chain), trust, { timeoutMs: 60_000 }, (line) => line.secure(['team']));
  socket.destroy();
  return socket;
}

test('a certificate that the authority issued for the name is trusted', async (t) => {
  assert.ok((await connectTo(t, serverCertificate(server, ['team', '::1'], authority, 5, now), root)).encrypted);
});

for (const [what, chain, reason] of [
  ['for another name', [serverCertificate(server, ['other'], authority, 5, now)], /another name/],
  ['that has expired', [serverCertificate(server, ['team'], authority, 5, now - 6 * 86_400_000)], /expired/],
  ['from a namesake of the authority', [serverCertificate(server, ['team'], party('Authority'), 5, now)], /not known/],
  [
    'from a holder of an ordinary certificate',
    [serverCertificate(server, ['team'], member, 5, now), serverCertificate(member, ['member'], authority, 5, now)],
    /not trusted/,
  ],
]) {
  test(`a certificate ${what} is refused`, (t) => assert.rejects(connectTo(t, ...chain, root), reason));
}

test('in a store of authorities, it vouches for its own domain and no other', async (t) => {
  const visit = async (...hosts) => {
    const target = await serve(t, [serverCertificate(server, hosts, authority, 5, now)]);
    const socket = tls.connect({ ...target, servername: hosts[0], ca: root });
    await once(socket, 'secureConnect');
    socket.destroy();
  };
  await visit('upload.team', 'team', '127.0.0.1');
  await assert.rejects(visit('bank.example'), /permitted subtree/);
});
