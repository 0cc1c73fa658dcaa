// ejabberd can route a message past a session that is just starting. A script does that every time.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { connect } from '../support/connect';
import { startScripted } from '../support/scripted-server';
import { eventually } from '../support/wait';

const OWN = 'dev@example.test';

const PAGE_SIZE = 10;

/** Each body is also its own archive id. One that starts with "mine" is from another device of the account. */
const message = (body) =>
  `<message xmlns='jabber:client' ${body.startsWith('mine') ? `from='${OWN}/phone' to='mate@example.test'` : `from='mate@example.test/r'`} type='chat' id='${body}'><body>${body}</body>` +
  `<stanza-id xmlns='urn:xmpp:sid:0' by='${OWN}' id='${body}'/></message>`;

function answer(iq, archive) {
  if (iq.includes('disco#info'))
    return ['', `<query xmlns='http://jabber.org/protocol/disco#info'><feature var='urn:xmpp:mam:2'/></query>`];
  const queryId = /queryid="([^"]+)"/.exec(iq)?.[1];
  if (!queryId) return ['', ''];
  const rest = archive.slice(archive.indexOf(/<after>(.*)<\/after>/.exec(iq)?.[1]) + 1);
  const page = rest.slice(0, PAGE_SIZE);
  const results = page.map(
    (id) =>
      `<message from='${OWN}'><result xmlns='urn:xmpp:mam:2' queryid='${queryId}' id='${id}'>` +
      `<forwarded xmlns='urn:xmpp:forward:0'>${message(id)}</forwarded></result></message>`,
  );
  const last = page.length > 0 ? `<last>${page.at(-1)}</last>` : '';
  return [
    results.join(''),
    `<fin xmlns='urn:xmpp:mam:2' complete='${page.length === rest.length}'><set xmlns='http://jabber.org/protocol/rsm'>${last}</set></fin>`,
  ];
}

/** Resolves when "live" has arrived, and the `missed` ones are in the archive before it. */
async function miss(t, ...missed) {
  const archive = ['old'];
  const faults = { queriesToRefuse: 0 };
  const server = await startScripted(t, async (wire) => {
    await wire.signIn();
    wire.socket.on('data', (text) => {
      for (const [iq, id] of text.matchAll(/<iq [^>]*?id="([^"]+)".*?<\/iq>/g)) {
        if (iq.includes('queryid') && faults.queriesToRefuse-- > 0) {
          wire.write(`<iq type='error' id='${id}'><error type='wait'/></iq>`);
          continue;
        }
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
  archive.push(...missed, 'live');
  wire.write(message('live'));
  await eventually(() => client.bodies().includes('live'));
  return { client, wire, faults, position: () => positions.get(OWN).id };
}

test('messages that show in the archive just after catching up arrive, and no other comes twice', async (t) => {
  const missed = ['mine', ...Array.from({ length: 25 }, (_, index) => `passed${index}`)];
  const { client, position } = await miss(t, ...missed);
  await eventually(() => position() === 'live');
  assert.deepEqual(client.bodies(), ['live', ...missed]);
});

test('they also arrive when the link drops before the archive is read again', async (t) => {
  const { client, wire, position } = await miss(t, 'passed');
  wire.socket.destroy();
  await eventually(() => client.bodies().includes('passed'));
  assert.equal(position(), 'live');
});

test('and when the server refuses once', async (t) => {
  const { client, faults, position } = await miss(t, 'passed');
  faults.queriesToRefuse = 1;
  await eventually(() => position() === 'live');
  assert.deepEqual(client.bodies(), ['live', 'passed']);
});
