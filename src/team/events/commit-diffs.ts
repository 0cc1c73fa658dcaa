// The diff of a commit that was announced and is not pushed: asking its author, and answering.
import { patchOf } from '../../git/patches';
import type { Address } from '../../xmpp/core/address';
import { hasCondition, StanzaError } from '../../xmpp/core/errors';
import { requestFile, type FileRequest } from '../../xmpp/team/file-requests';
import type { AccountServices } from '../account-services';
import type { ActivityEntry } from '../activity/entry';
import { isSealed } from '../group/group';
import { SharingRules } from '../group/rules';
import type { Project } from '../project';
import type { CompareRequest } from '../radar/comparisons';

const asking = new WeakMap<Project, Set<Address>>();

/** Resolves when the author has agreed. */
export async function requestCommitDiff(
  { xmpp, presence }: Pick<AccountServices, 'xmpp' | 'presence'>,
  project: Project,
  author: Address,
  revision: string,
): Promise<Buffer> {
  const group = project.requireGroup();
  const { devices, name } = presence.roster.get(author);
  const iq = isSealed(group) ? xmpp.sealedIq : xmpp.iq;
  for (const { resource } of devices.filter(({ isMercury }) => isMercury)) {
    try {
      return await requestFile(iq, `${author}/${resource}`, { group: group.id, path: '', revision });
    } catch (error) {
      if (hasCondition(error, 'not-allowed')) throw new Error(`${name} did not share the diff.`, { cause: error });
      if (hasCondition(error, 'not-acceptable')) throw new Error('The diff is too large to send.', { cause: error });
      if (hasCondition(error, 'remote-server-timeout')) throw new Error(`${name} did not answer.`, { cause: error });
      // That window has another clone, or an older Mercury.
      if (!hasCondition(error, 'forbidden', 'service-unavailable')) throw error;
    }
  }
  throw new Error(`${name} has no Mercury online that could send the diff.`);
}

/** Only a commit that this user announced to the group, and only as far as its rules allow now. */
export async function provideCommitDiff(
  project: Project,
  request: FileRequest,
  announced: () => readonly ActivityEntry[],
  mayShow: (request: CompareRequest) => Promise<boolean>,
): Promise<Buffer | undefined> {
  const { from, revision = '' } = request;
  const { membership, repository } = project;
  const findOffer = () => {
    membership.refresh();
    const { group, account, teammates, isPaused } = membership;
    if (group?.id !== request.group || isPaused || !teammates.includes(from)) return undefined;
    const rules = SharingRules.of(group);
    const entry = announced().findLast(
      ({ from: author, event }) =>
        author === account &&
        event.group === group.id &&
        event.kind === 'commit' &&
        event.commits?.some(({ id }) => id === revision) &&
        rules.restrict(event),
    );
    return entry && { rules, branch: entry.event.branch };
  };
  const waiting = asking.get(project) ?? new Set();
  asking.set(project, waiting);
  const asked = findOffer();
  if (!asked || !(await repository.resolveCommit(revision)) || waiting.has(from)) return undefined;
  waiting.add(from);
  const isAgreed = await mayShow({ ...request, branch: asked.branch }).finally(() => waiting.delete(from));
  // Sharing may have been paused, or the rules narrowed, while the question was open.
  const offer = isAgreed ? findOffer() : undefined;
  const patch = offer && (await patchOf(repository, revision, (path) => offer.rules.sharesPath(path)));
  if (!patch) throw new StanzaError('not-allowed');
  return patch;
}
