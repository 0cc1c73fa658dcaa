import { after, before, describe } from 'node:test';
import { startProsody } from '../../scripts/lib/prosody.mjs';
import { startEjabberd } from './ejabberd';
import { scratch } from './scratch';

export const PASSWORD = 'correct horse 9';
let accounts = 0;

export const credentialsFor = ({ url, caFile }, address, password = PASSWORD) => ({
  address,
  password,
  server: url,
  caFile,
});

/** A server for the tests around the call. Whatever is passed to `own` ends before it does. */
export function useServer(kind = 'Prosody', options = {}) {
  const cleanups = [];
  const server = {
    own: (cleanup) => cleanups.push(cleanup),
    /** Credentials of an account that no other test has touched. */
    async account(name = 'dev', password = PASSWORD) {
      return credentialsFor(server, await server.addAccount(`${name}${++accounts}`, password), password);
    },
    /** Under exactly this name, for tests that read it on a screen. Prosody only. */
    accountNamed: (name) => credentialsFor(server, server.addAccount(name, PASSWORD)),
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

/** MERCURY_SERVER_KIND picks one of the two. `test:platforms` looks for this name, so a test file must call it itself. */
export function onBothServers(title, suite, prosodyOptions = {}) {
  const chosen = process.env.MERCURY_SERVER_KIND;
  for (const kind of chosen ? [chosen] : ['Prosody', 'ejabberd'])
    describe(`${title}, on ${kind}`, () => suite(useServer(kind, prosodyOptions), kind));
}
