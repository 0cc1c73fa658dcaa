import { sharedClone, startDeveloper } from './developer';
import { eventually } from './wait';

/** Two developers who have joined one group, and see each other. `others` are members too. */
export async function startPair(t, server, fields = {}, others = []) {
  const accounts = [await server.account(), await server.account()];
  const clone = sharedClone([...accounts, ...others], fields);
  const [one, two] = [await startDeveloper(t, accounts[0]), await startDeveloper(t, accounts[1])];
  const theirClone = clone.fork();
  const mine = await one.join(clone);
  if (fields.room) await mine.clone.room.route();
  const theirs = await two.join(theirClone);
  await eventually(() => one.presence.roster.get(two.address).availability === 'available');
  return { one, two, clone, theirClone, mine, theirs };
}

export const notesOf = ({ news }) => news.flatMap(({ event }) => event.note ?? []);

/** Sets fields of a room's configuration, as one of its owners. */
export function configureRoom(peer, room, fields) {
  const values = { FORM_TYPE: 'http://jabber.org/protocol/muc#roomconfig', ...fields };
  const form = Object.entries(values).map(([name, value]) => `<field var="${name}"><value>${value}</value></field>`);
  return peer.iq(
    room,
    'set',
    `<query xmlns="http://jabber.org/protocol/muc#owner"><x xmlns="jabber:x:data" type="submit">${form.join('')}</x></query>`,
  );
}
