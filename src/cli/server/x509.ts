// RFC 5280: writes the two kinds of certificate that a team's server needs. Node can only read them.
import { createHash, createPublicKey, randomBytes, sign, X509Certificate, type KeyObject } from 'node:crypto';
import net from 'node:net';

export interface Party {
  readonly name: string;
  /** A private key on the curve P-256. */
  readonly key: KeyObject;
}

const DAY_MS = 86_400_000;

function der(tag: number, ...parts: Buffer[]): Buffer {
  const body = Buffer.concat(parts);
  return Buffer.concat([Buffer.from([tag, ...lengthBytes(body.length)]), body]);
}

function lengthBytes(length: number): number[] {
  if (length < 0x80) return [length];
  return length < 0x100 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
}

const hex = (text: string): Buffer => Buffer.from(text, 'hex');
const sequence = (...parts: Buffer[]): Buffer => der(0x30, ...parts);
const oid = (encoded: string): Buffer => der(0x06, hex(encoded));

const TRUE = hex('0101ff');
const VERSION_3 = hex('a003020102');
const ECDSA_WITH_SHA256 = sequence(oid('2a8648ce3d040302'));
const COMMON_NAME = oid('550403');
const SERVER_AUTHENTICATION = oid('2b06010505070301');
const MAY_SIGN_CERTIFICATES = hex('03020106');
const MAY_SIGN_DATA = hex('03020780');
const NO_FURTHER_AUTHORITY = hex('020100');
const EXTENSIONS = {
  subjectKey: oid('551d0e'),
  keyUsage: oid('551d0f'),
  otherNames: oid('551d11'),
  constraints: oid('551d13'),
  permittedNames: oid('551d1e'),
  authorityKey: oid('551d23'),
  purposes: oid('551d25'),
};

function extension(name: keyof typeof EXTENSIONS, value: Buffer): Buffer {
  const isCritical = ['constraints', 'keyUsage', 'permittedNames'].includes(name);
  return sequence(EXTENSIONS[name], ...(isCritical ? [TRUE] : []), der(0x04, value));
}

function nameOf({ name }: Party): Buffer {
  return sequence(der(0x31, sequence(COMMON_NAME, der(0x0c, Buffer.from(name.slice(0, 64))))));
}

function publicKeyOf({ key }: Party): Buffer {
  return createPublicKey(key).export({ type: 'spki', format: 'der' });
}

function keyIdOf(party: Party): Buffer {
  return createHash('sha1').update(publicKeyOf(party)).digest();
}

function time(at: number): Buffer {
  const text = new Date(at).toISOString().replace(/[-:T]|\.\d+/g, '');
  return text < '2050' ? der(0x17, Buffer.from(text.slice(2))) : der(0x18, Buffer.from(text));
}

function hostName(host: string): Buffer {
  if (net.isIPv4(host)) return der(0x87, Buffer.from(host.split('.').map(Number)));
  if (!net.isIPv6(host)) return der(0x82, Buffer.from(host));
  const shortest = new URL(`http://[${host}]`).hostname.slice(1, -1);
  const [head = [], tail = []] = shortest.split('::').map((half) => half.split(':').filter(Boolean));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  return der(0x87, hex(groups.map((group) => group.padStart(4, '0')).join('')));
}

function issue(subject: Party, issuer: Party, days: number, now: number, extensions: Buffer[]): string {
  const keys = [
    extension('subjectKey', der(0x04, keyIdOf(subject))),
    extension('authorityKey', sequence(der(0x80, keyIdOf(issuer)))),
  ];
  const signed = sequence(
    VERSION_3,
    der(0x02, hex('40'), randomBytes(15)),
    ECDSA_WITH_SHA256,
    nameOf(issuer),
    // From yesterday, for a member whose clock is behind.
    sequence(time(now - DAY_MS), time(now + days * DAY_MS)),
    nameOf(subject),
    publicKeyOf(subject),
    der(0xa3, sequence(...extensions, ...keys)),
  );
  const signature = der(0x03, hex('00'), sign('sha256', signed, issuer.key));
  return new X509Certificate(sequence(signed, ECDSA_WITH_SHA256, signature)).toString();
}

/** As PEM. It can vouch for no name outside `domain`, since members may add it to a browser. */
export function authorityCertificate(authority: Party, domain: string, days: number, now: number): string {
  return issue(authority, authority, days, now, [
    extension('constraints', sequence(TRUE, NO_FURTHER_AUTHORITY)),
    extension('keyUsage', MAY_SIGN_CERTIFICATES),
    extension('permittedNames', sequence(der(0xa0, sequence(hostName(domain))))),
  ]);
}

/** As PEM. `hosts` are names in ASCII, and IP addresses. */
export function serverCertificate(
  server: Party,
  hosts: readonly string[],
  authority: Party,
  days: number,
  now: number,
): string {
  return issue(server, authority, days, now, [
    extension('constraints', sequence()),
    extension('keyUsage', MAY_SIGN_DATA),
    extension('purposes', sequence(SERVER_AUTHENTICATION)),
    extension('otherNames', sequence(...hosts.map(hostName))),
  ]);
}
