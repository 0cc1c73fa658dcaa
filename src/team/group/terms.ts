import { listSome } from '../../base/text';
import type { Address } from '../../xmpp/core/address';
import type { RadarLevel } from '../radar/shared-work';
import { addressesOf, CUSTOM_KINDS, isMember, type Group } from './group';

const RADAR_TERMS: Record<RadarLevel, string> = {
  lines: 'your branch, and which lines of which files you are changing, saved or not. Never the code itself',
  files: 'your branch, and which files you are changing, saved or not. Never the code itself',
  off: 'nothing, as it is turned off',
};

/** Who will be told what, for the user to read before they join. Every recipient is named. */
export function describeTerms(group: Group, account: Address, radar: RadarLevel): string[] {
  const others = addressesOf(group).filter((address) => address !== account);
  const kinds = group.events
    .filter((kind) => kind !== 'share')
    .map((kind) => (kind === CUSTOM_KINDS ? 'events from other extensions' : kind));
  const [branches, ignored] = [group.branches.flat(), group.ignore.flat()];
  return [
    `Who: ${others.join(', ') || 'no other member yet'}${group.room ? `, and everyone in the room ${group.room}` : ''}.`,
    `What: ${kinds.join(', ') || 'no events'}, with file names, branch names and commit subjects. Members also see your checkouts and when you are online.`,
    `Conflict radar: ${RADAR_TERMS[radar]}.`,
    branches.join() !== '**' && `Branches: ${listSome(branches, 20) || 'none'}.`,
    ignored.length > 0 && `Never mentioned: ${listSome(ignored, 20)}.`,
    !isMember(group, account) && `You (${account}) are not listed as a member, so you will not hear from the others.`,
  ].filter((line) => line !== false);
}
