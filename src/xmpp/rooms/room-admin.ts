// XEP-0045 sections 9 and 10: configuring a room and keeping its list of members.
import { ignoreFailure } from '../../base/async';
import { readAddress, type Address } from '../core/address';
import { NS_FORMS, readForm, submitForm } from '../core/forms';
import type { Iq } from '../core/iq';
import { xml } from '../core/xml';

export const NS_MUC = 'http://jabber.org/protocol/muc';

export interface RoomSettings {
  readonly name?: string;
  /** Members only, and not listed. */
  readonly isPrivate: boolean;
  readonly password?: string;
}

export type Affiliation = 'owner' | 'admin' | 'member' | 'none';

export class RoomAdmin {
  constructor(
    private readonly iq: Iq,
    private readonly room: Address,
  ) {}

  /** Also unlocks a new room. Only the fields that the server offers are submitted. */
  async configure({ name, isPrivate, password }: RoomSettings): Promise<void> {
    const xmlns = `${NS_MUC}#owner`;
    const flag = (on: boolean): string => (on ? '1' : '0');
    const wanted: Record<string, string | undefined> = {
      'muc#roomconfig_roomname': name,
      'muc#roomconfig_persistentroom': '1',
      'muc#roomconfig_membersonly': flag(isPrivate),
      'muc#roomconfig_publicroom': flag(!isPrivate),
      'muc#roomconfig_whois': 'anyone',
      'muc#roomconfig_changesubject': '1',
      'muc#roomconfig_passwordprotectedroom': flag(!!password),
      'muc#roomconfig_roomsecret': password,
      'muc#roomconfig_enablearchiving': '1',
      mam: '1',
    };
    const form = (await this.iq.get(xml('query', { xmlns }), this.room))?.getChild('x', NS_FORMS);
    const offered = form ? readForm(form).fields.map((field) => field.name) : [];
    if (isPrivate && !offered.includes('muc#roomconfig_membersonly'))
      throw new Error('The server cannot make a members-only room.');
    // This is how Openfire, known by a field of its own, turns the archive on. Elsewhere it may publish a log on the web.
    if (offered.includes('x-muc#roomconfig_reservednick')) wanted['muc#roomconfig_enablelogging'] = '1';
    const values = offered.flatMap((field) => (wanted[field] === undefined ? [] : [[field, wanted[field]] as const]));
    await this.iq.set(
      xml('query', { xmlns }, submitForm({ FORM_TYPE: `${NS_MUC}#roomconfig`, ...Object.fromEntries(values) })),
      this.room,
    );
  }

  async setAffiliation(jid: Address, affiliation: Affiliation): Promise<void> {
    await this.iq.set(xml('query', { xmlns: `${NS_MUC}#admin` }, xml('item', { jid, affiliation })), this.room, {
      lane: 'bulk',
    });
  }

  /** Lets someone in, without lowering a rank that they have. */
  async admit(jid: Address, affiliation: 'member' | 'owner'): Promise<void> {
    const higher =
      affiliation === 'member'
        ? await Promise.all([
            this.affiliated('owner').catch(ignoreFailure),
            this.affiliated('admin').catch(ignoreFailure),
          ])
        : [];
    if (!higher.flat().includes(jid)) await this.setAffiliation(jid, affiliation);
  }

  async allMembers(): Promise<Address[]> {
    return (await Promise.all((['owner', 'admin', 'member'] as const).map((rank) => this.affiliated(rank)))).flat();
  }

  async destroy(): Promise<void> {
    await this.iq.set(xml('query', { xmlns: `${NS_MUC}#owner` }, xml('destroy')), this.room);
  }

  async affiliated(affiliation: Affiliation): Promise<Address[]> {
    const list = await this.iq.get(xml('query', { xmlns: `${NS_MUC}#admin` }, xml('item', { affiliation })), this.room);
    return list?.getChildren('item').flatMap(({ attrs }) => readAddress(attrs.jid) ?? []) ?? [];
  }
}
