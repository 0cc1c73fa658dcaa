import * as v from 'valibot';
import { AddressSchema, type Address } from '../../xmpp/core/address';

export const GROUP_FILE = '.mercury.json';

export const EVENT_KINDS: readonly string[] = [
  'share',
  'add',
  'checkout',
  'undo-checkout',
  'switch',
  'commit',
  'merge',
  'rebase',
  'reset',
  'tag',
  'push',
];
/** In `events`, this stands for every kind that another extension announces. */
export const CUSTOM_KINDS = 'custom';

const PatternLists = v.array(v.array(v.string()));

export const GroupSchema = v.object({
  id: v.string(),
  project: v.string(),
  members: v.array(v.object({ address: AddressSchema, name: v.optional(v.string()) })),
  room: v.optional(AddressSchema),
  events: v.array(v.string()),
  /** A file gives one list. When a change both narrows and widens, the old and the new list apply together. */
  branches: PatternLists,
  ignore: PatternLists,
  delivery: v.picklist(['store', 'online-only']),
  /** `lifted` is never in a file: the user has accepted that a sealed group is sealed no more. */
  encryption: v.optional(v.picklist(['required', 'lifted'])),
});
export type Group = v.InferOutput<typeof GroupSchema>;
export type Member = Group['members'][number];

export function addressesOf(group: Group | undefined): Address[] {
  return group?.members.map(({ address }) => address) ?? [];
}

export function isSealed(group: Group | undefined): boolean {
  return group?.encryption === 'required';
}

export function isMember(group: Group | undefined, address: Address | undefined): boolean {
  return group?.members.some((member) => member.address === address) ?? false;
}
