// The files that Prosody runs from. One is the operator's, and the others are written on each start.
import fs from 'node:fs';
import path from 'node:path';
import { makeFolder, writeAtomically } from '../../store/files';
import { teamConfig } from './team-config.js';

export interface Placement {
  readonly folder: string;
  readonly domain: string;
  /** The address to listen on. */
  readonly listen: string;
  /** The name or address that members dial. */
  readonly host: string;
  readonly ports: { readonly clients: number; readonly uploads: number; readonly proxy: number };
  /** Mercury's part of every invitation. */
  readonly linkFields: string;
}

/** Begins each line in which the module speaks to `mercury server`. */
export const REPORT = 'mercury-report ';

/** A line of the operator's could replace a list of modules, so a component that serves nothing else loads Mercury's. */
const LOADER = `-- Written by "mercury server" on each start.
module:hook_global("server-started", function ()
  local domain = module:get_option_string("mercury_domain");
  if not (prosody.hosts[domain] and require "core.modulemanager".load(domain, "mercury")) then
    io.stdout:write("${REPORT}unserved\\n");
    io.stdout:flush();
  end
end);
`;

const MODULE = `-- Written by "mercury server" on each start.
local usermanager = require "core.usermanager";
local portmanager = require "core.portmanager";
local invites = module:depends("invites");
local fields = module:get_option_string("mercury_link_fields", "");

module:hook("invite-created", function (invite)
  invite.uri = invite.uri .. fields .. (";expires=%d"):format(math.floor(invite.expires));
end);

-- Prosody checks a token only when it is shown, so two streams could both use one.
module:hook("user-registering", function (event)
  local invite = event.session and event.session.validated_invite;
  if invite and not invites.get(invite.token) then
    event.allowed, event.error_condition, event.reason = false, "forbidden", "The invitation has been used";
  end
end, -1);

local function firstInvitation()
  for _ in usermanager.users(module.host) do return ""; end
  local store = module:open_store("mercury");
  local last = store:get(nil);
  local pending = last and invites.get_account_invite_info(last.token);
  if pending and pending.uri:find(fields .. ";expires=", 1, true) then return pending.uri; end
  if last then invites.delete_account_invite(last.token); end
  local invite = assert(invites.create_account());
  store:set(nil, { token = invite.token });
  return invite.uri;
end

module:add_timer(0, function ()
  local isListening = portmanager.get_active_services():search("c2s", nil)[1];
  io.stdout:write("${REPORT}", isListening and "ready " .. firstInvitation() or "deaf", "\\n");
  io.stdout:flush();
end);
`;

function lua(text: string): string {
  return `"${text.replace(/["\\\n\r]/g, (character) => `\\${String(character.charCodeAt(0)).padStart(3, '0')}`)}"`;
}

/** Returns the file to start Prosody with. */
export function writeProsodyFiles({ folder, domain, listen, host, ports, linkFields }: Placement): string {
  const file = (...names: string[]): string => path.join(folder, ...names);
  const interfaces = `{ ${lua(listen)} }`;
  const webHost = host.includes(':') ? `[${host}]` : host;
  for (const name of ['data', 'modules']) makeFolder(file(name));
  if (!fs.existsSync(file('prosody.cfg.lua'))) writeAtomically(file('prosody.cfg.lua'), teamConfig(domain));
  writeAtomically(file('modules', 'mod_mercury.lua'), MODULE);
  writeAtomically(file('modules', 'mod_mercury_loader.lua'), LOADER);
  writeAtomically(
    file('run.cfg.lua'),
    `-- Written by "mercury server" on each start. Make your own changes in prosody.cfg.lua, which overrides these.
run_as_root = true -- as whoever owns this folder
data_path = ${lua(file('data'))}
plugin_paths = { ${lua(file('modules'))} }
pidfile = ${lua(file('prosody.pid'))}
log = { info = ${lua(file('prosody.log'))} }
interfaces = ${interfaces}
https_interfaces = ${interfaces}
c2s_ports = { ${ports.clients} }
https_ports = { ${ports.uploads} }
proxy65_ports = { ${ports.proxy} }
http_ports = {}
http_host = ${lua(webHost)}
proxy65_address = ${lua(host)}
ssl = { certificate = ${lua(file('certs', `${domain}.crt`))}, key = ${lua(file('certs', `${domain}.key`))} }
mercury_link_fields = ${lua(linkFields)}

Component "mercury.invalid" "mercury_loader"
mercury_domain = ${lua(domain)}

Include "prosody.cfg.lua"
`,
  );
  return file('run.cfg.lua');
}
