import { sharedClone, startDeveloper } from '../support/developer';
import { lines } from '../support/git';
import { startProxy } from '../support/proxy';
import { eventually, sleep } from '../support/wait';
import { figure, median } from './rig';

const MINUTES = Number(process.env.MERCURY_SOAK_MINUTES ?? 20);

/** Linux only. */
const takeStock = ({ heapMb, require }) => {
  const fs = require('node:fs');
  const descriptors = fs.readdirSync('/proc/self/fdinfo').filter((name) => fs.existsSync(`/proc/self/fdinfo/${name}`));
  const watches = descriptors.flatMap(
    (name) => fs.readFileSync(`/proc/self/fdinfo/${name}`, 'utf8').match(/^inotify /gm) ?? [],
  );
  return { heap: heapMb(), handles: descriptors.length, watchers: watches.length };
};

/** More than Mercury keeps of events and of a chat. */
const FILLING = 3200;

async function fillCaches(window, mate, project, address) {
  await window.inHost(({ mercury, kept }) => {
    kept.messages = 0;
    mercury.onDidReceiveMessage(() => kept.messages++);
  });
  for (let index = 0; index < FILLING; index++) {
    project.announce('build', `Build ${index} has passed`);
    mate.chats.with(address).send(`Filling ${index}`);
    if (index % 50 === 0) await eventually(() => project.clone.outbox.queue.length === 0);
  }
  await eventually(() => window.inHost(({ kept }, count) => kept.messages >= count, FILLING), 'the filling', 120_000);
}

export async function soak(rig) {
  const server = await rig.server();
  const proxy = await startProxy(server.port);
  rig.after(proxy.stop);
  const [account, other] = [{ ...server.account('dev'), server: proxy.url }, server.account('mate')];
  const clone = sharedClone([account, other]);
  await rig.join(account, clone);
  const mate = await startDeveloper(rig, other);
  const theirClone = clone.fork();
  const theirs = await mate.join(theirClone);
  const window = await rig.window(account, clone.root);
  await fillCaches(window, mate, theirs, account.address);

  const samples = [];
  for (const end = Date.now() + MINUTES * 60_000; Date.now() < end;) {
    const round = samples.length;
    await window.showMercury();
    await window.inHost(
      ({ vscode }, address) => vscode.commands.executeCommand('mercury.openChat', address),
      other.address,
    );
    const composer = (await window.chat('mate')).getByRole('textbox');
    await composer.fill(`Round ${round}`);
    await composer.press('Enter');
    await eventually(() => mate.inbox.length > round);
    mate.chats.with(account.address).send(`Answer ${round}`);
    for (const side of [clone, theirClone])
      side.commit(`Round ${round}`, { 'src/cart.ts': lines(30, { [1 + (round % 30)]: side.root }) });
    theirs.radar.notePath('src/cart.ts');
    await sleep(1500);
    await window.inHost(
      ({ vscode }, hidesViews) =>
        Promise.all(
          [
            'workbench.action.closeAllEditors',
            'notifications.clearAll',
            ...(hidesViews ? ['workbench.view.explorer'] : []),
          ].map((command) => vscode.commands.executeCommand(command)),
        ),
      round % 5 === 0,
    );
    if (round % 10 === 9) await server.stop().then(server.start);
    else proxy.cut();
    await sleep(1500);
    await eventually(() => window.inHost(({ mercury }) => mercury.state === 'online'), 'the reconnection', 60_000);
    await sleep(3000);
    samples.push(await window.inHost(takeStock));
  }
  // The first quarter warms caches and the compiler.
  const quarter = (index, key) =>
    median(
      samples.slice((samples.length * index) / 4, (samples.length * (index + 1)) / 4).map((sample) => sample[key]),
    );
  const course = (key, digits) => [0, 1, 2, 3].map((index) => figure(quarter(index, key), digits)).join(', ');
  const isFlat =
    quarter(3, 'heap') <= 1.1 * quarter(1, 'heap') &&
    ['handles', 'watchers'].every((key) => quarter(3, key) <= quarter(1, key));
  const rise = ((quarter(3, 'heap') - quarter(2, 'heap')) * 1024) / (samples.length / 4);
  rig.report(
    `A ${MINUTES}-minute soak of ${samples.length} rounds, by quarter`,
    `heap ${course('heap', 1)} MB, at last ${figure(rise)} KB a round; handles ${course('handles', 0)}; watchers ${course('watchers', 0)}`,
    isFlat,
  );
}
