// Newer programs than this machine has, from the Debian mirror that it already uses. Its own sources are left alone.
import { mkdirSync, writeFileSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { cached } from './cache.mjs';
import { run } from './processes.mjs';
import { ensureSystemTools } from './system-packages.mjs';

const SUITE = 'trixie';
const KEYRING = '/usr/share/keyrings/debian-archive-keyring.gpg';

function sourceLine() {
  const targets = run('apt-get', ['indextargets', '--no-release-info', '--format', '$(REPO_URI)'], { stdio: 'pipe' });
  const mirror = targets.split('\n').find((uri) => /\/debian\/?$/.test(uri));
  if (!mirror) throw new Error('This needs a Debian mirror among the sources of apt.');
  return `deb [signed-by=${KEYRING}] ${mirror} ${SUITE} main`;
}

function writeScript(file, body) {
  mkdirSync(path.dirname(file), { recursive: true });
  writeFileSync(file, `#!/bin/sh\n${body}\n`, { mode: 0o755 });
}

/** Returns a folder for the PATH, whose `prosody` and `erl` are Prosody 13 and the Erlang of ejabberd 24.12. */
export function ensureNewServers() {
  if (process.getuid?.() !== 0) throw new Error('The newer servers run in a chroot, which needs root.');
  const folder = cached('debian-13-servers', 'Prosody 13 and ejabberd 24.12 (560 MB)', (target) => {
    ensureSystemTools('mmdebstrap');
    const packages = '--include=prosody,ejabberd,lua-unbound';
    run('mmdebstrap', ['--quiet', '--variant=apt', packages, SUITE, path.join(target, 'root'), sourceLine()]);
  });
  const root = path.join(folder, 'root');
  // The mounts belong to the server's own namespace, and end with it.
  const mounts = ['/dev', '/proc', os.tmpdir()].map(
    (shared) => `mkdir -p "${root}${shared}" && mount --rbind "${shared}" "${root}${shared}"`,
  );
  const inside = (command) =>
    `exec unshare -m sh -c '${mounts.join(' && ')} && exec chroot "${root}" ${command} "$@"' - "$@"`;
  writeScript(path.join(folder, 'bin/prosody'), inside('/usr/bin/prosody'));
  const libraries = `export ERL_LIBS=$(cd "${root}" && dirname /$(ls -d usr/lib/*/ejabberd-[0-9]*))`;
  writeScript(path.join(folder, 'bin/erl'), `${libraries}\n${inside('/usr/bin/erl')}`);
  return path.join(folder, 'bin');
}
