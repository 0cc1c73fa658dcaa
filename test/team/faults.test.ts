import { test } from 'node:test';
import { survive } from '../support/fault-run';
import { useServer } from '../support/servers';

const LONG_RUN = Number(process.env.MERCURY_FAULT_EVENTS);
const server = useServer();

for (const [way, events, fields] of [
  ['directly', LONG_RUN || (process.env.MERCURY_SLOW ? 1000 : 300), {}],
  ['through a room', LONG_RUN || 300, { room: 'shop@conference.example.test' }],
]) {
  test(`${events} events sent ${way} survive cut and half-open links, server restarts and killed senders: none lost, doubled or out of order`, (t) =>
    survive(t, server, events, fields));
}
