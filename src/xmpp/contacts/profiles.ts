// XEP-0054 vCards and XEP-0084 avatars. Avatars in vCards (XEP-0153) are read too.
import { createHash } from 'node:crypto';
import { ignoreFailure } from '../../base/async';
import { Emitter } from '../../base/emitter';
import type { Address } from '../core/address';
import type { Discovery } from '../core/discovery';
import { tolerate } from '../core/errors';
import type { Iq } from '../core/iq';
import type { Pep } from '../core/pep';
import { childText, xml, type Element } from '../core/xml';

const NS_VCARD = 'vcard-temp';
const NS_AVATAR = 'urn:xmpp:avatar:data';
const NS_AVATAR_INFO = 'urn:xmpp:avatar:metadata';
/** In base64 this still fits a stanza. */
const MAX_AVATAR_BYTES = 128 * 1024;

const VCARD_PATHS = {
  fullName: ['FN'],
  nickname: ['NICKNAME'],
  title: ['TITLE'],
  organization: ['ORG', 'ORGNAME'],
  email: ['EMAIL', 'USERID'],
  url: ['URL'],
} as const;

export type ProfileField = keyof typeof VCARD_PATHS;
export type Profile = Partial<Record<ProfileField, string>>;

const IMAGE_SIGNATURES = {
  'image/png': /^\x89PNG/,
  'image/jpeg': /^\xff\xd8\xff/,
  'image/gif': /^GIF8/,
  'image/webp': /^RIFF.{4}WEBP/s,
};

/** By content, since a stated type proves nothing. SVG is left out: it is a document. */
export function imageType(bytes: Buffer): string | undefined {
  const start = bytes.toString('latin1', 0, 12);
  return Object.entries(IMAGE_SIGNATURES).find(([, signature]) => signature.test(start))?.[0];
}

export class Profiles {
  private readonly avatarAnnounced = new Emitter<{ address: Address; id: string | undefined }>();
  readonly onDidAnnounceAvatar = this.avatarAnnounced.event;

  constructor(
    private readonly iq: Iq,
    private readonly pep: Pep,
    private readonly discovery: Discovery,
  ) {}

  followAvatars(): void {
    this.discovery.advertise(`${NS_AVATAR_INFO}+notify`);
    this.pep.onEvent(({ owner, node, items: [item] }) => {
      if (node !== NS_AVATAR_INFO || !item) return;
      const hosted = item.payload?.getChildren('info').find(({ attrs }) => !attrs.url);
      this.avatarAnnounced.fire({ address: owner, id: hosted?.attrs.id });
    });
  }

  async fetch(address: Address): Promise<Profile> {
    const card = await this.card(address);
    const read = ([outer, inner]: readonly string[]) =>
      inner ? childText(card?.getChild(outer ?? ''), inner) : childText(card, outer ?? '');
    return Object.fromEntries(Object.entries(VCARD_PATHS).map(([field, path]) => [field, read(path)]));
  }

  /** Keeps every other part of the card, which other clients may have written. */
  async save(field: ProfileField, value: string): Promise<void> {
    const card = (await this.card()) ?? xml('vCard', { xmlns: NS_VCARD });
    let element = card;
    for (const name of VCARD_PATHS[field]) {
      const child = element.getChild(name) ?? xml(name);
      if (!child.parent) element.append(child);
      element = child;
    }
    element.children = [value];
    await this.iq.set(card);
  }

  /** Undefined unless the image is the one that `id`, its SHA-1, names. */
  async fetchAvatar(address: Address, id: string): Promise<Buffer | undefined> {
    const [item] = (await this.pep.items(NS_AVATAR, address, id).catch(ignoreFailure)) ?? [];
    const encoded = item?.payload?.getText() ?? childText((await this.card(address))?.getChild('PHOTO'), 'BINVAL');
    const bytes = Buffer.from(encoded ?? '', 'base64');
    return imageType(bytes) && sha1(bytes) === id ? bytes : undefined;
  }

  async publishAvatar(bytes: Buffer): Promise<void> {
    const type = imageType(bytes);
    if (!type) throw new Error('An avatar must be a PNG, JPEG, GIF or WebP image.');
    if (bytes.length > MAX_AVATAR_BYTES) throw new Error(`An avatar may be at most ${MAX_AVATAR_BYTES / 1024} KB.`);
    if (!(await this.pep.isSupported())) throw new Error('Avatars are off, because the server lacks PEP.');
    const id = sha1(bytes);
    await this.pep.publish(NS_AVATAR, id, xml('data', { xmlns: NS_AVATAR }, bytes.toString('base64')));
    await this.pep.publish(
      NS_AVATAR_INFO,
      id,
      xml('metadata', { xmlns: NS_AVATAR_INFO }, xml('info', { id, type, bytes: bytes.length })),
    );
  }

  private card(address?: Address): Promise<Element | undefined> {
    return this.iq
      .get(xml('vCard', { xmlns: NS_VCARD }), address)
      .catch(tolerate('item-not-found', 'service-unavailable'));
  }
}

function sha1(bytes: Buffer): string {
  return createHash('sha1').update(bytes).digest('hex');
}
