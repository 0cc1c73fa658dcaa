import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';

/** A company's CONNECT proxy. `routes` maps each "host:port" that it allows to a port on loopback. */
export async function startHttpProxy(routes, { login = '', challenge = 'Basic realm="company"' } = {}) {
  const sockets = new Set();
  const asked = [];
  const expected = `Basic ${Buffer.from(login).toString('base64')}`;
  const listener = http.createServer((_, response) => response.writeHead(403).end());
  listener.on('connect', ({ url, headers }, client) => {
    sockets.add(client.on('error', () => {}));
    const status = login && headers['proxy-authorization'] !== expected ? 407 : routes[url] ? 200 : 403;
    asked.push(`${status} ${url}`);
    if (status !== 200) return client.end(`HTTP/1.1 ${status} No\r\nProxy-Authenticate: ${challenge}\r\n\r\n`);
    const server = net.connect(routes[url], '127.0.0.1', () => {
      client.write('HTTP/1.1 200 Connection established\r\n\r\n');
      client.pipe(server).pipe(client);
    });
    sockets.add(server.on('error', () => client.destroy()));
  });
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  const name = `127.0.0.1:${listener.address().port}`;
  const urlWith = (secret) => `http://${secret && `${secret.split(':').map(encodeURIComponent).join(':')}@`}${name}`;
  return {
    name,
    asked,
    url: urlWith(login),
    urlWith,
    stop() {
      for (const socket of sockets) socket.destroy();
      listener.close();
    },
  };
}
