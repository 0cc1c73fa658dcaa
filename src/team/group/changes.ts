// What a change of the group file may do by itself, and what must wait for the user.
import { sameJson, without } from '../../base/collections';
import { listSome } from '../../base/text';
import { addressesOf, isSealed, type Group } from './group';
import { sharesNoMoreBranches, sharesNoMorePaths } from './patterns';

type Comparison = (list: readonly string[], other: readonly string[]) => boolean;

/** The group in force, less whatever the change from `before` to `after` takes away. It never shares more. */
export function narrow(inForce: Group, before: Group, after: Group): Group {
  const removed = new Set(without(addressesOf(before), addressesOf(after)));
  const oldNames = namesOf(before);
  const newNames = namesOf(after);
  const lists = (key: 'branches' | 'ignore', sharesNoMore: Comparison): string[][] =>
    sameJson(before[key], after[key])
      ? inForce[key]
      : after[key].reduce((all, list) => combine(all, list, sharesNoMore), inForce[key]);
  return {
    id: inForce.id,
    project: before.project === after.project ? inForce.project : after.project,
    members: inForce.members
      .filter(({ address }) => !removed.has(address))
      .map(({ address, name }) => ({
        address,
        name: oldNames.get(address) === newNames.get(address) ? name : newNames.get(address),
      })),
    room: before.room === inForce.room && after.room !== inForce.room ? undefined : inForce.room,
    events: without(inForce.events, without(before.events, after.events)),
    branches: lists('branches', sharesNoMoreBranches),
    ignore: lists('ignore', sharesNoMorePaths),
    delivery: before.delivery === 'store' && after.delivery === 'online-only' ? after.delivery : inForce.delivery,
    // Any sealed version seals, but for one from before the user lifted that, such as on an old branch.
    encryption:
      isSealed(after) && !(isSealed(before) && inForce.encryption === 'lifted') ? 'required' : inForce.encryption,
  };
}

function namesOf({ members }: Group): Map<string, string | undefined> {
  return new Map(members.map(({ address, name }) => [address, name]));
}

/** Lists apply together, so one that another makes needless is dropped. */
function combine(lists: string[][], added: string[], sharesNoMore: Comparison): string[][] {
  const kept = lists.filter((list) => !sharesNoMore(added, list));
  return kept.some((list) => sharesNoMore(list, added)) ? kept : [...kept, added];
}

/** How `proposed` would share more than the group in force. Each is a phrase for the user. */
export function widenings(inForce: Group, proposed: Group): string[] {
  const members = without(addressesOf(proposed), addressesOf(inForce));
  const events = without(proposed.events, inForce.events);
  const widens = (key: 'branches' | 'ignore', sharesNoMore: Comparison): boolean =>
    !inForce[key].every((list) => proposed[key].some((other) => sharesNoMore(other, list)));
  return [
    proposed.id !== inForce.id && 'names another group',
    members.length > 0 && `adds ${listSome(members, 5)}`,
    proposed.room !== undefined && proposed.room !== inForce.room && `sends to the room ${proposed.room}`,
    events.length > 0 && `also announces ${events.join(', ')}`,
    widens('branches', sharesNoMoreBranches) && 'may share more branches',
    widens('ignore', sharesNoMorePaths) && 'ignores fewer paths',
    proposed.delivery === 'store' && inForce.delivery !== 'store' && 'has the server store events',
    isSealed(inForce) && !isSealed(proposed) && 'is not sealed, so the server can read your work',
  ].filter((phrase) => phrase !== false);
}
