import * as v from 'valibot';
import { AddressSchema } from '../../xmpp/core/address';
import { TeamEventSchema } from '../../xmpp/team/event';

export const ParcelSchema = v.object({
  event: TeamEventSchema,
  /** The members when it happened. */
  to: v.array(AddressSchema),
});
export type Parcel = v.InferOutput<typeof ParcelSchema>;
