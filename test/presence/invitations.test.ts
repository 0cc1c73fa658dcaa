// Invitations on a Prosody that `mercury server` did not set up.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { Newcomers } from '../../src/presence/newcomers';
import {
  befriendInviter,
  createInvitation,
  fetchInvitedForm,
  registerInvited,
} from '../../src/xmpp/account/invitations';
import { befriend, startDeveloper } from '../support/developer';
import { useServer } from '../support/servers';
import { eventually } from '../support/wait';

async function accept(invitation, name) {
  const [address, password] = [`${name}@${invitation.domain}`, 'a new password'];
  await registerInvited(invitation, {}, await fetchInvitedForm(invitation, {}), { password }, address);
  return { address, password, server: invitation.server, fingerprint: invitation.fingerprint };
}

const areContacts = ({ presence }, { address }) => {
  const { item } = presence.roster.get(address);
  return item?.iSeeThem && item.theySeeMe;
};

describe('invitations', () => {
  const server = useServer();

  test('a newcomer needs no CA file, and becomes the inviter’s contact', async (t) => {
    const inviter = await startDeveloper(t, await server.account());
    const newcomer = await startDeveloper(t, await accept(await createInvitation(inviter.xmpp), 'ada'));
    await eventually(() => areContacts(inviter, newcomer) && areContacts(newcomer, inviter));
  });

  test('someone who has an account becomes a contact, and nobody is asked', async (t) => {
    const [inviter, other] = [
      await startDeveloper(t, await server.account()),
      await startDeveloper(t, await server.account()),
    ];
    await befriendInviter(other.xmpp, inviter.address, (await createInvitation(inviter.xmpp)).token);
    await eventually(() => areContacts(inviter, other));
  });

  test('an inviter who was away learns of the newcomer, and takes no other contact for one', async (t) => {
    const [inviter, other] = [
      await startDeveloper(t, await server.account()),
      await startDeveloper(t, await server.account()),
    ];
    const newcomers = inviter.own(new Newcomers(inviter.presence.home, inviter.presence.roster, inviter.log));
    const invitation = await createInvitation(inviter.xmpp);
    await newcomers.expect('shop', invitation.expires);
    other.settings.requests = 'accept';
    await befriend(inviter, other);
    await inviter.presence.signOut();
    const { address } = await accept(invitation, 'bob');
    await inviter.signIn();
    assert.deepEqual(newcomers.arrived, [address]);
    await newcomers.settle(address, 'shop');
    assert.deepEqual([newcomers.arrived, newcomers.groups], [[], []]);
  });
});

describe('a server without invitations', () => {
  const server = useServer('Prosody', { without: ['invites', 'invites_adhoc', 'invites_register'] });

  test('it says so to an inviter', async (t) => {
    const { xmpp } = await startDeveloper(t, await server.account());
    await assert.rejects(createInvitation(xmpp), /does not support invitations/);
  });

  test('it says so to a newcomer', async () => {
    const invitation = { domain: server.domain, token: 'abc', server: server.url, makesAccount: true };
    await assert.rejects(fetchInvitedForm(invitation, { caFile: server.caFile }), /does not support invitations/);
  });
});
