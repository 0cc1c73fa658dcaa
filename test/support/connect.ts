import { randomUUID } from 'node:crypto';
import { createXmppClient } from '../../src/xmpp/client';
import { record, recordingLog } from './scratch';
import { eventually } from './wait';

export const QUICK = { stepMs: 5000, silenceMs: 10_000, firstRetryMs: 40, longestRetryMs: 300 };

/** The XMPP layer alone. Resolves after the first attempt, whatever its outcome. */
export async function connect(t, account, timing = {}, prepare = (client) => client, positions?) {
  const log = recordingLog();
  const xmpp = createXmppClient(log, positions, { ...QUICK, ...timing });
  const { connection } = xmpp;
  const client = {
    ...xmpp,
    log,
    states: record(connection.onDidChangeState),
    sessions: record(connection.onDidStartSession),
    received: record(xmpp.intake.onMessage),
    bodies: () => client.received.flatMap(({ body }) => body ?? []),
    say: (to, body, lane?) => xmpp.messages.send(to, { id: randomUUID(), type: 'chat' }, { body }, lane),
  };
  connection.onDidStartSession(() => {
    xmpp.presence.announce({ availability: 'available' }, 0);
    return xmpp.messages.catchUp(true);
  });
  prepare(client);
  t.after(() => connection.stop());
  connection.start(account);
  const outcome = await eventually(() => client.states.find(({ kind }) => kind !== 'connecting'));
  return { ...client, outcome };
}
