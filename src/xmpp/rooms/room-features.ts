// XEP-0045 section 6.4: what a room says of itself.
import type { EntityInfo } from '../core/discovery';
import { NS_ARCHIVE } from '../messaging/archive-pages';

export interface RoomFeatures {
  readonly name: string | undefined;
  readonly isMembersOnly: boolean;
  readonly isArchived: boolean;
  readonly showsAddresses: boolean;
  readonly givesOccupantIds: boolean;
}

/** A room that does not tell has none. */
export function readRoomFeatures(info: EntityInfo | undefined): RoomFeatures {
  const has = (feature: string): boolean => info?.features.has(feature) ?? false;
  return {
    name: info?.name,
    isMembersOnly: has('muc_membersonly'),
    isArchived: has(NS_ARCHIVE),
    showsAddresses: has('muc_nonanonymous'),
    givesOccupantIds: has('urn:xmpp:occupant-id:0'),
  };
}

/** Why a room cannot carry a group's events, or undefined when it can. */
export function unfitForEvents({ isMembersOnly, isArchived, showsAddresses }: RoomFeatures): string | undefined {
  if (!isMembersOnly) return 'it is open to all, so anyone could read them';
  if (!isArchived) return 'it has no archive, so members who are away would miss them';
  return showsAddresses ? undefined : 'it hides addresses, so nobody could tell whose they are';
}
