import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { makeCertificate } from '../../scripts/lib/certificates.mjs';
import { freePorts, startProcess, waitForPort } from '../../scripts/lib/processes.mjs';
import { DOMAIN } from '../../scripts/lib/prosody.mjs';
import { fetchRegistrationForm, register } from '../../src/xmpp/account/registration';
import { eventually } from './wait';

function libraryFolder() {
  const candidates = ['/usr/lib', ...readdirSync('/usr/lib').map((name) => `/usr/lib/${name}`)];
  return candidates.find(
    (folder) =>
      statSync(folder, { throwIfNoEntry: false })?.isDirectory() &&
      readdirSync(folder).some((name) => /^ejabberd-\d/.test(name)),
  );
}

/** As in the configuration that Debian ships. */
const STOCK_LIMITS = {
  shaper: { normal: { rate: 3000, burst_size: 20_000 } },
  shaper_rules: { max_user_sessions: 10, max_user_offline_messages: 100, c2s_shaper: 'normal' },
};
const STOCK_MODULES = {
  mod_offline: { access_max_user_messages: 'max_user_offline_messages' },
  mod_pres_counter: { count: 5, interval: 60 },
  mod_stream_mgmt: { resend_on_timeout: 'if_offline' },
  mod_fail2ban: {},
  mod_version: {},
};

export async function startEjabberd(folder, { stockLimits = false } = {}) {
  const [port, tlsPort, httpsPort] = await freePorts(3);
  const { caFile, certificate, key } = makeCertificate(path.join(folder, 'certs'), DOMAIN);
  const pem = path.join(folder, 'server.pem');
  writeFileSync(pem, [key, certificate, caFile].map((file) => readFileSync(file, 'utf8')).join(''));
  const listener = {
    ip: '127.0.0.1',
    module: 'ejabberd_c2s',
    max_stanza_size: 262144,
    ...(stockLimits && { shaper: 'c2s_shaper' }),
  };
  const config = {
    ...(stockLimits && STOCK_LIMITS),
    hosts: [DOMAIN],
    loglevel: 'warning',
    certfiles: [pem],
    ca_file: caFile,
    acme: { auto: false },
    s2s_access: 'none',
    auth_password_format: 'scram',
    auth_scram_hash: 'sha256',
    registration_timeout: 'infinity',
    listen: [
      { ...listener, port, starttls_required: true },
      { ...listener, port: tlsPort, tls: true },
      {
        ip: '127.0.0.1',
        port: httpsPort,
        module: 'ejabberd_http',
        tls: true,
        request_handlers: { '/upload': 'mod_http_upload', '/ws': 'ejabberd_http_ws' },
      },
    ],
    modules: {
      ...Object.fromEntries(
        [
          'avatar',
          'blocking',
          'caps',
          'carboncopy',
          'disco',
          'last',
          'offline',
          'ping',
          'privacy',
          'private',
          'roster',
          'stream_mgmt',
          'vcard_xupdate',
        ].map((name) => [`mod_${name}`, {}]),
      ),
      ...(stockLimits && STOCK_MODULES),
      mod_mam: { default: 'always' },
      mod_muc: { access_create: 'all', access_persistent: 'all' },
      mod_pubsub: { access_createnode: 'all', plugins: ['flat', 'pep'] },
      mod_register: { access: 'all', ip_access: 'all' },
      mod_vcard: { search: true },
      mod_http_upload: {
        access: 'all',
        put_url: `https://127.0.0.1:${httpsPort}/upload`,
        docroot: path.join(folder, 'upload'),
        max_size: 16 * 1024 * 1024,
      },
    },
  };
  writeFileSync(path.join(folder, 'ejabberd.yml'), JSON.stringify(config));
  const env = {
    ...process.env,
    EJABBERD_CONFIG_PATH: path.join(folder, 'ejabberd.yml'),
    EJABBERD_LOG_PATH: path.join(folder, 'ejabberd.log'),
    ERL_LIBS: libraryFolder(),
  };
  const args = [
    '-noinput',
    '+sbwt',
    'none',
    '-mnesia',
    'dir',
    JSON.stringify(path.join(folder, 'data')),
    '-s',
    'ejabberd',
  ];
  const running = startProcess('erl', args, { env, cwd: folder });
  await waitForPort(port, 'ejabberd');
  const options = { server: `xmpp://127.0.0.1:${port}`, caFile };
  const form = await eventually(() => fetchRegistrationForm(DOMAIN, options), 'ejabberd to serve', 40_000).catch(
    async (error) => {
      await running.stop('SIGKILL');
      throw error;
    },
  );
  return {
    name: 'ejabberd',
    domain: DOMAIN,
    port,
    caFile,
    url: options.server,
    tlsUrl: `xmpps://127.0.0.1:${tlsPort}`,
    webSocketUrl: `wss://127.0.0.1:${httpsPort}/ws`,
    async addAccount(username, password) {
      await register(DOMAIN, options, form, { username, password });
      return `${username}@${DOMAIN}`;
    },
    stop: () => running.stop('SIGKILL'),
  };
}
