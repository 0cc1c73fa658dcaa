import type { Repository } from './repository';

const FORGES: [host: RegExp, commitPath: string][] = [
  [/(^|\.)gitlab\./, '-/commit'],
  [/^bitbucket\.org$/, 'commits'],
  [/(^|\.)(github|gitea|forgejo)\.|^(codeberg\.org|git\.sr\.ht)$/, 'commit'],
];

/** The address of `origin`, or of the first remote, with no credentials. Undefined for a local path. */
export async function publicRemoteUrl(repository: Repository): Promise<string | undefined> {
  const entries = await repository.git.fields(['config', '-z', '--get-regexp', String.raw`^remote\..*\.url$`], {
    accept: [1],
  });
  const entry = entries.find((line) => line.startsWith('remote.origin.url\n')) ?? entries[0];
  return entry && withoutSecrets(entry.slice(entry.indexOf('\n') + 1));
}

export function withoutSecrets(remote: string): string | undefined {
  const scp = /^(?:([\w.-]+)@)?([\w.-]{2,}):(?![/:]{2}|:)([^@]+)$/.exec(remote);
  if (scp) return scp[1] === 'git' ? remote : `ssh://${scp[2] ?? ''}/${scp[3]?.replace(/^\//, '') ?? ''}`;
  const url = URL.canParse(remote) ? new URL(remote) : undefined;
  // An @ in the path means that a password held a slash, and the URL was split in the wrong place.
  if (
    !url ||
    !['https:', 'http:', 'ssh:', 'git:'].includes(url.protocol) ||
    /@/.test(url.pathname + url.search + url.hash)
  )
    return undefined;
  // A user name is often a token. Only the shared account of a forge is kept.
  const user = url.protocol === 'ssh:' && url.username === 'git' ? 'git@' : '';
  return `${url.protocol}//${user}${url.host}${url.pathname}`;
}

/** The page of a commit, when `remote` is on a forge whose addresses are known. */
export function commitPage(remote: string, revision: string): string | undefined {
  const url = new URL(remote.replace(/^git@([^:/]+):\/?/, 'ssh://$1/'));
  const commitPath = FORGES.find(([host]) => host.test(url.hostname))?.[1];
  const site = url.protocol.startsWith('http') ? url.origin : `https://${url.hostname}`;
  return commitPath && `${site}${url.pathname.replace(/(\.git)?\/?$/, '')}/${commitPath}/${revision}`;
}
