// XEP-0384 version 0.3: a bundle and an encrypted message, as XML. Pure.
import type { Bundle, WrappedKey } from '../../crypto/device';
import { decodeKey, encodeKey } from '../../crypto/keys';
import type { SealedPayload } from '../../crypto/payload';
import { bytesOf, CryptoError, textOf } from '../../crypto/symmetric';
import { isTrue, readCount, xml, type Element } from '../core/xml';
import { NS_OMEMO, NS_SEALED, readDeviceId } from './namespaces';

export interface Encrypted extends SealedPayload {
  readonly sender: number;
  readonly keys: readonly (WrappedKey & { readonly recipient: number })[];
}

const MAX_PRE_KEYS = 200;

export function writeBundle({ identity, signedPreKey, preKeys }: Bundle): Element {
  const encode = (key: string): string => textOf(encodeKey(key));
  return xml(
    'bundle',
    { xmlns: NS_OMEMO },
    xml('signedPreKeyPublic', { signedPreKeyId: signedPreKey.id }, encode(signedPreKey.key)),
    xml('signedPreKeySignature', {}, signedPreKey.signature),
    xml('identityKey', {}, encode(identity)),
    xml(
      'prekeys',
      {},
      preKeys.map(({ id, key }) => xml('preKeyPublic', { preKeyId: id }, encode(key))),
    ),
  );
}

/** Undefined for one that no session could be built from. */
export function readBundle(bundle: Element | undefined): Bundle | undefined {
  const preKeyIn = (element: Element | undefined, attribute: string) => {
    const [id, key] = [readCount(element?.attrs[attribute]), keyIn(element)];
    return id !== undefined && id < 2 ** 32 && key ? { id, key } : undefined;
  };
  const identity = keyIn(bundle?.getChild('identityKey'));
  const signed = preKeyIn(bundle?.getChild('signedPreKeyPublic'), 'signedPreKeyId');
  const signature = bytesIn(bundle?.getChild('signedPreKeySignature'));
  const listed = bundle?.getChild('prekeys')?.getChildren('preKeyPublic').slice(0, MAX_PRE_KEYS) ?? [];
  const preKeys = listed.flatMap((element) => preKeyIn(element, 'preKeyId') ?? []);
  if (!identity || !signed || !signature || preKeys.length === 0) return undefined;
  return { identity, signedPreKey: { ...signed, signature: textOf(signature) }, preKeys };
}

/** The annex stands beside `<encrypted/>`, because some clients refuse an unknown child in it. */
export function writeEncrypted({ sender, keys, iv, body, annex }: Encrypted): Element[] {
  const header = xml(
    'header',
    { sid: sender },
    keys.map(({ recipient, isOpening, bytes }) =>
      xml('key', { rid: recipient, prekey: isOpening ? 'true' : undefined }, textOf(bytes)),
    ),
    xml('iv', {}, textOf(iv)),
  );
  const encrypted = xml('encrypted', { xmlns: NS_OMEMO }, header, body && xml('payload', {}, textOf(body)));
  return annex ? [encrypted, xml('annex', { xmlns: NS_SEALED }, textOf(annex))] : [encrypted];
}

export function readEncrypted(parent: Element): Encrypted {
  const encrypted = parent.getChild('encrypted', NS_OMEMO);
  const header = encrypted?.getChild('header');
  const [sender, iv] = [readDeviceId(header?.attrs.sid), bytesIn(header?.getChild('iv'))];
  if (!header || !sender || !iv) throw new CryptoError('malformed');
  const keys = header.getChildren('key').flatMap((key) => {
    const [recipient, bytes] = [readDeviceId(key.attrs.rid), bytesIn(key)];
    return recipient && bytes ? [{ recipient, bytes, isOpening: isTrue(key.attrs.prekey) }] : [];
  });
  const [body, annex] = [encrypted?.getChild('payload'), parent.getChild('annex', NS_SEALED)].map(bytesIn);
  return { sender, keys, iv, body, annex };
}

function bytesIn(element: Element | undefined): Buffer | undefined {
  const bytes = bytesOf(element?.getText() ?? '');
  return bytes.length > 0 ? bytes : undefined;
}

function keyIn(element: Element | undefined): string | undefined {
  try {
    return decodeKey(bytesOf(element?.getText() ?? ''));
  } catch {
    return undefined;
  }
}
