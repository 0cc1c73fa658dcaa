// ejabberd can route a message past a session that is just starting. A script does that every time.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { connect } from '../support/connect';
import { startScripted } from '../support/scripted-server';
import { eventually } from '../support/wait';

const OWN = 'dev@example.test';

/** Each body is also its own archive id. */
const message = (body) =>
  `<message xmlns='jabber:client' from='mate@example.test/r' type='chat' id='${body}'><body>${body}</body>` +
  `<stanza-id xmlns='urn:xmpp:sid:0' by='${OWN}' id='${body}'/></message>`;

function answer(iq, archive) {
  if (iq.includes('disco#info'))
    return ['', `<query xmlns='http://jabber.org/protocol/disco#info'><feature var='urn:xmpp:mam:2'/></query>`];
  const queryId = /queryid="([^"]+)"/.exec(iq)?.[1];
  if (!queryId) return ['', ''];
  const page = archive.slice(archive.indexOf(/<after>(.*)<\/after>/.exec(iq)?.[1]) + 1);
  const results = page.map(
    (id) =>
      `<message from='${OWN}'><result xmlns='urn:xmpp:mam:2' queryid='${queryId}' id='${id}'>` +
      `<forwarded xmlns='urn:xmpp:forward:0'>${message(id)}</forwarded></result></message>`,
  );
  const last = page.length > 0 ? `<last>${page.at(-1)}</last>` : '';
  return [
    results.join(''),
    `<fin xmlns='urn:xmpp:mam:2' complete='true'><set xmlns='http://jabber.org/protocol/rsm'>${last}</set></fin>`,
  ];
}

/** Resolves when "live" has arrived, and "passed" is in the archive before it. */
async function missOneMessage(t) {
  const archive = ['old'];
  const server = await startScripted(t, async (wire) => {
    await wire.signIn();
    wire.socket.on('data', (text) => {
      for (const [iq, id] of text.matchAll(/<iq [^>]*?id="([^"]+)".*?<\/iq>/g)) {
        const [results, payload] = answer(iq, archive);
        wire.write(
          `${results}<iq type='result' id='${id}' from='${/ to="([^"]+)"/.exec(iq)?.[1] ?? OWN}'>${payload}</iq>`,
        );
      }
      if (text.includes('</stream:stream>')) wire.socket.end();
    });
  });
  const positions = new Map([[OWN, { id: 'old', time: 0 }]]);
  const [wire, client] = await new Promise((resolve) => {
    const connecting = connect(
      t,
      server.account,
      {},
      ({ messages }) => messages.onDidCatchUp(async () => resolve([server.clients[0], await connecting])),
      positions,
    );
  });
  archive.push('passed', 'live');
  wire.write(message('live'));
  await eventually(() => client.bodies().includes('live'));
  return { client, wire, position: () => positions.get(OWN).id };
}

test('a message that shows in the archive just after catching up arrives, and no other comes twice', async (t) => {
  const { client, position } = await missOneMessage(t);
  await eventually(() => position() === 'live' && client.bodies().includes('passed'));
  assert.deepEqual(client.bodies(), ['live', 'passed']);
});

test('it also arrives when the link drops before the archive is read again', async (t) => {
  const { client, wire, position } = await missOneMessage(t);
  wire.socket.destroy();
  await eventually(() => client.bodies().includes('passed'));
  assert.equal(position(), 'live');
});
