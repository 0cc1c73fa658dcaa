import assert from 'node:assert/strict';
import { once } from 'node:events';
import { test } from 'node:test';
import { startProcess } from '../../scripts/lib/processes.mjs';
import { QUICK } from '../support/connect';
import { sharedClone, startDeveloper } from '../support/developer';
import { startProxy } from '../support/proxy';
import { seeded } from '../support/scratch';
import { useServer } from '../support/servers';
import { eventually, sleep } from '../support/wait';

const LONG_RUN = Number(process.env.MERCURY_FAULT_EVENTS);
const server = useServer();

for (const [way, events, fields] of [
  ['directly', LONG_RUN || 1000, {}],
  ['through a room', LONG_RUN || 300, { room: 'shop@conference.example.test' }],
]) {
  test(`${events} events sent ${way} survive cut and half-open links, server restarts and killed senders: none lost, doubled or out of order`, (t) =>
    survive(t, events, fields));
}

async function survive(t, events, fields) {
  const random = seeded(Number(process.env.MERCURY_SEED ?? 1));
  const [out, back] = [await startProxy(server.port), await startProxy(server.port)];
  t.after(() => [out, back].forEach((proxy) => proxy.stop()));
  const [from, to] = [await server.account(), await server.account()];
  const clone = sharedClone([from, to], fields);
  const timing = { ...QUICK, silenceMs: 400 };
  const receiver = await startDeveloper(t, { ...to, server: back.url }, { timing });
  await (await receiver.join(clone.fork())).clone.room.route();
  const types = [];
  receiver.presence.inbox.onMessage(({ event, type }) => event && types.push(type));
  // This window never connects, so every event must pass through the outbox on disk.
  const project = await (await startDeveloper(t, from, { signIn: false })).join(clone);
  const env = {
    ...process.env,
    SENDER: JSON.stringify({ account: { ...from, server: out.url }, root: clone.root, timing }),
  };
  const startSender = async () => {
    const started = startProcess(process.execPath, ['--import', 'tsx', 'test/support/sender-process.ts'], {
      env,
      stdio: ['pipe', 'pipe', 'inherit'],
    });
    await once(started.child.stdout, 'data');
    return started;
  };
  let sender = await startSender();
  t.after(() => sender.stop('SIGKILL'));
  const FAULTS = {
    'cut sender': () => out.cut(),
    'cut receiver': () => back.cut(),
    'lost acknowledgements': () => out.blackhole({ up: false }),
    'half-open sender': () => out.blackhole(),
    'half-open receiver': () => back.blackhole(),
    'server restart': async () => [await server.stop(), await server.start()],
    'killed server': async () => [await server.stop('SIGKILL'), await server.start()],
    'killed sender': async () => [await sender.stop('SIGKILL'), (sender = await startSender())],
  };
  const faults = Object.keys(FAULTS)
    .flatMap((name) => Array(Math.ceil(events / 340)).fill(name))
    .map((name) => [random.next(), name])
    .sort(([a], [b]) => a - b)
    .map(([, name]) => name);
  const told = [];
  const label = ({ event }) => event.note ?? event.commits[0].subject;
  for (const [round, fault] of faults.entries()) {
    const heard = receiver.news.length;
    told.push(`Commit ${told.length}`);
    clone.commit(told.at(-1));
    await project.catchUp();
    while (told.length < (events * (round + 1)) / faults.length) {
      told.push(`Event ${told.length}`);
      project.announce('build', told.at(-1));
    }
    // The fault strikes while events are on their way.
    await eventually(() => receiver.news.length > heard, `progress before "${fault}"`, 30_000);
    await sleep(random.below(15));
    await FAULTS[fault]();
    await sleep(700);
  }
  await eventually(
    () => receiver.news.length >= events && project.clone.outbox.queue.length === 0,
    'the last events',
    40 * Math.max(1000, events),
  ).catch(() => undefined);
  await sleep(500);
  assert.deepEqual(receiver.news.map(label), told);
  const throughRoom = types.filter((type) => type === 'groupchat').length;
  t.diagnostic(`${faults.length} faults; ${throughRoom} of ${types.length} copies came through the room`);
  assert.equal(throughRoom > events / 2, fields.room !== undefined);
  await receiver.stop();
  // The latest 2,000 are kept.
  const { entries } = (await startDeveloper(t, to, { storage: receiver.storage })).activity;
  assert.deepEqual(entries.map(label).slice(-2000), told.slice(-2000));
}
