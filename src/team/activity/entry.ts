import * as v from 'valibot';
import { singleLine } from '../../base/text';
import { AddressSchema } from '../../xmpp/core/address';
import { TeamEventSchema } from '../../xmpp/team/event';
import { describeEvent, type EventWords } from '../events/wording';

export const ActivityEntrySchema = v.object({
  from: AddressSchema,
  event: TeamEventSchema,
  body: v.optional(v.string()),
  /** When it was stored. 0 for history from before this device first looked, which is never unread. */
  at: v.number(),
  isFromStranger: v.optional(v.boolean()),
  /** Set on the record that one of the user's own events did not reach someone. */
  bounce: v.optional(v.object({ member: AddressSchema, reason: v.string() })),
});
export type ActivityEntry = v.InferOutput<typeof ActivityEntrySchema>;

export function keyOf({ from, event, bounce }: ActivityEntry): string {
  return `${from} ${event.id} ${bounce?.member ?? ''}`;
}

/** What follows the actor's name. An event that Mercury cannot put in words is shown by its body. */
export function wordsOf(
  { event, body }: Pick<ActivityEntry, 'event' | 'body'>,
  actor: string,
): { headline: string } & Pick<EventWords, 'details'> {
  const words = describeEvent(event);
  if (words) return { headline: singleLine(`${actor} ${words.action}`, 300), details: words.details };
  const [first = '', ...details] = (body ?? event.note ?? event.kind).replace(`[${event.project}] `, '').split('\n');
  // The actor is the sender, whatever name the body gives.
  return {
    headline: singleLine(
      first.startsWith(`${actor} `) || first.startsWith(`${actor}:`) ? first : `${actor}: ${first}`,
      300,
    ),
    details,
  };
}
