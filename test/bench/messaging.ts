import { randomUUID } from 'node:crypto';
import path from 'node:path';
import { ownEntry } from '../../src/chat/entry';
import { startDeveloper } from '../support/developer';
import { startPeer } from '../support/peer';
import { startProxy } from '../support/proxy';
import { scratch } from '../support/scratch';
import { startScripted } from '../support/scripted-server';
import { eventually, sleep } from '../support/wait';
import { figure, LONGEST_STALL_MS, median } from './rig';

const MESSAGES = 10_000;
const BODY = 'The build on main is green again, and the release notes are ready for review.';

const countMessages = ({ mercury, kept }) => {
  kept.received = { count: 0 };
  kept.listening ??= mercury.onDidReceiveMessage(
    () => (kept.received = { count: kept.received.count + 1, lastAt: Date.now() }),
  );
};
const readCount = ({ kept }) => ({ ...kept.received, stall: kept.delay.max / 1e6 });

export async function intake(rig) {
  // In memory, since Prosody's file storage would set the pace for both clients.
  const server = await rig.server({
    settings: 'storage = { archive = "memory" }; storage_archive_item_limit = 1000000',
  });
  const proxies = [await startProxy(server.port), await startProxy(server.port)];
  rig.after(() => proxies.forEach((proxy) => proxy.stop()));
  const [account, stockAccount] = ['dev', 'stock'].map((name, index) => ({
    ...server.account(name),
    server: proxies[index].url,
  }));
  const window = await rig.window(account, scratch('workspace'));
  await window.showMercury();
  const stock = rig.stockClient(server.caFile);
  await stock('signIn', stockAccount);
  const measure = async (to, proxy, received, isBurst) => {
    const peer = await startPeer(server, server.account(`peer${randomUUID().slice(0, 8)}`));
    await window.inHost(({ mercury }, address) => mercury.roster.add(address).then(() => true), peer.address);
    await sleep(1500);
    await window.inHost(countMessages);
    await window.watchStalls();
    const before = (await received()).count;
    const release = isBurst && proxy.hold();
    let began = Date.now();
    await peer.raw(
      Array.from(
        { length: MESSAGES },
        (_, index) => `<message to="${to}" type="chat" id="${randomUUID()}"><body>${index} ${BODY}</body></message>`,
      ).join(''),
    );
    // On a slow machine Prosody takes over half a minute to pass them on.
    await peer.sync(120);
    if (release) {
      await sleep(500);
      began = Date.now();
      release();
    }
    const { lastAt, stall } = await eventually(
      async () => [await sleep(500), await received()].find((now) => now?.count - before === MESSAGES),
      'every message',
      60_000,
    );
    return { rate: (MESSAGES * 1000) / (lastAt - began), stall };
  };
  for (const isBurst of [false, true]) {
    const [own, bare] = [[], []];
    for (let round = 0; round < 3; round++) {
      own.push(await measure(account.address, proxies[0], () => window.inHost(readCount), isBurst));
      bare.push(await measure(stockAccount.address, proxies[1], () => stock('received'), isBurst));
    }
    const [rate, baseline, stall] = [
      median(own.map((run) => run.rate)),
      median(bare.map((run) => run.rate)),
      Math.max(...own.map((run) => run.stall)),
    ];
    const title = `10,000 messages ${isBurst ? 'held back and let go at once' : 'as fast as Prosody sends them'}, against bare @xmpp/client`;
    rig.report(
      title,
      `${figure(rate, 0)} a second against ${figure(baseline, 0)}: ${figure(rate / baseline, 2)} of its rate; longest stall ${figure(stall, 0)} ms`,
      rate / baseline >= 0.5 && stall <= LONGEST_STALL_MS,
    );
  }
}

