import path from 'node:path';
import { createInterface } from 'node:readline';
import { startProcess } from '../../scripts/lib/processes.mjs';
import { findPythonWithSlixmpp } from '../../scripts/lib/system-packages.mjs';
import { eventually, sleep } from './wait';

let python;

/** slixmpp, signed in. `run` evaluates a Python expression in which `c` is the client. */
export async function startPeer(server, account, { acceptsContacts = true, priority = 0 } = {}) {
  python ??= findPythonWithSlixmpp();
  const env = { ...process.env, PEER: JSON.stringify({ ...account, port: server.port, acceptsContacts, priority }) };
  const { child, exited, stop } = startProcess(python, [path.join(import.meta.dirname, 'peer.py')], {
    env,
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const stanzas = [];
  const pending = new Map();
  const expect = (id) => new Promise((resolve, reject) => pending.set(id, { resolve, reject }));
  const listeners = [];
  createInterface(child.stdout).on('line', (line) => {
    const { stanza, id, result, error } = JSON.parse(line);
    if (stanza) {
      stanzas.push(stanza);
      listeners.forEach((listener) => listener(stanza));
    } else if (error) pending.get(id).reject(new Error(error));
    else pending.get(id).resolve(result);
  });
  void exited.then(() => pending.forEach(({ reject }) => reject(new Error('slixmpp has exited'))));
  let requests = 0;
  const peer = {
    address: account.address,
    jid: await expect(0),
    stanzas,
    onStanza: (listener) => listeners.push(listener),
    messages: () => stanzas.filter(({ name }) => name === 'message'),
    bodies: () => peer.messages().flatMap(({ body }) => body || []),
    from: (address) => stanzas.filter((stanza) => stanza.from.split('/')[0] === address),
    run(code, ...args) {
      child.stdin.write(`${JSON.stringify({ id: ++requests, code, args })}\n`);
      return expect(requests);
    },
    raw: (xml) => peer.run('c.send_raw(args[0])', xml),
    say: (to, body, type = 'chat') =>
      peer.run('(m := c.make_message(args[0], args[1], mtype=args[2]), m.send(), m["id"])[-1]', to, body, type),
    iq: (to, type, payload) =>
      peer.run(
        'c.make_iq(id=c.new_id(), ito=args[0], itype=args[1]).set_payload(ET.fromstring(args[2])).send(timeout=10)',
        to,
        type,
        payload,
      ),
    /** Returns once the server has handled all that was sent, and delivered all that it had for us. */
    sync: (timeoutSeconds = 30) =>
      peer.run('c["xep_0199"].send_ping(c.boundjid.domain, timeout=args[0])', timeoutSeconds),
    message: (matches, timeoutMs?) =>
      eventually(
        () =>
          peer
            .messages()
            .find((message) => (typeof matches === 'function' ? matches(message) : matches.test(message.body))),
        `a message at slixmpp like ${matches}`,
        timeoutMs,
      ),
    async joinRoom(room, nick, password = '') {
      await peer.raw(
        `<presence to="${room}/${nick}"><x xmlns="http://jabber.org/protocol/muc">${password && `<password>${password}</password>`}</x></presence>`,
      );
      return eventually(
        () => stanzas.find((stanza) => stanza.name === 'presence' && stanza.from === `${room}/${nick}`),
        'the room to answer',
      );
    },
    /** Makes a room with the server's defaults, and unlocks it. */
    async openRoom(room, nick) {
      await peer.joinRoom(room, nick);
      await peer.iq(
        room,
        'set',
        '<query xmlns="http://jabber.org/protocol/muc#owner"><x xmlns="jabber:x:data" type="submit"/></query>',
      );
    },
    async stop() {
      child.stdin.end();
      await Promise.race([exited, sleep(2000, undefined, { ref: false })]);
      await stop();
    },
  };
  server.own?.(peer.stop);
  return peer;
}
