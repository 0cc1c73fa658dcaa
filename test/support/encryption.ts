import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { sharedClone, startDeveloper } from './developer';
import { startPeer } from './peer';
import { eventually } from './wait';

/** What the editor's secret storage is to Mercury. */
export function memorySecrets(values = new Map()) {
  return { values, get: async (name) => values.get(name), store: async (name, value) => void values.set(name, value) };
}

/** A window that encrypts. With `sameMachineAs`, it is another window of that device. */
export async function startDevice(
  t,
  account,
  { mode = 'auto', sameMachineAs = undefined, waits = true, ...options } = {},
) {
  const secrets = sameMachineAs?.secrets ?? memorySecrets();
  const choice = { mode };
  const encryption = { mode: () => choice.mode, secrets };
  const developer = await startDeveloper(t, account, { storage: sameMachineAs?.storage, encryption, ...options });
  if (waits && options.signIn !== false) await developer.xmpp.omemo.ready();
  return Object.assign(developer, {
    secrets,
    choice,
    /** Resolves with the message's key, once the server has it. */
    async say(to, text, extras?) {
      const chat = typeof to === 'string' ? developer.chats.with(to) : to;
      const key = chat.send(text, extras);
      await chat.sent(key);
      return key;
    },
    heard: (from, text) => eventually(() => developer.read(from).find(({ body }) => body === text), `"${text}"`),
    notices: (chat) => developer.read(chat).flatMap(({ notice }) => notice ?? []),
    self: async () => (await developer.xmpp.omemo.engine()).cipher.self(),
  });
}

/** slixmpp with python-omemo, an independent implementation. */
export async function startOmemoPeer(server, account) {
  const peer = await startPeer(server, account);
  await peer.run('__import__("omemo_peer").start(c)');
  const decrypted = () => peer.run('c.omemo.heard');
  return Object.assign(peer, {
    decrypted,
    /** With `members`, `to` is a room. */
    whisper: (to, text, members = []) => peer.run('c.omemo.say(*args)', to, text, members),
    hears: (pattern) =>
      eventually(async () => {
        const texts = await decrypted();
        if (!texts.some((text) => pattern.test(text))) throw new Error(JSON.stringify(texts));
        return true;
      }, `python-omemo to decrypt ${pattern}`),
  });
}

/** Every byte under a folder. */
export function everythingIn(folder) {
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => `${entry.name}\n${readFileSync(path.join(entry.parentPath, entry.name), 'latin1')}`)
    .join('\n');
}

export const SEALED = { version: 2, encryption: 'required' };

/** Two developers who have joined one sealed group, and see each other. `others` are members too. */
export async function startSealedPair(t, server, fields = {}, others = [], files?) {
  const [one, two] = [await startDevice(t, await server.account()), await startDevice(t, await server.account())];
  const clone = sharedClone([one, two, ...others], { ...SEALED, ...fields }, files);
  const theirClone = clone.fork();
  const mine = await one.join(clone);
  if (fields.room) await mine.clone.room.route();
  const theirs = await two.join(theirClone);
  await eventually(() => one.presence.roster.get(two.address).availability === 'available');
  return { one, two, clone, theirClone, mine, theirs };
}
