import { after, before, describe } from 'node:test';
import { startProsody } from '../../scripts/lib/prosody.mjs';
import { startEjabberd } from './ejabberd';
import { scratch } from './scratch';

export const PASSWORD = 'correct horse 9';
let accounts = 0;

/** A server for the tests around the call. Whatever is passed to `own` ends before it does. */
export function useServer(kind = 'Prosody', options = {}) {
  const cleanups = [];
  const server = {
    own: (cleanup) => cleanups.push(cleanup),
    /** Credentials of an account that no other test has touched. */
    async account(name = 'dev', password = PASSWORD) {
      const address = await server.addAccount(`${name}${++accounts}`, password);
      return { address, password, server: server.url, caFile: server.caFile };
    },
    async releaseClients() {
      await Promise.all(cleanups.splice(0).map((cleanup) => cleanup()));
    },
  };
  before(async () =>
    Object.assign(server, await (kind === 'ejabberd' ? startEjabberd : startProsody)(scratch(kind), options)),
  );
  after(async () => {
    await server.releaseClients();
    await server.stop();
  });
  return server;
}

export function onBothServers(title, suite, prosodyOptions = {}) {
  for (const kind of ['Prosody', 'ejabberd'])
    describe(`${title}, on ${kind}`, () => suite(useServer(kind, prosodyOptions), kind));
}
