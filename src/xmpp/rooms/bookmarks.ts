// XEP-0402, or XEP-0048 in private storage (XEP-0049) where the server does not keep the two in step.
import { Emitter } from '../../base/emitter';
import { readAddress, type Address } from '../core/address';
import type { Discovery } from '../core/discovery';
import type { Iq } from '../core/iq';
import { PRIVATE_NODE, type Pep } from '../core/pep';
import { childText, isTrue, textElement, xml, type Element } from '../core/xml';

const NS = 'urn:xmpp:bookmarks:1';
const NS_PRIVATE = 'jabber:iq:private';
const NS_LEGACY = 'storage:bookmarks';

export interface Bookmark {
  readonly room: Address;
  readonly name?: string;
  readonly nick?: string;
  readonly password?: string;
  readonly autoJoin: boolean;
}

export class Bookmarks {
  private readonly changed = new Emitter();
  /** Another device changed them. */
  readonly onDidChange = this.changed.event;

  constructor(
    private readonly iq: Iq,
    private readonly pep: Pep,
    private readonly discovery: Discovery,
  ) {}

  follow(): void {
    this.discovery.advertise(`${NS}+notify`, `${NS_LEGACY}+notify`);
    this.pep.onEvent(({ owner, node }) => {
      if ((node === NS || node === NS_LEGACY) && this.iq.isOwnServer({ address: owner, resource: undefined }))
        this.changed.fire();
    });
  }

  async fetch(): Promise<Bookmark[]> {
    if (await this.isNative())
      return (await this.pep.items(NS)).flatMap(({ id, payload }) => readBookmark(id, payload) ?? []);
    return (await this.legacyStorage())
      .getChildren('conference')
      .flatMap((element) => readBookmark(element.attrs.jid, element) ?? []);
  }

  async save({ room, name, nick, password, autoJoin }: Bookmark): Promise<void> {
    const attrs = { name, autojoin: String(autoJoin) };
    const children = [textElement('nick', nick), textElement('password', password)];
    if (!(await this.isNative())) return this.replaceLegacy(room, xml('conference', { ...attrs, jid: room }, children));
    // What other clients have put in a bookmark must survive.
    const [existing] = await this.pep.items(NS, undefined, room);
    await this.pep.publish(
      NS,
      room,
      xml('conference', { xmlns: NS, ...attrs }, children, existing?.payload?.getChild('extensions')),
      PRIVATE_NODE,
    );
  }

  async remove(room: Address): Promise<void> {
    await ((await this.isNative()) ? this.pep.retract(NS, room) : this.replaceLegacy(room));
  }

  private async isNative(): Promise<boolean> {
    return (await this.discovery.account()).features.has(`${NS}#compat`) && this.pep.isSupported();
  }

  private async legacyStorage(): Promise<Element> {
    const empty = xml('storage', { xmlns: NS_LEGACY });
    return (await this.iq.get(xml('query', { xmlns: NS_PRIVATE }, empty)))?.getChild('storage', NS_LEGACY) ?? empty;
  }

  private async replaceLegacy(room: Address, bookmark?: Element): Promise<void> {
    const others = (await this.legacyStorage())
      .getChildElements()
      .filter(({ attrs }) => readAddress(attrs.jid) !== room);
    await this.iq.set(xml('query', { xmlns: NS_PRIVATE }, xml('storage', { xmlns: NS_LEGACY }, others, bookmark)));
  }
}

function readBookmark(jid: string | undefined, element: Element | undefined): Bookmark | undefined {
  const room = readAddress(jid);
  if (!room || !element) return undefined;
  return {
    room,
    name: element.attrs.name,
    nick: childText(element, 'nick'),
    password: childText(element, 'password'),
    autoJoin: isTrue(element.attrs.autojoin),
  };
}
