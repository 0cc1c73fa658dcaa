// RFC 7622: XMPP addresses.
import { domainToASCII, domainToUnicode } from 'node:url';
import * as v from 'valibot';
import { describeError } from '../../base/log';
import { singleLine } from '../../base/text';

declare const checked: unique symbol;

/** A bare address in its one canonical spelling, so that `===` compares people. */
export type Address = string & { readonly [checked]: true };

export interface Jid {
  readonly address: Address;
  readonly resource: string | undefined;
}

const CANONICAL = /^[a-z0-9._+-]{1,64}@(?!.*xn--)(?:[a-z0-9-]{1,63}\.){0,8}[a-z]{1,63}$/;
const FORBIDDEN_IN_NAME = /["&'/:<>@\s\p{C}]/u;

/** Reads an address as a person types or pastes it. Throws an error that says what is wrong. */
export function parseAddress(typed: string): Address {
  let text = typed.replace(/^[\s\u200b]+|[\s\u200b]+$/g, '');
  if (/^xmpp:/i.test(text)) text = decodeUri(text.slice(5).replace(/\?.*/s, '')).trim();
  const bare = text.split('/', 1)[0] ?? '';
  const result = bare.includes('@') ? canonical(bare) : { fault: 'it should look like name@example.org' };
  if (typeof result === 'string') return result;
  throw new Error(`"${singleLine(typed, 80)}" is not an address: ${result.fault}.`);
}

/** Why `typed` is not an address, or undefined when it is one. */
export function addressFault(typed: string): string | undefined {
  try {
    parseAddress(typed);
    return undefined;
  } catch (error) {
    return describeError(error);
  }
}

/** Reads an address from the wire, where it may be a server's and may name a device. */
export function readJid(text: string | undefined): Jid | undefined {
  if (!text) return undefined;
  const slash = text.indexOf('/');
  const address = canonical(slash < 0 ? text : text.slice(0, slash));
  if (typeof address !== 'string') return undefined;
  return { address, resource: slash < 0 ? undefined : text.slice(slash + 1) };
}

export function readAddress(text: string | undefined): Address | undefined {
  return readJid(text)?.address;
}

export const AddressSchema: v.GenericSchema<Address> = v.custom<Address>(
  (value) => typeof value === 'string' && readAddress(value) === value,
);

export function domainOf(address: Address): Address {
  return address.slice(address.indexOf('@') + 1) as Address;
}

/** The part before the @, or the whole of a server's address. */
export function nameOf(address: Address): string {
  return address.split('@', 1)[0] ?? address;
}

function canonical(text: string): Address | { fault: string } {
  if (CANONICAL.test(text)) return text as Address;
  const parts = text.normalize('NFKC').toLowerCase().normalize('NFC').split('@');
  if (parts.length > 2) return { fault: 'it has more than one @' };
  const typedDomain = (parts.pop() ?? '').replace(/\.$/, '');
  const [name] = parts;
  if (name === '') return { fault: 'the name before the @ is missing' };
  if (name && FORBIDDEN_IN_NAME.test(name)) return { fault: `the name may not hold spaces or any of "&'/:<>` };
  if (name && Buffer.byteLength(name) > 1023) return { fault: 'the name is too long' };
  const ascii = /[\s\\#?%]/.test(typedDomain) ? '' : domainToASCII(typedDomain);
  if (ascii.length > 253 || !/^([\w-]+(\.[\w-]+)*|\[[\da-f:]+\])$/.test(ascii)) {
    return { fault: 'the domain after the @ is missing or malformed' };
  }
  const domain = domainToUnicode(ascii);
  return (name ? `${name}@${domain}` : domain) as Address;
}

function decodeUri(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
