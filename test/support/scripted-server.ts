// Only for behaviour that a real server will not show.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import net from 'node:net';
import tls from 'node:tls';
import { makeCertificate } from '../../scripts/lib/certificates.mjs';
import { scratch } from './scratch';
import { eventually } from './wait';

const HEADER = `<?xml version='1.0'?><stream:stream xmlns='jabber:client' xmlns:stream='http://etherx.jabber.org/streams' version='1.0'>`;
export const SASL = `xmlns='urn:ietf:params:xml:ns:xmpp-sasl'`;
export const BIND = `<bind xmlns='urn:ietf:params:xml:ns:xmpp-bind'/>`;
export const mechanisms = (...names) =>
  `<mechanisms ${SASL}>${names.map((name) => `<mechanism>${name}</mechanism>`).join('')}</mechanisms>`;

let credentials;

/** Runs `script` for each connection. With `plain` there is no TLS; otherwise it is direct. */
export async function startScripted(t, script, { plain = false } = {}) {
  credentials ??= makeCertificate(scratch('certs'), 'example.test');
  const clients = [];
  const accept = (socket) => {
    let position = 0;
    const client = {
      socket,
      heard: '',
      write: (text) => socket.write(text),
      async expect(pattern) {
        const match = await eventually(() => pattern.exec(client.heard.slice(position)), String(pattern), 5000);
        position += match.index + match[0].length;
        return match;
      },
      async offer(features) {
        await client.expect(/<stream:stream[^>]*>/);
        client.write(`${HEADER}<stream:features>${features}</stream:features>`);
      },
      async signIn() {
        await client.offer(mechanisms('PLAIN'));
        await client.expect(/<\/auth>/);
        client.write(`<success ${SASL}/>`);
        await client.offer(BIND);
        await client.expect(/<\/iq>/);
        client.write(
          `<iq type='result' id='bind'><bind xmlns='urn:ietf:params:xml:ns:xmpp-bind'><jid>dev@example.test/r</jid></bind></iq>`,
        );
      },
    };
    clients.push(client);
    socket
      .setNoDelay()
      .setEncoding('utf8')
      .on('data', (text) => (client.heard += text))
      .on('error', () => {});
    Promise.resolve(script(client, clients.length)).catch(() => socket.destroy());
  };
  const server = plain
    ? net.createServer(accept)
    : tls.createServer({ key: readFileSync(credentials.key), cert: readFileSync(credentials.certificate) }, accept);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.after(() => {
    server.close();
    clients.forEach(({ socket }) => socket.destroy());
  });
  const url = `${plain ? 'xmpp' : 'xmpps'}://127.0.0.1:${server.address().port}`;
  return {
    clients,
    account: { address: 'dev@example.test', password: 'secret', server: url, caFile: credentials.caFile },
  };
}
