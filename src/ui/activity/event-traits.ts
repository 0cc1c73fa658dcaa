import { Debouncer, ignoreFailure, SerialTask } from '../../base/async';
import { Emitter } from '../../base/emitter';
import { Owner } from '../../base/lifecycle';
import type { Messenger } from '../../core/mercury';
import { commitPage, publicRemoteUrl } from '../../git/remotes';
import type { ActivityEntry } from '../../team/activity/entry';
import type { Project } from '../../team/project';

/** Which commands fit an event. */
export class EventTraits extends Owner {
  private readonly learned = new Emitter();
  readonly onDidChange = this.learned.event;
  /** Known ahead, because a row's menu cannot wait for git. */
  private readonly remotes = new WeakMap<Project, { readonly url?: string; readonly upstream?: string }>();

  constructor(private readonly mercury: Messenger) {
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
  }

  of(entry: ActivityEntry): (string | false)[] {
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
  pageOf(entry: ActivityEntry): string | undefined {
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
}
