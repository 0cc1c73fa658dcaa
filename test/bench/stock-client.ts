// The baseline: @xmpp/client as it comes. It is a process of its own, since only the environment can give it a CA.
import { client, xml } from '@xmpp/client';

let xmpp;
let lastAt;
let count = 0;

const CALLS = {
  async signIn({ address, password, server }) {
    await xmpp?.stop();
    const [username, domain] = address.split('@');
    xmpp = client({ service: server, domain, username, password });
    xmpp
      .on('error', () => undefined)
      .on('stanza', (stanza) => stanza.getChildText('body') && [count++, (lastAt = Date.now())]);
    const began = performance.now();
    await xmpp.start();
    const took = performance.now() - began;
    await xmpp.send(xml('presence'));
    return took;
  },
  send: (to, body) => xmpp.send(xml('message', { to, type: 'chat' }, xml('body', {}, body))),
  received: () => ({ count, lastAt }),
};

process.on('message', async ([name, args]) => process.send([await CALLS[name](...args)]));
