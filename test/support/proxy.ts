import { once } from 'node:events';
import net from 'node:net';

/** Stands between a client and a server on loopback, to break the link in the ways that networks do. */
export async function startProxy(targetPort) {
  const links = new Set();
  let isDown = false;
  let held;
  const listener = net.createServer((client) => {
    proxy.connections++;
    if (isDown) return void client.destroy();
    const server = net.connect(targetPort, '127.0.0.1').setNoDelay();
    const link = { client: client.setNoDelay(), server, up: true, down: true };
    links.add(link);
    client.on('data', (data) => {
      proxy.sent.push(data);
      if (link.up) server.write(data);
    });
    server.on('data', (data) => link.down && (held ? held.push([client, data]) : client.write(data)));
    for (const [socket, other, direction] of [
      [client, server, 'up'],
      [server, client, 'down'],
    ]) {
      socket.on('error', () => {}).on('close', () => link[direction] && other.end());
    }
  });
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  const proxy = {
    port: listener.address().port,
    url: `xmpp://127.0.0.1:${listener.address().port}`,
    connections: 0,
    sent: [],
    bytesSent: () => proxy.sent.reduce((total, data) => total + data.length, 0),
    cut() {
      for (const { client, server } of links) [client, server].forEach((socket) => socket.destroy());
      links.clear();
    },
    /** Drops data without closing anything. */
    blackhole({ up = true, down = true } = {}) {
      for (const link of links) Object.assign(link, { up: !up, down: !down });
    },
    /** Keeps back what the server sends, until the returned function lets it all go at once. */
    hold() {
      const kept = (held = []);
      return () => {
        held = undefined;
        kept[0]?.[0].write(Buffer.concat(kept.map(([, data]) => data)));
      };
    },
    setDown(down) {
      isDown = down;
      if (down) proxy.cut();
    },
    stop() {
      proxy.cut();
      listener.close();
    },
  };
  return proxy;
}
