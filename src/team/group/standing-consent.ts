// "Always for This Group": members may see files and diffs of a clone without asking.
import * as v from 'valibot';
import { Document, type DocumentFormat } from '../../store/document';
import type { StoreFolder } from '../../store/folder';
import type { Membership } from './membership';

interface Stored {
  readonly givenFor?: string;
}

/** A project. */
interface Giver {
  readonly membership: Membership;
  readonly clone: { readonly folder: StoreFolder };
}

export const STANDING_CONSENT_FORMAT: DocumentFormat<Stored> = {
  name: 'diffs.json',
  version: 1,
  schema: v.object({ givenFor: v.optional(v.string()) }),
  empty: {},
};

/** It was given by one account for one group, and passes to no other. */
function scopeOf({ membership: { account, group } }: Giver): string | undefined {
  return account && group && `${account} ${group.id}`;
}

function withDocument<T>({ clone }: Giver, use: (document: Document<Stored>) => Promise<T>): Promise<T> {
  const document = new Document(clone.folder, STANDING_CONSENT_FORMAT);
  return use(document).finally(() => document.dispose());
}

export async function hasStandingConsent(giver: Giver): Promise<boolean> {
  const { givenFor } = await withDocument(giver, (document) => document.current());
  return givenFor !== undefined && givenFor === scopeOf(giver);
}

export async function setStandingConsent(giver: Giver, isGiven: boolean): Promise<void> {
  const givenFor = isGiven ? scopeOf(giver) : undefined;
  await withDocument(giver, (document) =>
    document.update((current) => (current.givenFor === givenFor ? current : { givenFor })),
  );
}