/** A scripted server, since a real one would need 5,000 clients. */
export async function rosterStorm(rig) {
  let size = 0;
  const contacts = (draw) =>
    Array.from({ length: size }, (_, index) => draw(`user${index}@example.test`, index)).join('');
  const { account, clients } = await startScripted(rig, async (client) => {
    await client.signIn();
    client.socket.on('data', (text) => {
      for (const [iq, id] of text.matchAll(/<iq [^>]*id="([^"]+)".*?<\/iq>/g)) {
        const roster = iq.includes('jabber:iq:roster')
          ? `<query xmlns="jabber:iq:roster">${contacts((jid, index) => `<item jid="${jid}" subscription="both"><group>Team ${index % 20}</group></item>`)}</query>`
          : '';
        client.write(
          `<iq type="result" id="${id}" from="${/ to="([^"]+)"/.exec(iq)?.[1] ?? 'dev@example.test'}">${roster}</iq>`,
        );
      }
      if (text.includes('</stream:stream>')) client.socket.end();
    });
  });
  const window = await rig.window(account, scratch('workspace'));
  await window.showMercury();
  const emptyHeap = await window.inHost(({ heapMb }) => heapMb());
  const runs = { 500: [], 5000: [] };
  for (const [round, count] of [500, 500, 500, 5000, 5000, 5000].entries()) {
    size = count;
    await window.inHost(
      ({ vscode }, url) => vscode.workspace.getConfiguration('mercury.account').update('server', url, true),
      `${account.server}/${round}`,
    );
    await eventually(
      () =>
        clients.length === round + 2 &&
        window.inHost(
          ({ mercury }, wanted) => mercury.state === 'online' && mercury.roster.buddies.length === wanted,
          count,
        ),
    );
    await sleep(3000);
    await window.inHost(countMessages);
    await window.watchStalls();
    const storm = ['away', 'dnd', 'chat', 'xa', 'chat']
      .map((show) =>
        contacts(
          (jid) => `<presence from="${jid}/desk"><show>${show}</show><status>Feeling ${show}</status></presence>`,
        ),
      )
      .join('');
    const began = Date.now();
    clients
      .at(-1)
      .write(
        `${storm}<message from="user0@example.test/desk" type="chat" id="${randomUUID()}"><body>The end</body></message>`,
      );
    await sleep(3000);
    const { lastAt, stall } = await window.inHost(readCount);
    runs[count].push({
      time: lastAt - began,
      stall,
      heap: (await window.inHost(({ heapMb }) => heapMb())) - emptyHeap,
    });
  }
  const [small, large] = [500, 5000].map((count) => median(runs[count].map(({ time }) => time)));
  const [heap, stall] = ['heap', 'stall'].map((key) => Math.max(...runs[5000].map((run) => run[key])));
  rig.report(
    'Five presences from each of 5,000 contacts, against 500',
    `${large} ms against ${small} ms: ${figure(large / small)} times; ${figure(heap)} MB of added heap; longest stall ${figure(stall, 0)} ms`,
    large / small <= 12 && heap < 50 && stall <= LONGEST_STALL_MS,
  );
}

export async function longChat(rig) {
  const account = (await rig.server()).account('dev');
  const folder = scratch('editor');
  const writer = await startDeveloper(rig, account, {
    signIn: false,
    storage: path.join(folder, 'user-data/User/globalStorage/mercury.mercury-im'),
  });
  const chats = [1000, ...Array(5).fill([1000, 100_000]).flat()].map((count, index) => ({
    count,
    name: `chat${index}x`,
  }));
  for (const { count, name } of chats)
    writer.chats
      .with(`${name}@example.test`)
      .history.add(
        Array.from({ length: count }, (_, index) => ownEntry({ id: randomUUID(), body: `${index} ${BODY}` })),
      );
  await writer.stop();
  const window = await rig.window(account, scratch('workspace'), { folder });
  for (const chat of chats) {
    await sleep(1500);
    await window.watchStalls();
    const began = performance.now();
    await window.inHost(
      ({ vscode }, address) => vscode.commands.executeCommand('mercury.openChat', address),
      `${chat.name}@example.test`,
    );
    await (await window.chat(chat.name)).getByText(`${chat.count - 1} The build`).waitFor();
    chat.time = performance.now() - began;
    chat.stall = await window.longestStall();
    await window.command('View: Close All Editors');
  }
  // The first panel of a window also starts the editor's webview machinery.
  const [small, large] = [1000, 100_000].map((count) =>
    median(
      chats
        .slice(1)
        .filter((chat) => chat.count === count)
        .map(({ time }) => time),
    ),
  );
  const stall = Math.max(...chats.map((chat) => chat.stall));
  rig.report(
    'Opening a chat of 100,000 messages, against 1,000',
    `${figure(large, 0)} ms against ${figure(small, 0)} ms: ${figure(large / small, 2)} times; longest stall ${figure(stall, 0)} ms`,
    large / small <= 1.5 && stall <= LONGEST_STALL_MS,
  );
}
