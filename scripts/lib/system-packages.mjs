import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { findOnPath, run } from './processes.mjs';

export const findChromium = () => process.env.MERCURY_CHROMIUM ?? findOnPath('chromium', 'chromium-browser');

/** A Python of a version manager may come first on the PATH, and lack the system's packages. */
export const findPythonWithSlixmpp = () =>
  ['/usr/bin/python3', findOnPath('python3')].find(
    (python) => python && spawnSync(python, ['-c', 'import slixmpp, aiohttp']).status === 0,
  );

const TOOLS = {
  git: { found: () => findOnPath('git'), apt: ['git'] },
  'git-lfs': { found: () => findOnPath('git-lfs'), apt: ['git-lfs'] },
  openssl: { found: () => findOnPath('openssl'), apt: ['openssl'] },
  prosody: { found: () => findOnPath('prosody'), apt: ['prosody'], service: true },
  ejabberd: {
    found: () => findOnPath('ejabberdctl') ?? existsSync('/usr/sbin/ejabberdctl'),
    apt: ['ejabberd'],
    service: true,
  },
  chromium: { found: findChromium, apt: ['chromium', 'fonts-liberation'] },
  slixmpp: { found: findPythonWithSlixmpp, apt: ['python3-slixmpp', 'python3-aiohttp'] },
  omemo: {
    found: () => spawnSync(findPythonWithSlixmpp() ?? 'python3', ['-c', 'import oldmemo.etree']).status === 0,
    apt: ['python3-omemo', 'python3-oldmemo', 'python3-xmlschema'],
  },
  profanity: { found: () => findOnPath('profanity') && findOnPath('tmux'), apt: ['profanity', 'tmux'] },
  ripgrep: { found: () => findOnPath('rg'), apt: ['ripgrep'] },
  compiler: { found: () => findOnPath('g++', 'clang++') && findOnPath('make'), apt: ['build-essential', 'python3'] },
  libervia: {
    found: () =>
      findOnPath('libervia-backend') && findOnPath('libervia-cli') && findOnPath('dbus-daemon') && findOnPath('ip'),
    apt: ['libervia-backend', 'libervia-cli', 'dbus-daemon', 'iproute2'],
  },
  wine: { found: () => findOnPath('wine'), apt: ['wine', 'wine64'] },
  mmdebstrap: { found: () => findOnPath('mmdebstrap'), apt: ['mmdebstrap'] },
  'go-sendxmpp': { found: () => findOnPath('go-sendxmpp'), apt: ['go-sendxmpp'] },
};

/** Debian starts a server's service on every interface as it installs, unless this policy file refuses. */
const POLICY = '/usr/sbin/policy-rc.d';

export function ensureSystemTools(...names) {
  const missing = names.filter((name) => !TOOLS[name].found());
  if (missing.length === 0) return;
  const packages = missing.flatMap((name) => TOOLS[name].apt);
  const isRoot = process.getuid?.() === 0;
  if (!findOnPath('apt-get') || !(isRoot || findOnPath('sudo'))) {
    throw new Error(
      `Missing: ${missing.join(', ')}. Install with your system's package manager, then run this again. ` +
        `On Debian or Ubuntu: sudo apt-get install ${packages.join(' ')}`,
    );
  }
  console.log(`Installing with apt-get${isRoot ? '' : ', through sudo'}: ${packages.join(' ')}`);
  const services = missing.filter((name) => TOOLS[name].service);
  const script = ['set -e', 'apt-get update -qq'];
  if (services.length > 0 && !existsSync(POLICY)) {
    script.push(`trap 'rm -f ${POLICY}' EXIT`, `printf '#!/bin/sh\\nexit 101\\n' > ${POLICY}`, `chmod +x ${POLICY}`);
  }
  script.push(`DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends ${packages.join(' ')}`);
  if (services.length > 0) {
    console.log(`The system service of ${services.join(' and ')} is left off: only private copies on loopback run.`);
    script.push(`systemctl disable ${services.join(' ')} 2>/dev/null || true`);
  }
  const [command, ...args] = [...(isRoot ? [] : ['sudo']), 'sh', '-c', script.join('\n')];
  run(command, args);
}
