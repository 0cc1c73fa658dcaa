// Answers members who ask for a changed file, or for the diff of a commit.
import type { Disposable } from '../base/lifecycle';
import type { Address } from '../xmpp/core/address';
import { answerFileRequests, type FileRequest } from '../xmpp/team/file-requests';
import type { AccountServices } from './account-services';
import type { ActivityFeed } from './activity/feed';
import { isSealed } from './group/group';
import type { Project } from './project';
import type { CompareRequest } from './radar/comparisons';

export function answerCodeRequests(
  { xmpp, activity }: AccountServices & { readonly activity: ActivityFeed },
  projectOf: (group: string, member: Address) => Project | undefined,
  mayShow: (request: CompareRequest) => Promise<boolean>,
): Disposable[] {
  const provide = async (project: Project, request: FileRequest): Promise<Buffer | undefined> => {
    if (!request.revision) return project.radar.comparisons.provide(request);
    const { provideCommitDiff } = await import(/* webpackChunkName: "diffs" */ './events/commit-diffs');
    return provideCommitDiff(project, request, () => activity.all, mayShow);
  };
  const answer = async (request: FileRequest, isEncrypted: boolean): Promise<Buffer | undefined> => {
    const project = projectOf(request.group, request.from);
    const mayAnswer = (): boolean => isEncrypted || !isSealed(project?.group);
    const content = project && mayAnswer() ? await provide(project, request) : undefined;
    // The group may have been sealed while the question was open.
    return mayAnswer() ? content : undefined;
  };
  return [
    answerFileRequests(xmpp.iq, (request) => answer(request, false)),
    answerFileRequests(xmpp.sealedIq, (request) => answer(request, true)),
  ];
}
