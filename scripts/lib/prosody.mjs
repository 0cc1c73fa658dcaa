import { mkdirSync, writeFileSync, copyFileSync } from 'node:fs';
import path from 'node:path';
import { teamConfig } from '../../src/cli/server/team-config.js';
import { makeCertificate } from './certificates.mjs';
import { freePorts, startProcess, waitForPort } from './processes.mjs';

export const DOMAIN = 'example.test';

const storageName = (text) =>
  [...Buffer.from(text)]
    .map((byte) =>
      /[a-z0-9]/i.test(String.fromCharCode(byte))
        ? String.fromCharCode(byte)
        : `%${byte.toString(16).padStart(2, '0')}`,
    )
    .join('');

/**
 * A private Prosody on loopback. It runs the configuration of `mercury server` and the manual, so that one is what gets tested.
 * `without` names modules and components to leave out, and `settings` holds Lua that overrides global options.
 * `plugin` is the file of a module for the host and its rooms, and `components` holds Lua for more of those.
 */
export async function startProsody(
  folder,
  {
    without = [],
    settings = '',
    selfSigned = false,
    rateLimited = false,
    webHost = '127.0.0.1',
    plugin = '',
    components: added = '',
  } = {},
) {
  const [port, tlsPort, httpsPort, proxyPort] = await freePorts(4);
  const { caFile, certificate, key } = makeCertificate(path.join(folder, 'certs'), DOMAIN, { selfSigned });
  const accounts = path.join(folder, 'data', storageName(DOMAIN), 'accounts');
  mkdirSync(accounts, { recursive: true });
  const disabled = ['s2s', ...without, ...(rateLimited ? [] : ['limits'])];
  const lua = JSON.stringify;
  const plugged = plugin && `, ${lua(path.basename(plugin, '.lua').replace('mod_', ''))}`;
  if (plugin) copyFileSync(plugin, path.join(folder, path.basename(plugin)));
  const local = `
    run_as_root = true
    plugin_paths = { ${lua(folder)} }
    data_path = ${lua(path.join(folder, 'data'))}
    log = { info = ${lua(path.join(folder, 'prosody.log'))} }
    interfaces = { "127.0.0.1" }
    https_interfaces = { "127.0.0.1" }
    c2s_ports = { ${port} }
    c2s_direct_tls_ports = { ${tlsPort} }
    https_ports = { ${httpsPort} }
        http_ports = {}
    proxy65_ports = { ${proxyPort} }
    proxy65_address = "127.0.0.1"
    registration_invite_only = ${!settings.includes('allow_registration = true')}
    http_host = ${lua(webHost)}
    ssl = { certificate = ${lua(certificate)}, key = ${lua(key)} }
    modules_disabled = { ${disabled.map((name) => lua(name)).join(', ')} }
    ${settings}
  `;
  const [global, host, ...components] = teamConfig(DOMAIN).split(/^(?=VirtualHost|Component)/m);
  const kept = components.filter(
    (component) => !without.some((name) => component.split('\n')[0].includes(`" "${name}"`)),
  );
  const config = path.join(folder, 'prosody.cfg.lua');
  writeFileSync(
    config,
    [global, local, host, `modules_enabled = { "websocket"${plugged} }\n`, ...kept, added]
      .join('')
      .replace('{ "muc_mam" }', `{ "muc_mam"${plugged} }`),
  );

  let running;
  const start = async () => {
    running = startProcess('prosody', ['-F', '--config', config]);
    await waitForPort(port, 'Prosody');
    await waitForPort(tlsPort, 'Prosody');
  };
  await start();
  return {
    name: 'Prosody',
    domain: DOMAIN,
    port,
    proxyPort,
    caFile,
    certificate,
    key,
    url: `xmpp://127.0.0.1:${port}`,
    tlsUrl: `xmpps://127.0.0.1:${tlsPort}`,
    webSocketUrl: `wss://127.0.0.1:${httpsPort}/xmpp-websocket`,
    logFile: path.join(folder, 'prosody.log'),
    addAccount(name, password) {
      writeFileSync(path.join(accounts, `${storageName(name)}.dat`), `return { ["password"] = ${lua(password)}; };\n`);
      return `${name}@${DOMAIN}`;
    },
    start,
    stop: (signal) => running.stop(signal),
  };
}
