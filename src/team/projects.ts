import { anyOf, Emitter } from '../base/emitter';
import { Owner } from '../base/lifecycle';
import type { Repository } from '../git/repository';
import type { Address } from '../xmpp/core/address';
import type { AccountServices } from './account-services';
import type { ActivityFeed } from './activity/feed';
import type { Clone, CloneOptions } from './clone';
import { answerCodeRequests } from './code-requests';
import { isMember } from './group/group';
import type { Project } from './project';

export interface Place {
  readonly project: Project;
  /** Relative to the repository, with forward slashes. */
  readonly path: string;
}

/** The repositories that are open, each with its own group, on one account. */
export class Projects extends Owner {
  private readonly opened = new Emitter<Project>();
  /** Fires before the project starts. A listener ties what it sets up to the project with `project.own`. */
  readonly onDidOpen = this.opened.event;
  private readonly cloneOpened = new Emitter<Clone>();
  readonly onDidOpenClone = this.cloneOpened.event;
  private readonly changed = new Emitter();
  /** A project came or went, or its group, proposal or pause changed. */
  readonly onDidChange = this.changed.event;

  private readonly workChanged = new Emitter();
  /** The same, or a change in checkouts, teammates' work or overlaps. */
  readonly onDidChangeWork = anyOf(this.changed.event, this.workChanged.event);

  private readonly byRoot = new Map<string, Project>();
  /** By their git directory. */
  private readonly clones = new Map<string, Clone>();

  constructor(
    private readonly services: AccountServices & { readonly activity: ActivityFeed },
    private readonly options: CloneOptions,
  ) {
    super();
    this.own({ dispose: () => [...this.all, ...this.clones.values()].forEach((part) => part.dispose()) });
    const { mayCompare } = options.radar;
    if (!mayCompare) return;
    for (const answering of answerCodeRequests(services, (id, member) => this.withGroup(id, member), mayCompare))
      this.own(answering);
  }

  get all(): Project[] {
    return [...this.byRoot.values()];
  }

  get joined(): Project[] {
    return this.all.filter(({ group }) => group);
  }

  async open(repository: Repository): Promise<Project> {
    // Loaded on first use, which keeps it out of the editor's start-up.
    const [{ Project }, { Clone }] = await Promise.all([
      import(/* webpackChunkName: "project" */ './project'),
      import(/* webpackChunkName: "project" */ './clone'),
    ]);
    const known = this.byRoot.get(repository.root);
    if (known) return known;
    const clone = this.clones.get(repository.commonDir) ?? new Clone(repository, this.services, this.options);
    const project = new Project(clone, repository, this.services);
    if (this.isDisposed()) return project;
    if (!this.clones.has(repository.commonDir)) this.cloneOpened.fire(clone);
    this.clones.set(repository.commonDir, clone);
    this.byRoot.set(repository.root, project);
    project.own(project.onDidChangeGroup(() => this.changed.fire()));
    project.own(anyOf(project.checkouts.onDidChange, project.radar.onDidChange)(() => this.workChanged.fire()));
    this.opened.fire(project);
    this.changed.fire();
    await project.start();
    return project;
  }

  close(project: Project): void {
    this.byRoot.delete(project.repository.root);
    project.dispose();
    if (!this.all.some(({ clone }) => clone === project.clone)) {
      this.clones.delete(project.repository.commonDir);
      project.clone.dispose();
    }
    this.changed.fire();
  }

  /** The innermost project that holds a file, and the file's path in it. */
  locate(file: string): Place | undefined {
    const places = this.all.flatMap((project) => {
      const path = project.repository.relative(file);
      return path === undefined ? [] : [{ project, path }];
    });
    return places.sort((a, b) => a.path.length - b.path.length)[0];
  }

  /** Anyone can name a group, so the name counts only from one of its members. */
  withGroup(id: string, member: Address): Project | undefined {
    return this.all.find(({ group }) => group?.id === id && isMember(group, member));
  }

  /** As the user calls them, or else as a group does. */
  nameOf(address: Address): string {
    const buddy = this.services.presence.roster.get(address);
    if (buddy.item?.name) return buddy.name;
    for (const { group } of this.byRoot.values()) {
      const name = group?.members.find((member) => member.address === address)?.name;
      if (name) return name;
    }
    return buddy.name;
  }
}
