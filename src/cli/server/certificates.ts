// The certificate of a team's server: one from its own authority, or the one that its operator gave.
import { createPrivateKey, generateKeyPairSync, X509Certificate, type KeyObject } from 'node:crypto';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import tls from 'node:tls';
import { unique } from '../../base/collections';
import { explainFailure } from '../../base/log';
import { splitPem } from '../../net/system-authorities';
import { readIfPresent } from '../../platform/files';
import { makeFolder, writeAtomically } from '../../store/files';
import { authorityCertificate, serverCertificate, type Party } from './x509';

export interface GivenCertificate {
  readonly certificate: string;
  readonly key: string;
}

export interface ServedCertificate {
  /** What members' machines must be told to trust. Undefined for one that they can check already. */
  readonly fingerprint: string | undefined;
  readonly expires: Date;
  readonly isChanged: boolean;
  readonly names: (host: string) => boolean;
}

const AUTHORITY_DAYS = 30 * 365;
const SERVER_DAYS = 365;
export const RENEW_BEFORE_MS = 60 * 86_400_000;

function hasName(certificate: X509Certificate, host: string): boolean {
  return (net.isIP(host) ? certificate.checkIP(host) : certificate.checkHost(host)) !== undefined;
}

function keyIn(file: string): KeyObject {
  if (!fs.existsSync(file)) {
    const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'prime256v1' });
    writeAtomically(file, privateKey.export({ type: 'pkcs8', format: 'pem' }));
  }
  return createPrivateKey(fs.readFileSync(file));
}

/** Prosody finds a host's files by their names. Returns whether they changed. */
function serve(folder: string, domain: string, chain: string, key: KeyObject): boolean {
  const files = { key: key.export({ type: 'pkcs8', format: 'pem' }), crt: chain };
  makeFolder(path.join(folder, 'certs'));
  const changed = Object.entries(files)
    .map(([ending, content]) => ({ file: path.join(folder, 'certs', `${domain}.${ending}`), content }))
    .filter(({ file, content }) => readIfPresent(file) !== content);
  for (const { file, content } of changed) writeAtomically(file, content);
  return changed.length > 0;
}

/** Makes it on first use. */
function openAuthority(folder: string, domain: string, now: number): Party & { readonly certificate: X509Certificate } {
  const file = path.join(folder, 'authority.crt');
  const keyFile = path.join(folder, 'authority.key');
  const isMade = fs.existsSync(file);
  if (isMade && !fs.existsSync(keyFile))
    throw new Error(`${keyFile} is missing. Restore it from a backup: every member trusts that key.`);
  makeFolder(folder);
  const authority = { name: `Mercury authority of ${domain}`, key: keyIn(keyFile) };
  if (!isMade) writeAtomically(file, authorityCertificate(authority, domain, AUTHORITY_DAYS, now));
  return { ...authority, certificate: new X509Certificate(fs.readFileSync(file)) };
}

/** Makes a certificate whenever the last is near its end or lacks a name. */
export function serveOwnCertificate(folder: string, domain: string, host: string, now = Date.now()): ServedCertificate {
  const authority = openAuthority(path.join(folder, 'authority'), domain, now);
  const server = { name: domain, key: keyIn(path.join(folder, 'authority', 'server.key')) };
  const hosts = unique([domain, ...['conference', 'upload', 'proxy'].map((name) => `${name}.${domain}`), host]);
  const [last] = splitPem(readIfPresent(path.join(folder, 'certs', `${domain}.crt`)) ?? '');
  const isFit = (candidate: X509Certificate): boolean =>
    candidate.verify(authority.certificate.publicKey) &&
    candidate.checkPrivateKey(server.key) &&
    Date.parse(candidate.validTo) - now > RENEW_BEFORE_MS &&
    hosts.every((name) => hasName(candidate, name));
  const certificate = new X509Certificate(
    last && isFit(new X509Certificate(last)) ? last : serverCertificate(server, hosts, authority, SERVER_DAYS, now),
  );
  return {
    fingerprint: authority.certificate.fingerprint256,
    expires: new Date(certificate.validTo),
    // Members hold only the authority's fingerprint, so the server must show the authority itself.
    isChanged: serve(folder, domain, certificate.toString() + authority.certificate.toString(), server.key),
    names: (name) => hasName(certificate, name),
  };
}

function isPublic(certificate: X509Certificate): boolean {
  return tls.rootCertificates.some((root) => certificate.checkIssued(new X509Certificate(root)));
}

/** Copies it each time, since whoever issued it also renews it. */
export function serveGivenCertificate(folder: string, domain: string, given: GivenCertificate): ServedCertificate {
  try {
    const chain = splitPem(fs.readFileSync(given.certificate, 'utf8')).map((pem) => new X509Certificate(pem));
    const key = createPrivateKey(fs.readFileSync(given.key));
    const [certificate, top] = [chain[0], chain.at(-1)];
    if (!certificate || !top) throw new Error('it holds no PEM certificate');
    if (!certificate.checkPrivateKey(key)) throw new Error(`${given.key} is not its key`);
    if (!hasName(certificate, domain)) throw new Error(`it does not name ${domain}`);
    if (Date.parse(certificate.validTo) < Date.now()) throw new Error('it has expired');
    return {
      fingerprint: isPublic(top) ? undefined : top.fingerprint256,
      expires: new Date(certificate.validTo),
      isChanged: serve(folder, domain, chain.join(''), key),
      names: (name) => hasName(certificate, name),
    };
  } catch (error) {
    throw new Error(explainFailure(`The certificate ${given.certificate} cannot be used`, error), { cause: error });
  }
}
