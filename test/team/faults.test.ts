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

const EVENTS = 1000;
const server = useServer();

test('1,000 events survive cut and half-open links, server restarts and killed senders: none lost, doubled or out of order', async (t) => {
  const random = seeded(Number(process.env.MERCURY_SEED ?? 1));
  const [out, back] = [await startProxy(server.port), await startProxy(server.port)];
  t.after(() => [out, back].forEach((proxy) => proxy.stop()));
  const [from, to] = [await server.account(), await server.account()];
  const clone = sharedClone([from, to]);
  const timing = { ...QUICK, silenceMs: 400 };
  const receiver = await startDeveloper(t, { ...to, server: back.url }, { timing });
  await receiver.join(clone.fork());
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
    .flatMap((name) => [name, name, name])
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
    while (told.length < (EVENTS * (round + 1)) / faults.length) {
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
    () => receiver.news.length >= EVENTS && project.clone.outbox.queue.length === 0,
    'the last events',
    40_000,
  ).catch(() => undefined);
  await sleep(500);
  assert.deepEqual(receiver.news.map(label), told);
  await receiver.stop();
  assert.deepEqual((await startDeveloper(t, to, { storage: receiver.storage })).activity.entries.map(label), told);
});
