import type { Repository } from '../../git/repository';
import { shortRevision } from '../../team/events/wording';
import type { EventFile } from '../../xmpp/team/event';
import type { Documents } from '../common/documents';

/** Opens what happened to one file between two revisions. */
export async function showChange(
  documents: Documents,
  repository: Repository,
  before: string,
  after: string,
  { path, from = path }: EventFile,
): Promise<void> {
  const [left, right] = await Promise.all([repository.readFile(before, from), repository.readFile(after, path)]);
  if (!left && !right) throw new Error(`${path} is not a file in ${shortRevision(after)}.`);
  await documents.diff(documents.add(from, left), documents.add(path, right), shortRevision(after));
}
