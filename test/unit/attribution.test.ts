import assert from 'node:assert/strict';
import { test } from 'node:test';
import { xml } from '../../src/xmpp/core/xml';
import { attribute } from '../../src/xmpp/messaging/attribution';

const [ME, PAT, EVE] = ['me@example.test', 'pat@example.test', 'eve@example.test'];
const record = (jid) => xml('x', { xmlns: 'http://jabber.org/protocol/muc#user' }, xml('item', { jid }));
const ofrom = (jid) =>
  xml('addresses', { xmlns: 'http://jabber.org/protocol/address' }, xml('address', { type: 'ofrom', jid: `${jid}/r` }));
const id = (value) => xml('occupant-id', { xmlns: 'urn:xmpp:occupant-id:0', id: value });
const [SHOWS, IDS] = [{ showsAddresses: true }, { givesOccupantIds: true }];

for (const [name, way, nick, children, room, expected] of [
  ['a live message is its occupant’s, whatever it says', 'live', 'pat', [record(ME)], SHOWS, PAT],
  ['an archive’s record counts where the room writes one', 'archive', 'x', [record(PAT)], SHOWS, PAT],
  ['and so does Openfire’s, even twice', 'archive', 'x', [ofrom(PAT), ofrom(PAT)], SHOWS, PAT],
  ['but not where it hides addresses', 'archive', 'x', [record(ME)], {}, 'unknown'],
  ['nor beside another', 'archive', 'x', [record(EVE), record(PAT)], SHOWS, 'unknown'],
  ['nor beside one of the other kind', 'archive', 'x', [ofrom(EVE), record(PAT)], SHOWS, 'unknown'],
  ['nor against an occupant id', 'archive', 'x', [record(ME), id('other')], { ...SHOWS, ...IDS }, 'unknown'],
  ['nor in a replay', 'replay', 'pat', [record(PAT)], SHOWS, 'unknown'],
  ['an occupant id counts where the room gives them', 'replay', 'x', [id('mine')], IDS, 'me'],
  ['and not elsewhere', 'replay', 'x', [id('mine')], {}, 'unknown'],
  ['my nickname is me now', 'live', 'me', [], {}, 'me'],
  ['and proves nothing of the past', 'archive', 'me', [], {}, 'unknown'],
]) {
  test(`in a room: ${name}`, () => {
    const stanza = xml('message', { xmlns: 'jabber:client', type: 'groupchat' }, xml('body', {}, 'hi'), children);
    const { isMine, sender } = attribute({ stanza, way, from: { address: 'room@rooms.test', resource: nick } }, ME, {
      ownNick: 'me',
      ownOccupantId: 'mine',
      addressOfNick: (occupant) => ({ pat: PAT })[occupant],
      addressesById: new Map([['mine', ME]]),
      ...room,
    });
    assert.equal(isMine ? 'me' : (sender ?? 'unknown'), expected);
  });
}
