import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { afterEach, test } from 'node:test';
import { RATE_LIMITS } from '../../src/presence/inbox';
import { fetchRegistrationForm, register } from '../../src/xmpp/account/registration';
import { openDirectory } from '../../src/xmpp/contacts/directory';
import { parseAddress } from '../../src/xmpp/core/address';
import { befriend, startDeveloper } from '../support/developer';
import { startPeer } from '../support/peer';
import { onBothServers } from '../support/servers';
import { eventually, settles } from '../support/wait';

onBothServers(
  'contacts and account',
  (server, kind) => {
    afterEach(() => server.releaseClients());

    async function friends(t, options?) {
      const dev = await startDeveloper(t, await server.account(), options);
      const account = await server.account('peer');
      const peer = await startPeer(server, account);
      await befriend(dev, peer);
      const shown = () => peer.from(dev.address).findLast(({ name }) => name === 'presence');
      return {
        dev,
        peer,
        account,
        shown,
        buddy: dev.presence.roster.get(peer.address),
        device: `${dev.address}/${dev.xmpp.connection.resource}`,
      };
    }

    test('presence per device and own status; rename, group, block and remove', async (t) => {
      const { dev, peer, account, buddy, shown } = await friends(t);
      assert.equal(dev.presence.roster.get(parseAddress(` xmpp:${peer.address.toUpperCase()} `)), buddy);
      const second = await startPeer(server, account);
      await peer.run('c.send_presence(pshow="dnd", pstatus="Focus")');
      await eventually(() => buddy.devices.length === 2);
      await second.stop();
      await settles(() =>
        assert.deepEqual([buddy.devices.length, buddy.availability, buddy.statusMessage], [1, 'dnd', 'Focus']),
      );
      dev.presence.me.setStatus({ availability: 'away', message: 'Lunch' });
      await settles(() => assert.deepEqual([shown().type, shown().status], ['away', 'Lunch']));
      await buddy.rename('Pat');
      await eventually(() => buddy.name === 'Pat');
      await buddy.setGroups(['Ops']);
      await settles(() => assert.deepEqual([buddy.name, dev.presence.roster.groupNames], ['Pat', ['Ops']]));
      await buddy.setBlocked(true);
      await peer.say(dev.address, 'blocked');
      await peer.sync();
      await buddy.setBlocked(false);
      await peer.say(dev.address, 'allowed');
      await settles(() => assert.deepEqual(dev.texts(peer.address), ['allowed']));
      await buddy.remove();
      await settles(() => assert.deepEqual(dev.presence.roster.contacts, []));
    });

    for (const [policy, answer, isGranted] of [
      ['ask', 'accept', true],
      ['ask', 'deny', false],
      ['accept', undefined, true],
      ['reject', undefined, false],
    ]) {
      test(`a request under "${policy}"${answer ? `, then ${answer}` : ''}`, async (t) => {
        const dev = await startDeveloper(t, await server.account());
        const peer = await startPeer(server, await server.account('peer'));
        dev.settings.requests = policy;
        await peer.raw(`<presence to="${dev.address}" type="subscribe"/>`);
        if (answer)
          await dev.presence.subscriptions[answer](await eventually(() => dev.presence.subscriptions.requests[0]));
        await eventually(() =>
          peer.from(dev.address).some(({ type }) => type === (isGranted ? 'subscribed' : 'unsubscribed')),
        );
        assert.deepEqual(dev.presence.subscriptions.requests, []);
      });
    }

    test('contacts get version, time and last activity; strangers do not; discovery matches its hash', async (t) => {
      const { peer, device, buddy, shown } = await friends(t);
      const stranger = await startPeer(server, await server.account('stranger'));
      for (const [query, answer] of [
        ['<query xmlns="jabber:iq:version"/>', /Mercury.*1\.2\.3/],
        ['<time xmlns="urn:xmpp:time"/>', /<tzo>/],
        ['<query xmlns="jabber:iq:last"/>', /seconds="0"/],
      ]) {
        assert.match(await peer.iq(device, 'get', query), answer);
        await assert.rejects(stranger.iq(device, 'get', query));
      }
      assert.match(await peer.iq(device, 'get', '<ping xmlns="urn:xmpp:ping"/>'), /result/);
      const info = await peer.iq(device, 'get', '<query xmlns="http://jabber.org/protocol/disco#info"/>');
      assert.equal(
        await peer.run(
          'c["xep_0115"].generate_verstring(c.Iq(xml=ET.fromstring(args[0]))["disco_info"], "sha-1")',
          info,
        ),
        shown().caps.ver,
      );
      const documented = /<!-- features -->\s*```text\n([^`]+)```/
        .exec(readFileSync('docs/protocol.md', 'utf8'))[1]
        .trim()
        .split('\n');
      assert.deepEqual(
        [...info.matchAll(/var="([^"]+)"/g)].map(([, name]) => name),
        documented,
      );
      await peer.iq('', 'set', '<vCard xmlns="vcard-temp"><FN>Pat Peer</FN></vCard>');
      const {
        profile,
        devices: [details],
      } = await buddy.fetchInfo();
      assert.deepEqual(
        [profile.fullName, /Slixmpp/.test(details.software), /^\d\d:\d\d \(UTC/.test(details.localTime)],
        ['Pat Peer', true, true],
      );
    });

    test('avatars and vCards, both ways', async (t) => {
      const { dev, peer } = await friends(t);
      const image = readFileSync('media/icon.png');
      const id = createHash('sha1').update(image).digest('hex');
      await peer.run('c["xep_0084"].publish_avatar(bytes.fromhex(args[0]))', image.toString('hex'));
      await peer.run(
        'c["xep_0084"].publish_avatar_metadata([{"id": args[0], "type": "image/png", "bytes": args[1]}])',
        id,
        String(image.length),
      );
      assert.deepEqual(readFileSync(await eventually(() => dev.avatars.fileOf(peer.address))), image);
      await dev.xmpp.profiles.save('fullName', 'Dev Eloper');
      await dev.avatars.publish('media/icon.png');
      assert.ok(
        (await peer.run('c["xep_0084"].retrieve_avatar(JID(args[0]), args[1])', dev.address, id)).includes(
          image.toString('base64'),
        ),
      );
      assert.match(await peer.iq(dev.address, 'get', '<vCard xmlns="vcard-temp"/>'), /Dev Eloper/);
      const directory = openDirectory(dev.xmpp.iq, dev.xmpp.discovery);
      if (kind === 'Prosody') await assert.rejects(directory, /no directory/);
      else
        assert.deepEqual(
          (await (await directory).search({ fn: 'Dev Eloper' })).map(({ address }) => address),
          [dev.address],
        );
    });

    test('away comes only when every window is idle', async (t) => {
      const awayAfterMs = () => 100;
      const { dev, shown } = await friends(t, { awayAfterMs });
      dev.idle.setActive(false);
      await settles(() => assert.deepEqual([shown().type, /<idle /.test(shown().xml)], ['away', true]));
      const other = await startDeveloper(t, dev.account, { storage: dev.storage, awayAfterMs });
      other.idle.setActive(true);
      await eventually(() => dev.presence.me.status.availability === 'available');
    });

    test('an account is created, given a new password and deleted', async (t) => {
      const options = { server: server.url, caFile: server.caFile };
      const form = await fetchRegistrationForm(server.domain, options);
      await register(server.domain, options, form, { username: 'fresh', password: 'first secret 1' });
      await assert.rejects(register(server.domain, options, form, { username: 'fresh', password: 'other secret 1' }), {
        condition: 'conflict',
      });
      const account = { ...options, address: `fresh@${server.domain}`, password: 'first secret 1' };
      const dev = await startDeveloper(t, account);
      await dev.xmpp.registration.changePassword('second secret 2');
      assert.equal((await dev.presence.signIn(account)).error.fault, 'password');
      assert.equal((await dev.presence.signIn({ ...account, password: 'second secret 2' })).kind, 'online');
      await dev.xmpp.registration.deleteAccount();
      assert.equal((await dev.presence.signIn({ ...account, password: 'second secret 2' })).error.fault, 'password');
    });

    test('a flood from a stranger is refused, and contacts are still heard', async (t) => {
      const { dev, peer } = await friends(t);
      const stranger = await startPeer(server, await server.account('stranger'));
      await eventually(() => dev.xmpp.roster.fetch().then(() => dev.xmpp.roster.fetch()));
      await stranger.run(
        '[c.send_message(args[0], str(n), mtype="headline") for n in range(args[1])]',
        dev.address,
        RATE_LIMITS.allStrangers + 20,
      );
      await stranger.message(({ type }) => type === 'error');
      await peer.say(dev.address, 'still here');
      await settles(() =>
        assert.deepEqual(
          [dev.texts(peer.address), dev.texts(stranger.address).length, dev.log.problems.length],
          [['still here'], RATE_LIMITS.allStrangers, 1],
        ),
      );
    });
  },
  { settings: 'allow_registration = true' },
);
