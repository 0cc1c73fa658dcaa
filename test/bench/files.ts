import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { pipeline } from 'node:stream/promises';
import { xml } from '../../src/xmpp/core/xml';
import { activateRelay, joinRelay, ownRelays } from '../../src/xmpp/transfer/relay';
import { fileSource } from '../../src/xmpp/transfer/sources';
import { Transfer } from '../../src/xmpp/transfer/transfer';
import { befriend, startDeveloper } from '../support/developer';
import { scratch } from '../support/scratch';
import { figure } from './rig';

const MB = 1024 * 1024;
const LARGE_MB = 1024;
const SMALL_MB = 100;

/** Both ends of each transfer run in this process, from a file to a file. */
export async function directFile(rig) {
  const server = await rig.server();
  const [sender, receiver] = [
    await startDeveloper(rig, server.account('ada')),
    await startDeveloper(rig, server.account('bob')),
  ];
  const [source, inbox] = [path.join(scratch('source'), 'large.bin'), scratch('inbox')];
  receiver.settings.requests = 'accept';
  receiver.presence.files.receiveWith((offer) => void offer.accept(inbox));
  await befriend(sender, receiver);
  fs.writeFileSync(source, '');
  const measure = async (megabytes, move) => {
    fs.truncateSync(source, megabytes * MB);
    let peak = 0;
    const sampling = setInterval(() => (peak = Math.max(peak, process.memoryUsage.rss())), 20);
    const began = performance.now();
    await move();
    const rate = (1000 * megabytes) / (performance.now() - began);
    clearInterval(sampling);
    const [saved] = fs.readdirSync(inbox).map((name) => path.join(inbox, name));
    if (fs.statSync(saved).size !== megabytes * MB) throw new Error('The file is not whole.');
    fs.rmSync(saved);
    return { rate, peak: peak / MB };
  };
  const byMercury = async () => sender.presence.files.send(receiver.address, await fileSource(source));
  const copy = (from, to) =>
    Promise.all([
      pipeline(fs.createReadStream(source), from),
      pipeline(to, fs.createWriteStream(path.join(inbox, 'bare.bin'), { highWaterMark: MB, flush: true })),
    ]);
  const throughProxy = async () => {
    const [out, into] = [
      new Transfer(sender.xmpp, receiver.xmpp.connection),
      new Transfer(receiver.xmpp, sender.xmpp.connection),
    ];
    const [relay] = await ownRelays(out);
    const { socket } = await joinRelay(into, 'bare', [xml('streamhost', relay)]);
    await copy(await activateRelay(out, 'bare', relay), socket);
  };
  const withoutProxy = async () => {
    const listener = net.createServer().listen(0, '127.0.0.1');
    await once(listener, 'listening');
    const from = net.connect(listener.address().port, '127.0.0.1');
    await copy(from, (await once(listener, 'connection'))[0]);
    listener.close();
  };
  const small = await measure(SMALL_MB, byMercury);
  const large = await measure(LARGE_MB, byMercury);
  const [bare, straight] = [await measure(LARGE_MB, throughProxy), await measure(LARGE_MB, withoutProxy)];
  const against = ({ rate }) =>
    `${figure(large.rate, 0)} MB/s against ${figure(rate, 0)}: ${figure(large.rate / rate, 2)}`;
  rig.report('A 1 GB file, against a bare socket through the same proxy', against(bare), large.rate >= bare.rate / 2);
  rig.report('The same, against a bare socket with no proxy', against(straight));
  const peaks = `${figure(large.peak, 0)} MB against ${figure(small.peak, 0)} MB`;
  rig.report('Peak memory with 1 GB, against 100 MB', peaks, large.peak < 1.25 * small.peak);
}
