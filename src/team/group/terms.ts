import { listSome } from '../../base/text';
import type { Address } from '../../xmpp/core/address';
import type { RadarLevel } from '../radar/shared-work';
import { addressesOf, CUSTOM_KINDS, isMember, isSealed, type Group } from './group';

const LINES_OF_WORK =
  'saved or not and pushed or not, in every work tree of this clone and on each branch that you work on from now on. Also the names of those branches, the ids of their commits, and what is new on main. Never the code itself';

/** For a user who joined when the radar shared less. */
export const NARROW_TERMS =
  'The radar shares only your unpushed work in the work tree that you have open, as you agreed when you joined.';

const RADAR_TERMS: Record<RadarLevel, string> = {
  lines: `which lines of which files you are changing, ${LINES_OF_WORK}`,
  files: `which files you are changing, ${LINES_OF_WORK}`,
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
    isSealed(group) &&
      'Sealed: only the members’ devices can read this, and the server cannot. This machine becomes such a device.',
    branches.join() !== '**' && `Branches: ${listSome(branches, 20) || 'none'}.`,
    ignored.length > 0 && `Never mentioned: ${listSome(ignored, 20)}.`,
    !isMember(group, account) && `You (${account}) are not listed as a member, so you will not hear from the others.`,
  ].filter((line) => line !== false);
}
