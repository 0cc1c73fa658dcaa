// Newer programs than this machine has, from the Debian mirror that it already uses. Its own sources are left alone.
import { mkdirSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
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

/** Unpacks packages into `target`/root, by an apt with sources, lists and a cache of its own. */
function unpack(target, packages) {
  const apt = path.join(target, 'apt');
  for (const folder of ['lists/partial', 'cache', 'none']) mkdirSync(path.join(apt, folder), { recursive: true });
  writeFileSync(path.join(apt, 'sources.list'), `${sourceLine()}\n`);
  const options = [
    `Dir::Etc::SourceList=${apt}/sources.list`,
    `Dir::Etc::SourceParts=${apt}/none`,
    `Dir::State::Lists=${apt}/lists`,
    `Dir::Cache=${apt}/cache`,
    'Acquire::Languages=none',
  ].flatMap((option) => ['-o', option]);
  run('apt-get', [...options, 'update'], { stdio: 'pipe' });
  run('apt-get', [...options, 'download', ...packages.map((name) => `${name}/${SUITE}`)], { cwd: apt, stdio: 'pipe' });
  for (const file of readdirSync(apt).filter((name) => name.endsWith('.deb')))
    run('dpkg-deb', ['-x', path.join(apt, file), path.join(target, 'root')]);
  rmSync(apt, { recursive: true });
}

/** Returns a folder for the PATH, whose `git` is 2.47 and knows reftable. */
function ensureNewGit() {
  const folder = cached('debian-13-git', 'git 2.47', (target) => {
    unpack(target, ['git', 'libc6', 'libpcre2-8-0', 'zlib1g']);
    const usr = path.join(target, 'root/usr');
    const architecture = readdirSync(`${usr}/lib`).find((name) => name.includes('-linux-'));
    const libraries = `${usr}/lib/${architecture}`;
    const loader = readdirSync(libraries).find((name) => name.startsWith('ld-linux'));
    // git starts its own parts from GIT_EXEC_PATH, and they too need the newer C library.
    const settings = `export GIT_EXEC_PATH="${target}/bin" GIT_TEMPLATE_DIR="${usr}/share/git-core/templates"`;
    for (const name of ['git', 'git-upload-pack', 'git-receive-pack'])
      writeScript(
        path.join(target, 'bin', name),
        `${settings}\nexec "${libraries}/${loader}" --library-path "${libraries}" "${usr}/bin/${name}" "$@"`,
      );
    for (const script of ['git-submodule', 'git-sh-setup', 'git-sh-i18n'])
      symlinkSync(`${usr}/lib/git-core/${script}`, path.join(target, 'bin', script));
  });
  return path.join(folder, 'bin');
}

/** The variables under which git makes reftable repositories, or else why that is skipped. */
export function reftableEnvironment() {
  const format = { GIT_DEFAULT_REF_FORMAT: 'reftable' };
  const [major, minor] = run('git', ['version'], { stdio: 'pipe' }).match(/\d+/g).map(Number);
  if (major > 2 || minor >= 45) return { environment: format };
  try {
    return { environment: { ...format, PATH: `${ensureNewGit()}${path.delimiter}${process.env.PATH}` } };
  } catch (error) {
    return { skip: `The tests on reftable were skipped, since git 2.45 or later cannot be had: ${error.message}` };
  }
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
  const libraries = `export ERL_LIBS=$(cd "${root}" && dirname /$(ls -d usr/lib/*/ejabberd-[0-9]* | head -n 1))`;
  writeScript(path.join(folder, 'bin/erl'), `${libraries}\n${inside('/usr/bin/erl')}`);
  return path.join(folder, 'bin');
}
