import assert from 'node:assert/strict';
import { once } from 'node:events';
import { startProcess } from '../../scripts/lib/processes.mjs';
import { QUICK } from './connect';
import { sharedClone, startDeveloper } from './developer';
import { startProxy } from './proxy';
import { scratch, seeded } from './scratch';
import { eventually, sleep } from './wait';

/** Sends events through every fault, and checks that none is lost, doubled or out of order. */
export async function survive(t, server, events, fields) {
  const isSealed = fields.encryption !== undefined;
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
  const keys = scratch('keys');
  const start = async (script, settings) => {
    const started = startProcess(process.execPath, ['--import', 'tsx', `test/support/${script}-process.ts`], {
      env: { ...process.env, SETTINGS: JSON.stringify({ ...settings, timing }) },
      stdio: ['pipe', 'pipe', 'inherit'],
    });
    await once(started.child.stdout, 'data');
    return started;
  };
  const startSender = () => start('sender', { account: { ...from, server: out.url }, root: clone.root, keys });
  const startWindow = () => start('window', { account: { ...to, server: back.url }, storage: receiver.storage });
  if (isSealed) await receiver.xmpp.omemo.ready();
  let sender = await startSender();
  // Each side then has two processes on one device.
  const otherSender = isSealed ? await startSender() : undefined;
  let window = isSealed ? await startWindow() : undefined;
  t.after(() => Promise.all([sender, otherSender, window].map((started) => started?.stop('SIGKILL'))));
  const FAULTS = {
    'cut sender': () => out.cut(),
    'cut receiver': () => back.cut(),
    'lost acknowledgements': () => out.blackhole({ up: false }),
    'half-open sender': () => out.blackhole(),
    'half-open receiver': () => back.blackhole(),
    'server restart': async () => [await server.stop(), await server.start()],
    'killed server': async () => [await server.stop('SIGKILL'), await server.start()],
    'killed sender': async () => [await sender.stop('SIGKILL'), (sender = await startSender())],
    ...(isSealed && { 'killed window': async () => [await window.stop('SIGKILL'), (window = await startWindow())] }),
  };
  const faults = Object.keys(FAULTS)
    .flatMap((name) => Array(Math.ceil(events / 340)).fill(name))
    .map((name) => [random.next(), name])
    .sort(([a], [b]) => a - b)
    .map(([, name]) => name);
  const told = [];
  // With two windows, an event that the other stored first is not news to this one.
  const heard = () => (isSealed ? receiver.activity.entries : receiver.news);
  const label = ({ event }) => event.note ?? event.commits[0].subject;
  for (const [round, fault] of faults.entries()) {
    const before = heard().length;
    told.push(`Commit ${told.length}`);
    clone.commit(told.at(-1));
    await project.catchUp();
    while (told.length < (events * (round + 1)) / faults.length) {
      told.push(`Event ${told.length}`);
      project.announce('build', told.at(-1));
    }
    // The fault strikes while events are on their way.
    await eventually(() => heard().length > before, `progress before "${fault}"`, 30_000);
    await sleep(random.below(15));
    await FAULTS[fault]();
    await sleep(700);
  }
  await eventually(
    () => heard().length >= events && project.clone.outbox.queue.length === 0,
    'the last events',
    40 * Math.max(1000, events),
  ).catch(() => undefined);
  await sleep(500);
  assert.deepEqual(heard().map(label), told);
  assert.deepEqual(receiver.read(from.address), []);
  const throughRoom = types.filter((type) => type === 'groupchat').length;
  t.diagnostic(`${faults.length} faults; ${throughRoom} of ${types.length} copies came through the room`);
  assert.equal(throughRoom > events / 2, fields.room !== undefined);
  await receiver.stop();
  // The latest 2,000 are kept.
  const { entries } = (await startDeveloper(t, to, { storage: receiver.storage })).activity;
  assert.deepEqual(entries.map(label).slice(-2000), told.slice(-2000));
}
