// What can be done about an event, from its row or from its toast.
import * as vscode from 'vscode';
import type { Messenger } from '../../core/mercury';
import { keyOf, type ActivityEntry } from '../../team/activity/entry';
import type { MuteRule } from '../../team/activity/quiet';
import { shortRevision } from '../../team/events/wording';
import type { Project } from '../../team/project';
import type { CodeLinks } from '../chat/code-links';
import { runRemoteCommand } from '../common/built-in-git';
import { runCommand } from '../common/commands';
import type { Handlers } from '../common/deferred-commands';
import type { Documents } from '../common/documents';
import { confirm, toast, withProgress } from '../common/notices';
import { answered, pick } from '../common/prompts';
import { saveSetting, setting } from '../common/settings';
import type { Target } from '../common/tree';
import { showChange } from './changes';
import type { EventTraits } from './event-traits';

type EventTarget = Target & { readonly entry: ActivityEntry };

interface Services {
  readonly mercury: Messenger;
  readonly traits: EventTraits;
  readonly documents: Documents;
  readonly links: CodeLinks;
}

export function eventCommands(services: Services): Handlers<'event'> {
  const { mercury, traits } = services;
  const { activity } = mercury;
  return {
    openChange: (target: EventTarget, commit?: string) => openChange(services, target, commit),
    replyInChat: ({ entry: { from, event } }: EventTarget) =>
      runCommand('chatAbout', {
        address: from,
        path: event.revision ? shortRevision(event.revision) : event.files?.[0]?.path,
      }),
    openOnWeb: ({ entry }: EventTarget) => vscode.env.openExternal(vscode.Uri.parse(answered(traits.pageOf(entry)))),
    clone: ({ entry }: EventTarget) => clone(entry),
    pull: ({ entry }: EventTarget) => pull(answered(traits.projectOf(entry)), entry),
    mute: ({ entry }: EventTarget) => mute(entry),
    dismissEvent: ({ entry }: EventTarget) => activity.remove((other) => keyOf(other) === keyOf(entry)),
    async clearActivity() {
      await confirm('Clear the Activity view?', 'Its events are deleted from this machine.', 'Clear');
      await activity.remove(() => true);
    },
  };
}

async function pull({ repository }: Project, { event: { branch } }: ActivityEntry): Promise<void> {
  if ((await repository.upstream())?.branch !== branch)
    throw new Error(`You are no longer on the branch that follows ${branch ?? ''}.`);
  await runRemoteCommand('pull', repository);
}

async function openChange(services: Services, target: EventTarget, commit?: string, hasFetched = false): Promise<void> {
  const { mercury, traits, documents, links } = services;
  const { entry, path } = target;
  const { event, from } = entry;
  const project = traits.projectOf(entry);
  if (!project) throw new Error(`Open your clone of ${event.project}, and join its group, to see this.`);
  const { repository } = project;
  const revision = commit ?? event.revision;
  if (!revision) return runCommand('openFile', { project, path });
  if (await repository.resolveCommit(revision)) {
    const file = event.files?.find((listed) => listed.path === path);
    const isRange = (event.commitCount ?? 1) > 1 && event.previous;
    if (!file) return links.openReference(revision);
    return showChange(documents, repository, isRange || `${revision}^`, revision, file);
  }
  const author = mercury.projects.nameOf(from);
  const mayBeFetched = !hasFetched && wasPushed(mercury, entry);
  const doubt = hasFetched ? '' : ', as far as Mercury knows';
  const cause = mayBeFetched
    ? 'is not in your clone yet'
    : `is not in your clone, and ${author} has not pushed it yet${doubt}`;
  const askForDiff = async (): Promise<void> => {
    const { requestCommitDiff } = await import(/* webpackChunkName: "diffs" */ '../../team/events/commit-diffs');
    const patch = await withProgress(`Asking ${author}`, () => requestCommitDiff(mercury, project, from, revision));
    await documents.show(`${shortRevision(revision)}.diff`, patch);
  };
  const fetch = async (): Promise<void> => {
    await runRemoteCommand('fetch', repository);
    await openChange(services, target, commit, true);
  };
  toast('info', `${shortRevision(revision)} ${cause}.`, {
    'Ask for the Diff': event.kind === 'commit' && !mayBeFetched && askForDiff,
    Fetch: !hasFetched && fetch,
  });
}

function wasPushed({ activity }: Messenger, { from, event: { branch, time } }: ActivityEntry): boolean {
  return activity.all.some(
    ({ from: pusher, event }) =>
      pusher === from && event.kind === 'push' && event.branch === branch && event.time >= time,
  );
}

async function clone({ from, event: { project, url } }: ActivityEntry): Promise<void> {
  await confirm(
    `Clone ${project}?`,
    `${from} gave this address:\n${answered(url)}\n\nCloning shares nothing. You choose afterwards whether to join its group.`,
    'Clone',
  );
  await vscode.commands.executeCommand('git.clone', url);
}

async function mute({ from, event: { project, kind, branch } }: ActivityEntry): Promise<void> {
  const choices = [
    { label: `The project ${project}`, value: { project } },
    { label: `The person ${from}`, value: { person: from } },
    { label: `Events of the kind ${kind}`, value: { kind } },
    ...(branch ? [{ label: `The branch ${branch} of ${project}`, value: { project, branch } }] : []),
  ];
  const rule = await pick<MuteRule>(
    'Mute',
    choices,
    'Muted events still join the list. Undo this in the setting mercury.notifications.mute.',
  );
  await saveSetting('notifications.mute', [...setting('notifications.mute'), rule]);
}
