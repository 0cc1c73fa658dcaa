import { deferred, ignoreFailure } from '../../base/async';
import type { Messenger } from '../../core/mercury';
import { shortRevision } from '../../team/events/wording';
import { hasStandingConsent, setStandingConsent } from '../../team/group/standing-consent';
import type { Project } from '../../team/project';
import type { CompareRequest } from '../../team/radar/comparisons';
import { choose, toast } from '../common/notices';
import { isDoNotDisturb } from '../notifications/alerts';

/** As long as the one who asked goes on waiting. */
const ANSWER_MS = 2 * 60_000;

/** Whether a teammate may have a file, or the diff of a commit. */
export async function askToShareCode(mercury: Messenger, request: CompareRequest): Promise<boolean> {
  const { from, group, path, branch, revision } = request;
  const project = mercury.projects.withGroup(group, from);
  if (!project) return false;
  if (await hasStandingConsent(project).catch(ignoreFailure)) return true;
  if (isDoNotDisturb(mercury)) return false;
  const { promise, resolve } = deferred<boolean>();
  const timer = setTimeout(resolve, ANSWER_MS, false);
  const what = revision
    ? `the diff of your commit ${shortRevision(revision)}${branch ? ` on ${branch}` : ''}`
    : `your version of ${path}${branch ? ` on ${branch}` : ', with its unsaved edits'}`;
  const actions = {
    [revision ? 'Send Diff' : 'Send File']: () => resolve(true),
    'Always…': async () => resolve(await allowAlways(project)),
    Decline: () => resolve(false),
  };
  toast('info', `${mercury.projects.nameOf(from)} (${from}) asks to see ${what}.`, actions, actions.Decline);
  return promise.finally(() => clearTimeout(timer));
}

async function allowAlways(project: Project): Promise<boolean> {
  const detail =
    'Every member, now or later, can then read the files that you are changing, with their unsaved edits, and the commits that you announce. Excluded branches and ignored paths stay back. Edit Development Group turns this off.';
  if (!(await choose(`Always send code to the group of ${project.name}?`, detail, 'Always for This Group')))
    return false;
  await setStandingConsent(project, true);
  return true;
}
