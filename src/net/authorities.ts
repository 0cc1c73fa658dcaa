import fs from 'node:fs/promises';
import tls from 'node:tls';
import { uniqueBy } from '../base/collections';
import { describeError } from '../base/log';
import { DialError } from './dial-error';
import { readPemFile, splitPem, systemAuthorities } from './system-authorities';

/**
 * All of Node's authorities, the system's and the CA file's are trusted. Loading them all costs more than signing in,
 * so the `likely` ones are tried first: the CA file's where there is one, and otherwise Node's.
 */
export type Authorities = 'likely' | 'all';

/** Undefined stands for Node's own. */
export async function loadAuthorities(which: Authorities, caFile: string | undefined): Promise<string[] | undefined> {
  const own = caFile ? await readCaFile(caFile) : undefined;
  if (which === 'likely') return own;

  const [extra, system] = await Promise.all([readPemFile(process.env.NODE_EXTRA_CA_CERTS), systemAuthorities()]);
  return uniqueBy([...(own ?? []), ...tls.rootCertificates, ...extra, ...system], (pem) => pem.replace(/\s/g, ''));
}

async function readCaFile(file: string): Promise<string[]> {
  try {
    const certificates = splitPem(await fs.readFile(file, 'utf8'));
    if (certificates.length > 0) return certificates;
    throw new Error('it holds no PEM certificate');
  } catch (error) {
    throw new DialError('bad-setting', `The CA file ${file} cannot be used: ${describeError(error)}.`);
  }
}
