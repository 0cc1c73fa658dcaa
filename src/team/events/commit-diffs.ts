// The diff of a commit that was announced and is not pushed: asking its author, and answering.
import { branchesHolding } from '../../git/holders';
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

/** Who waits for an answer. Each member may have one question open. */
const asking = new WeakMap<Project, Set<Address>>();

/** By the condition of a refusal. */
const REFUSALS = new Map<string, (author: string) => string>(
  Object.entries({
    'not-allowed': (author: string) => `${author} did not share the diff.`,
    'not-acceptable': () => 'The diff is too large to send.',
    'item-not-found': (author: string) => `${author} has amended, rebased or dropped that commit since.`,
    'resource-constraint': (author: string) => `${author} has yet to answer an earlier request.`,
    'remote-server-timeout': (author: string) => `${author} did not answer.`,
  }),
);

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
      const refusal = error instanceof StanzaError && REFUSALS.get(error.condition);
      if (refusal) throw new Error(refusal(name), { cause: error });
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
  const asked = await findOffer(project, request, announced());
  if (!asked) return undefined;
  const waiting = asking.get(project) ?? new Set();
  asking.set(project, waiting);
  if (waiting.has(from)) throw new StanzaError('resource-constraint');
  waiting.add(from);
  const isAgreed = await mayShow({ ...request, branch: asked.branch }).finally(() => waiting.delete(from));
  // Sharing may have been paused, or the rules narrowed, while the question was open.
  const offer = isAgreed ? await findOffer(project, request, announced()) : undefined;
  const patch = offer && (await patchOf(project.repository, revision, (path) => offer.rules.sharesPath(path)));
  if (!patch) throw new StanzaError('not-allowed');
  return patch;
}

async function findOffer(
  { membership, repository }: Project,
  { from, group: groupId, revision = '' }: FileRequest,
  announced: readonly ActivityEntry[],
): Promise<{ rules: SharingRules; branch: string | undefined } | undefined> {
  membership.refresh();
  const { group, account, teammates, isPaused } = membership;
  if (group?.id !== groupId || isPaused || !teammates.includes(from)) return undefined;
  const rules = SharingRules.of(group);
  const entry = announced.findLast(
    ({ from: author, event }) =>
      author === account &&
      event.group === group.id &&
      event.kind === 'commit' &&
      event.commits?.some(({ id }) => id === revision) &&
      rules.restrict(event),
  );
  if (!entry || !(await repository.resolveCommit(revision))) return undefined;
  // Its author may have amended it to take a secret out, and git keeps the old commit for weeks.
  const holders = await branchesHolding(repository, revision);
  if (!holders.some((branch) => rules.sharesBranch(branch))) throw new StanzaError('item-not-found');
  return { rules, branch: entry.event.branch };
}
