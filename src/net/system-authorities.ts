// The certificate authorities that the operating system trusts, with no native module.
import { execFile } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import fs from 'node:fs/promises';
import path from 'node:path';
import tls from 'node:tls';
import { promisify } from 'node:util';

const BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/ssl/cert.pem',
];
/** A company's authority comes by group policy or from the directory, and so lies outside the plain store. */
const WINDOWS_STORES = [
  'HKLM\\SOFTWARE\\Microsoft\\SystemCertificates',
  'HKLM\\SOFTWARE\\Policies\\Microsoft\\SystemCertificates',
  'HKLM\\SOFTWARE\\Microsoft\\EnterpriseCertificates',
  'HKCU\\SOFTWARE\\Microsoft\\SystemCertificates',
  'HKCU\\SOFTWARE\\Policies\\Microsoft\\SystemCertificates',
];
const ENCODED_CERTIFICATE_PROPERTY = 32;

export function splitPem(text: string): string[] {
  return text.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? [];
}

export function readPemFile(file: string | undefined): Promise<string[]> {
  return file ? fs.readFile(file, 'utf8').then(splitPem, () => []) : Promise.resolve([]);
}

/** As PEM. A store that cannot be read adds nothing. */
export async function systemAuthorities(): Promise<string[]> {
  const { SSL_CERT_FILE } = process.env;
  if (SSL_CERT_FILE) return readPemFile(SSL_CERT_FILE);
  // From Node 22.15. On Linux it knows only where Node's own OpenSSL would look.
  const builtIn = (tls as { getCACertificates?: (kind: string) => string[] }).getCACertificates;
  if (process.platform === 'win32') return builtIn?.('system') ?? readWindowsStores();
  if (process.platform === 'darwin') return builtIn?.('system') ?? readSystemKeychain();
  return (await Promise.all(BUNDLES.map(readPemFile))).flat();
}

function output(program: string, args: string[]): Promise<string> {
  return promisify(execFile)(program, args, { maxBuffer: 2 ** 26, timeout: 20_000, windowsHide: true }).then(
    ({ stdout }) => stdout,
    () => '',
  );
}

async function readSystemKeychain(): Promise<string[]> {
  return splitPem(
    await output('/usr/bin/security', ['find-certificate', '-a', '-p', '/Library/Keychains/System.keychain']),
  );
}

/** By reg.exe, since companies often restrict PowerShell. */
async function readWindowsStores(): Promise<string[]> {
  const reg = path.join(process.env.SystemRoot ?? 'C:\\Windows', 'System32', 'reg.exe');
  const listings = await Promise.all(
    WINDOWS_STORES.map((store) => output(reg, ['query', `${store}\\Root\\Certificates`, '/s'])),
  );
  return listings.flatMap(readRegistryListing);
}

/** Each value is a run of properties: an id, a flag and a length of four bytes each, then the data. */
export function readRegistryListing(listing: string): string[] {
  return [...listing.matchAll(/REG_BINARY\s+([0-9A-F]+)/gi)].flatMap(([, hex = '']) => {
    const blob = Buffer.from(hex, 'hex');
    for (let at = 0; at + 12 <= blob.length; at += 12 + blob.readUInt32LE(at + 8)) {
      if (blob.readUInt32LE(at) === ENCODED_CERTIFICATE_PROPERTY)
        return toPem(blob.subarray(at + 12, at + 12 + blob.readUInt32LE(at + 8)));
    }
    return [];
  });
}

function toPem(der: Buffer): string[] {
  try {
    return splitPem(new X509Certificate(der).toString());
  } catch {
    return [];
  }
}
