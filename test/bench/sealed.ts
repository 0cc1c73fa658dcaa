import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { sharedClone } from '../support/developer';
import { SEALED, startDevice } from '../support/encryption';
import { startProxy } from '../support/proxy';
import { eventually, sleep } from '../support/wait';
import { figure, median } from './rig';

const git = (clone, ...args) => promisify(execFile)('git', args, { cwd: clone.root });

/** From typing `git commit` until the last of `members` has the event, decrypted. */
async function timeCommit(clone, members, subject) {
  clone.write({ 'README.md': subject });
  await git(clone, 'add', 'README.md');
  await sleep(1200);
  const arrivals = members.map(
    ({ xmpp }) =>
      new Promise((resolve) => {
        const listening = xmpp.intake.onMessage(({ body }) => {
          if (!body?.includes(subject)) return;
          listening.dispose();
          resolve(performance.now());
        });
      }),
  );
  const began = performance.now();
  await git(clone, 'commit', '-q', '-m', subject);
  return Math.max(...(await Promise.all(arrivals))) - began;
}

export async function sealedCommit(rig) {
  const server = await rig.server();
  const sides = [];
  for (const [name, fields] of Object.entries({ plain: {}, sealed: SEALED })) {
    const [sender, member] = [
      server.account(`${name}-sender`),
      await startDevice(rig, server.account(`${name}-member`)),
    ];
    const clone = sharedClone([sender, member], fields);
    await rig.join(sender, clone);
    await member.join(clone.fork());
    await rig.watch(sender, clone.root);
    sides.push({ clone, member, times: [] });
  }
  await sleep(8000);
  for (let round = 0; round < 21; round++)
    for (const { clone, member, times } of sides) times.push(await timeCommit(clone, [member], `Change ${round}.`));
  const [plain, sealed] = sides.map(({ times }) => median(times));
  rig.report(
    'Commit to receipt, sealed against plain',
    `${figure(sealed)} ms against ${figure(plain)} ms: ${figure(sealed / plain, 2)} times`,
    sealed <= 1.3 * plain,
  );
}

export async function sealedGroup(rig) {
  const server = await rig.server({ rateLimited: true });
  const proxy = await startProxy(server.port);
  rig.after(proxy.stop);
  const sender = server.account('sender');
  const members = [];
  for (let index = 1; index < 50; index++) members.push(await startDevice(rig, server.account(`member${index}`)));
  const room = `sealed@conference.${server.domain}`;
  const clone = sharedClone([sender, ...members], { ...SEALED, room });
  await rig.join(sender, clone);
  await rig.watch({ ...sender, server: proxy.url }, clone.root);
  for (const { xmpp } of members) {
    await eventually(() => xmpp.discovery.info(room), 'the room', 120_000);
    await eventually(
      () =>
        xmpp.rooms
          .get(room)
          .join(rig)
          .then(() => true),
      'to be let in',
      120_000,
    );
  }
  const round = async (subject) => {
    await eventually(
      async () => {
        const before = proxy.bytesSent();
        return (await sleep(4000, true)) && proxy.bytesSent() - before < 200;
      },
      'the sender to be quiet',
      180_000,
    );
    const before = proxy.bytesSent();
    return { time: await timeCommit(clone, members, subject), bytes: proxy.bytesSent() - before };
  };
  const first = await round('The first.');
  const measure = async (title, ending = '') => {
    const later = [];
    for (let index = 0; index < 5; index++) later.push(await round(`${title}, change ${index}.`));
    const slowest = Math.max(...later.map(({ time }) => time));
    rig.report(
      title,
      `${median(later.map(({ bytes }) => bytes))} bytes sent a commit; the last member is told after at most ${figure(slowest, 0)} ms${ending}`,
      slowest <= 2000,
    );
  };
  await measure(
    'A sealed group of 50 through a room',
    `, and after ${figure(first.time, 0)} ms when every session is new`,
  );
  // As each does by joining the group.
  for (const { presence } of members) {
    await eventually(() => presence.subscriptions.requests.includes(sender.address), 'to be asked', 60_000);
    await presence.subscriptions.accept(sender.address);
  }
  await round('They are contacts.');
  await measure('The same, once its members are contacts');
}
