import * as vscode from 'vscode';
import { Debouncer, ignoreFailure, SerialTask } from '../../base/async';
import { Emitter } from '../../base/emitter';
import { Owner } from '../../base/lifecycle';
import type { Messenger } from '../../core/mercury';
import { commitPage, publicRemoteUrl } from '../../git/remotes';
import { keyOf, type ActivityEntry } from '../../team/activity/entry';
import type { MuteRule } from '../../team/activity/quiet';
import { shortRevision } from '../../team/events/wording';
import type { Project } from '../../team/project';
import type { CodeLinks } from '../chat/code-links';
import { runRemoteCommand } from '../common/built-in-git';
import { registerCommands, runCommand } from '../common/commands';
import type { Documents } from '../common/documents';
import { confirm, toast, withProgress } from '../common/notices';
import { answered, pick } from '../common/prompts';
import { saveSetting, setting } from '../common/settings';
import type { Target } from '../common/tree';
import { showChange } from './changes';

type EventTarget = Target & { readonly entry: ActivityEntry };

/** What can be done about an event, from its row or from its toast. */
export class EventActions extends Owner {
  private readonly learned = new Emitter();
  readonly onDidChangeTraits = this.learned.event;
  /** Known ahead, because a row's menu cannot wait for git. */
  private readonly remotes = new WeakMap<Project, { readonly url?: string; readonly upstream?: string }>();

  constructor(
    private readonly mercury: Messenger,
    private readonly documents: Documents,
    private readonly links: CodeLinks,
  ) {
    super();
    const { activity, projects } = mercury;
    const learning = new SerialTask(() => this.learnRemotes(), ignoreFailure);
    const settling = this.own(new Debouncer(learning.trigger, 200, 2000));
    this.own(projects.onDidChange(settling.schedule));
    this.own(
      activity.onDidReceive(({ event }) => {
        if (event.kind === 'push') settling.schedule();
      }),
    );
    this.own(
      registerCommands({
        openChange: (target: EventTarget, commit?: string) => this.openChange(target, commit),
        replyInChat: ({ entry: { from, event } }: EventTarget) =>
          runCommand('chatAbout', {
            address: from,
            path: event.revision ? shortRevision(event.revision) : event.files?.[0]?.path,
          }),
        openOnWeb: ({ entry }: EventTarget) => vscode.env.openExternal(vscode.Uri.parse(answered(this.pageOf(entry)))),
        clone: ({ entry }: EventTarget) => clone(entry),
        pull: ({ entry }: EventTarget) => this.pull(entry),
        mute: ({ entry }: EventTarget) => mute(entry),
        dismissEvent: ({ entry }: EventTarget) => activity.remove((other) => keyOf(other) === keyOf(entry)),
        async clearActivity() {
          await confirm('Clear the Activity view?', 'Its events are deleted from this machine.', 'Clear');
          await activity.remove(() => true);
        },
      }),
    );
  }

  traitsOf(entry: ActivityEntry): (string | false)[] {
    const { kind, url } = entry.event;
    return [
      this.pageOf(entry) !== undefined && 'web',
      kind === 'share' && url !== undefined && 'cloneable',
      this.isPullable(entry) && 'pullable',
    ];
  }

  projectOf({ event, from }: ActivityEntry): Project | undefined {
    return this.mercury.projects.withGroup(event.group, from);
  }

  /** From the user's own remote, so that a sender cannot choose where the link leads. */
  private pageOf(entry: ActivityEntry): string | undefined {
    const project = this.projectOf(entry);
    const url = project && this.remotes.get(project)?.url;
    return url && entry.event.revision && commitPage(url, entry.event.revision);
  }

  isPullable(entry: ActivityEntry): boolean {
    const { kind, branch, revision } = entry.event;
    const project = kind === 'push' && revision && branch ? this.projectOf(entry) : undefined;
    return project !== undefined && this.remotes.get(project)?.upstream === branch;
  }

  private async learnRemotes(): Promise<void> {
    for (const project of this.mercury.projects.joined) {
      const [url, upstream] = await Promise.all([publicRemoteUrl(project.repository), project.repository.upstream()]);
      this.remotes.set(project, { url, upstream: upstream?.branch });
    }
    this.learned.fire();
  }

  async pull(entry: ActivityEntry): Promise<void> {
    const { repository } = answered(this.projectOf(entry));
    if ((await repository.upstream())?.branch !== entry.event.branch)
      throw new Error(`You are no longer on the branch that follows ${entry.event.branch ?? ''}.`);
    await runRemoteCommand('pull', repository);
  }

  private async openChange(target: EventTarget, commit?: string, hasFetched = false): Promise<void> {
    const { entry, path } = target;
    const { event, from } = entry;
    const project = this.projectOf(entry);
    if (!project) throw new Error(`Open your clone of ${event.project}, and join its group, to see this.`);
    const { repository } = project;
    const revision = commit ?? event.revision;
    if (!revision) return runCommand('openFile', { project, path });
    if (!(await repository.resolveCommit(revision))) {
      const isPushed = this.mercury.activity.all.some(
        (other) =>
          other.from === from &&
          other.event.kind === 'push' &&
          other.event.branch === event.branch &&
          other.event.time >= event.time,
      );
      const fetch = () => runRemoteCommand('fetch', repository).then(() => this.openChange(target, commit, true));
      const cause =
        isPushed && !hasFetched
          ? 'is not in your clone yet'
          : `is not in your clone, and ${this.mercury.projects.nameOf(from)} has not pushed it yet${hasFetched ? '' : ', as far as Mercury knows'}`;
      const askForDiff = async (): Promise<void> => {
        const { requestCommitDiff } = await import(/* webpackChunkName: "diffs" */ '../../team/events/commit-diffs');
        const patch = await withProgress(`Asking ${this.mercury.projects.nameOf(from)}`, () =>
          requestCommitDiff(this.mercury, project, from, revision),
        );
        await this.documents.show(`${shortRevision(revision)}.diff`, patch);
      };
      return toast('info', `${shortRevision(revision)} ${cause}.`, {
        'Ask for the Diff': event.kind === 'commit' && (!isPushed || hasFetched) && askForDiff,
        Fetch: !hasFetched && fetch,
      });
    }
    const file = event.files?.find((listed) => listed.path === path);
    const isRange = (event.commitCount ?? 1) > 1 && event.previous;
    await (file
      ? showChange(this.documents, repository, isRange || `${revision}^`, revision, file)
      : this.links.openReference(revision));
  }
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
