// From an empty folder to a team, with the built command alone.
import assert from 'node:assert/strict';
import { randomBytes, X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { after, before, describe, test } from 'node:test';
import tls from 'node:tls';
import { makeCertificate } from '../../scripts/lib/certificates.mjs';
import { startProsody } from '../../scripts/lib/prosody.mjs';
import { deferred } from '../../src/base/async';
import { serveOwnCertificate } from '../../src/cli/server/certificates';
import { keepRunning } from '../../src/cli/server/prosody-process';
import { readInvitation, writeInvitation } from '../../src/xmpp/account/invitation-link';
import { person, startTeamServer } from '../support/command';
import { scratch } from '../support/scratch';
import { eventually } from '../support/wait';

const stops = [];
const newPerson = (variables?) => person((stop) => stops.push(stop), variables);
after(() => Promise.all(stops.map((stop) => stop())));

async function succeeds(running) {
  const result = await running;
  assert.equal(result.code, 0, result.err);
  return result;
}

async function fails(running, message) {
  const { code, err } = await running;
  assert.match(err, message);
  assert.notEqual(code, 0);
}

describe('a server in an empty folder, on a name that DNS does not know', () => {
  const folder = path.join(scratch('server'), 'my "team"');
  const [operator, ada, bob] = [newPerson(), newPerson(), newPerson()];
  const invite = async () => (await succeeds(ada.run('invite', '--json'))).records()[0].link;
  let server, port;
  before(async () => {
    server = await startTeamServer(operator, folder);
    port = server.port;
  });

  test('it listens on loopback, and keeps its folder private', async () => {
    assert.equal((await server.record('listening')).address, '127.0.0.1');
    assert.equal(statSync(folder).mode & 0o077, 0);
  });

  test('after the first invitation, a command needs only the password, and every feature works', async () => {
    await succeeds(ada.run('accept', server.link, '--user', 'ada'));
    const { out } = await succeeds(ada.run('doctor'));
    assert.deepEqual(
      out.split('\n').filter((line) => line && !/^ok|irectory/.test(line)),
      [],
    );
  });

  test('an invitation works once', () => fails(bob.run('accept', server.link, '--user', 'bob'), /used already/));

  test('a name that is taken leaves the invitation good', async () => {
    const link = await invite();
    await fails(bob.run('accept', link, '--user', 'ada'), /ada@team is taken/);
    await succeeds(bob.run('accept', link, '--user', 'bob'));
  });

  test('an invitation replaces no account unasked', async () => {
    await fails(bob.run('accept', await invite(), '--user', 'robert'), /replaces bob@team/);
    assert.match(readFileSync(path.join(bob.home, 'account.json'), 'utf8'), /"bob@team"/);
  });

  test('the password of an account in the environment is not sent to the server of a link', async () => {
    const link = await invite();
    const employee = newPerson({ MERCURY_ADDRESS: 'dev@example.test' });
    await fails(employee.run('accept', link, '--user', 'dev'), /new password in MERCURY_PASSWORD/);
    await succeeds(employee.run('accept', link, '--user', 'dev', '--yes'));
  });

  test('an inviter is told that a link to loopback works only here', async () => {
    assert.match((await succeeds(ada.run('invite'))).err, /works only on this machine/);
  });

  test('the authority is trusted for that account alone', () => {
    const variables = { MERCURY_HOME: bob.home, MERCURY_ADDRESS: 'ada@team' };
    const other = newPerson({ ...variables, MERCURY_SERVER: `xmpp://127.0.0.1:${server.port}` });
    return fails(other.run('send', 'bob@team', 'hello'), /certificate of team is not trusted/);
  });

  test('a server whose authority is not that of the link is refused', async () => {
    const { fingerprint } = serveOwnCertificate(scratch(), 'team', '127.0.0.1');
    const link = writeInvitation({ ...readInvitation(await invite()), fingerprint });
    await fails(newPerson().run('accept', link, '--user', 'eve'), /not the one that the invitation names/);
  });

  test('the two are contacts: a small file is uploaded, a large one goes directly, and both are saved', async () => {
    const inbox = scratch('inbox');
    const listening = bob.start('listen', '--save-files', inbox, '--json');
    await eventually(() => listening.err.includes('Listening'));
    for (const [name, size, way] of [
      ['small é.txt', 1000, 'upload'],
      ['large.bin', 17 * 1024 * 1024, 'proxy'],
    ]) {
      const bytes = randomBytes(size);
      writeFileSync(path.join(ada.home, name), bytes);
      assert.equal((await succeeds(ada.run('send', '--file', name, 'bob@team', '--json'))).records()[0].way, way);
      await eventually(() => readFileSync(path.join(inbox, name)).equals(bytes));
    }
    await listening.interrupt();
    assert.deepEqual(readdirSync(inbox).sort(), ['large.bin', 'small é.txt']);
  });

  test('a second server on the folder is refused', () => fails(operator.run('server', folder), /running already/));

  test('a port that is taken is named', () =>
    fails(operator.run('server', 'other', '--domain', 'other', '--port', String(server.port)), /Port \d+ is taken/));

  test('Ctrl+C stops it cleanly', async () => {
    await succeeds(server.interrupt());
    assert.ok(!existsSync(path.join(folder, 'prosody.pid')));
  });

  test('a link whose server is not reached says where it leads, and why that may be', async () => {
    const { code, err } = await newPerson().run('accept', server.link, '--user', 'eve');
    assert.match(err, /leads to xmpp:\/\/127\.0\.0\.1:\d+\. .*refused.*needs --listen/);
    assert.equal(code, 3);
  });

  test('an edit that takes the domain away is named', async (t) => {
    const config = path.join(folder, 'prosody.cfg.lua');
    const text = readFileSync(config, 'utf8');
    t.after(() => writeFileSync(config, text));
    writeFileSync(config, text.replace('VirtualHost "team"', 'VirtualHost "other"'));
    await fails(operator.run('server', folder), /does not serve the domain/);
  });

  test('run again, it keeps accounts and edits, and renews an old certificate', async () => {
    const [config, certificate] = ['prosody.cfg.lua', 'certs/team.crt'].map((name) => path.join(folder, name));
    const edited = readFileSync(config, 'utf8')
      .replace(/invite_expiry = .*/, 'invite_expiry = 1')
      .replace('VirtualHost "team"', '$&\nmodules_enabled = { "uptime" }');
    writeFileSync(config, edited);
    writeFileSync(certificate, '');
    serveOwnCertificate(folder, 'team', '127.0.0.1', Date.now() - 340 * 86_400_000);
    server = operator.start('server', folder, '--json');
    await server.record('listening');
    await eventually(() => server.err.includes('Members invite others'));
    assert.deepEqual(
      server.records().map(({ type }) => type),
      ['listening'],
    );
    assert.ok(Date.parse(new X509Certificate(readFileSync(certificate)).validTo) > Date.now() + 360 * 86_400_000);
    const link = await invite();
    // Prosody counts in whole seconds.
    await eventually(() => Date.now() > readInvitation(link).expires + 1000);
    await fails(newPerson().run('accept', link, '--user', 'late'), /expired on/);
  });

  test('a certificate that is renewed while it runs is served for uploads too', async (t) => {
    await server.interrupt();
    const file = path.join(folder, 'certs/team.crt');
    const [stopped, started] = [deferred(), deferred()];
    let isDue = false;
    const hasRenewed = () => {
      if (!isDue) return false;
      isDue = false;
      writeFileSync(file, '');
      return serveOwnCertificate(folder, 'team', '127.0.0.1').isChanged;
    };
    const watch = { stopped: stopped.promise, onFirstStart: started.resolve, hasRenewed };
    const running = keepRunning(path.join(folder, 'run.cfg.lua'), watch, 50);
    t.after(() => (stopped.resolve(), running));
    await started.promise;
    const served = async () => {
      const socket = tls.connect({ host: '127.0.0.1', port: port + 1, rejectUnauthorized: false });
      await once(socket, 'secureConnect');
      const { serialNumber } = socket.getPeerCertificate();
      socket.destroy();
      return serialNumber;
    };
    const old = await served();
    isDue = true;
    await eventually(async () => (await served()) !== old);
  });

  test('its domain cannot change', () => fails(operator.run('server', folder, '--domain', 'other'), /server of team/));
});

test('a given certificate is served, on the address of --listen', async () => {
  const { certificate, key } = makeCertificate(scratch('certs'), 'team');
  const flags = ['--listen', '127.0.0.2', '--certificate', certificate, '--key', key];
  const { link, port } = await startTeamServer(newPerson(), scratch('server'), ...flags);
  const { server, fingerprint } = readInvitation(link);
  assert.equal(server, `xmpp://127.0.0.2:${port}`);
  assert.equal(fingerprint, new X509Certificate(readFileSync(certificate)).fingerprint256);
  await succeeds(newPerson().run('accept', link, '--user', 'ada'));
});

test('without Prosody it says how to get it, and makes nothing', async () => {
  const operator = newPerson({ PATH: scratch('bin') });
  await fails(operator.run('server', 'team', '--domain', 'team'), /apt-get install prosody/);
  assert.deepEqual(readdirSync(operator.home), []);
});

test('a folder with the certificates of another server is left alone', async () => {
  const folder = scratch('etc');
  makeCertificate(path.join(folder, 'certs'), 'team');
  await fails(newPerson().run('server', folder, '--domain', 'team'), /a folder of its own/);
  assert.deepEqual(readdirSync(folder), ['certs']);
});

test('a file over the day’s quota goes directly', async () => {
  const server = await startProsody(scratch('prosody'), { settings: 'http_file_share_daily_quota = 100' });
  stops.push(server.stop);
  const me = newPerson({ MERCURY_ADDRESS: server.addAccount('ada', 'secret'), MERCURY_PASSWORD: 'secret' });
  Object.assign(me.env, { MERCURY_SERVER: server.url, MERCURY_CA_FILE: server.caFile });
  const listening = me.start('listen', '--save-files', 'inbox');
  await eventually(() => listening.err.includes('Listening'));
  writeFileSync(path.join(me.home, 'notes.txt'), randomBytes(1000));
  assert.equal(
    (await succeeds(me.run('send', '--file', 'notes.txt', 'ada@example.test', '--json'))).records()[0].way,
    'proxy',
  );
});

test('uploads work at the name of the server, as they must when it listens on every address', async () => {
  const issued = scratch('issued');
  serveOwnCertificate(issued, 'localhost', 'localhost');
  const [certificate, key] = ['crt', 'key'].map((ending) => path.join(issued, `certs/localhost.${ending}`));
  const flags = ['--domain', 'localhost', '--certificate', certificate, '--key', key];
  const { link } = await startTeamServer(newPerson(), scratch('server'), ...flags);
  const ada = newPerson();
  await succeeds(ada.run('accept', link, '--user', 'ada'));
  assert.match((await succeeds(ada.run('doctor'))).out, /^ok +HTTP upload/m);
});
