import * as v from 'valibot';
import { Document, type DocumentFormat } from '../../store/document';
import type { Project } from '../project';

export const STANDING_CONSENT_FORMAT: DocumentFormat<{ givenFor?: string }> = {
  name: 'diffs.json',
  version: 1,
  schema: v.object({ givenFor: v.optional(v.string()) }),
  empty: {},
};

/** It was given by one account for one group, and passes to no other. */
function scopeOf({ membership: { account, group } }: Project): string | undefined {
  return account && group && `${account} ${group.id}`;
}

async function withDocument<T>(
  project: Project,
  use: (document: Document<{ givenFor?: string }>) => Promise<T>,
): Promise<T> {
  const document = new Document(project.clone.folder, STANDING_CONSENT_FORMAT);
  return use(document).finally(() => document.dispose());
}

/** Whether the user has said that members may see files and diffs of this clone without asking. */
export async function hasStandingConsent(project: Project): Promise<boolean> {
  const { givenFor } = await withDocument(project, (document) => document.current());
  return givenFor !== undefined && givenFor === scopeOf(project);
}

export async function setStandingConsent(project: Project, isGiven: boolean): Promise<void> {
  const givenFor = isGiven ? scopeOf(project) : undefined;
  await withDocument(project, (document) =>
    document.update((current) => (current.givenFor === givenFor ? current : { givenFor })),
  );
}
