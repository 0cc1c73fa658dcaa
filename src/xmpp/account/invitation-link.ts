// XEP-0401 and XEP-0379: an invitation as a link. Mercury adds fields of its own, which other clients pass over.
import { digest } from '../../base/text';
import { domainOf, readAddress, type Address } from '../core/address';
import { parseServer } from '../stream/endpoints';

export interface Invitation {
  readonly domain: Address;
  readonly token: string;
  /** Who becomes the newcomer's contact. The first invitation of a server is from nobody. */
  readonly inviter?: Address;
  /** The only account that it can make. */
  readonly account?: Address;
  /** Otherwise it only makes a contact of someone who has an account. */
  readonly makesAccount: boolean;
  readonly server?: string;
  /** Of the server's authority, or of its own certificate. */
  readonly fingerprint?: string;
  readonly expires?: number;
  /** As the sender wrote it. It must be checked before git sees it. */
  readonly clone?: string;
}

const MAX_LENGTH = 4000;
const CHECK_LENGTH = 6;

function damaged(why: string): Error {
  return new Error(`This invitation is damaged: ${why}. Copy the whole link again, and in a shell put it in quotes.`);
}

/** Also what chat programs and shells take for the end of a link. */
function escape(text: string): string {
  return encodeURIComponent(text).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}

function unescape(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw damaged('it holds a broken escape');
  }
}

/** Mercury's fields, each behind a semicolon. */
export function writeFields({ server, fingerprint, clone, expires }: Partial<Invitation>): string {
  const trust = fingerprint && Buffer.from(fingerprint.replaceAll(':', ''), 'hex').toString('base64url');
  return Object.entries({ server, trust, clone, expires: expires && String(Math.floor(expires / 1000)) })
    .map(([name, value]) => (value ? `;${name}=${escape(value)}` : ''))
    .join('');
}

function standardPart({ inviter, account, domain, token, makesAccount }: Invitation): string {
  const target = (inviter ?? account ?? domain).split('@').map(escape).join('@');
  const action = inviter ? 'roster' : 'register';
  return `xmpp:${target}?${action};preauth=${escape(token)}${inviter && makesAccount ? ';ibr=y' : ''}`;
}

/** Tells a link that was cut or changed on its way from one that was used. It is no signature. */
function checkOf(invitation: Invitation): string {
  return digest(standardPart(invitation) + writeFields(invitation), CHECK_LENGTH);
}

export function writeInvitation(invitation: Invitation): string {
  return `${standardPart(invitation)};check=${checkOf(invitation)}${writeFields(invitation)}`;
}

/** Whether it leads to loopback, which is another machine for everyone who is sent it. */
export function isForThisMachine({ server = '' }: Invitation): boolean {
  return /\/\/(127\.[\d.]+|localhost|\[::1\])([:/]|$)/.test(server);
}

/** Takes the link as people paste it, or inside a link that opens the editor. Throws an error that says what is wrong. */
export function readInvitation(pasted: string): Invitation {
  if (pasted.length > MAX_LENGTH) throw damaged('it is too long');
  const text = pasted.replace(/[\s\u200b]/g, '').replace(/^[<"'`]+|[>"'`.,]+$/g, '');
  const wrapped = /^[a-z-]+:\/\/[^?]*\?link=([^&]*)/i.exec(text)?.[1];
  const [, target, query = ''] = /^xmpp:([^?]*)\??(.*)$/i.exec(wrapped ? unescape(wrapped) : text) ?? [];
  if (target === undefined) throw new Error('This is not an invitation, which begins with "xmpp:".');
  const [action, ...pairs] = query.split(';');
  const fields = new Map(pairs.map((pair) => [pair.replace(/=.*/, ''), unescape(pair.replace(/^[^=]*=?/, ''))]));
  const address = readAddress(unescape(target));
  const token = fields.get('preauth');
  if (!address) throw damaged('it names no server');
  const person = address.includes('@') ? address : undefined;
  if (!token || !(action === 'register' || (action === 'roster' && person))) throw damaged('its token is missing');
  const invitation = {
    domain: domainOf(address),
    token,
    inviter: action === 'roster' ? person : undefined,
    account: action === 'register' ? person : undefined,
    makesAccount: action === 'register' || fields.get('ibr') === 'y',
    server: readServer(fields.get('server')),
    fingerprint: readFingerprint(fields.get('trust')),
    expires: readExpiry(fields.get('expires')),
    clone: fields.get('clone') || undefined,
  };
  if (fields.has('check') && fields.get('check') !== checkOf(invitation))
    throw damaged('a part is missing or was changed');
  return invitation;
}

function readServer(text: string | undefined): string | undefined {
  if (text === undefined) return undefined;
  try {
    // The user is shown this text, so it must be the very one that is dialled.
    if (parseServer(text).url === text) return text;
  } catch {
    // Reported below.
  }
  throw damaged('its server is malformed');
}

function readExpiry(seconds = ''): number | undefined {
  return /^[1-9]\d{0,10}$/.test(seconds) ? Number(seconds) * 1000 : undefined;
}

function readFingerprint(text: string | undefined): string | undefined {
  if (text === undefined) return undefined;
  if (!/^[\w-]{43}$/.test(text)) throw damaged('its fingerprint is malformed');
  const digits = Buffer.from(text, 'base64url').toString('hex').toUpperCase();
  return digits.replace(/..(?!$)/g, '$&:');
}
