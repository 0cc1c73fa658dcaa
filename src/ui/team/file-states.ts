import { Debouncer, SerialTask } from '../../base/async';
import { Owner } from '../../base/lifecycle';
import { logFailure, type Log } from '../../base/log';
import { untrackedFiles } from '../../git/work-files';
import type { Project } from '../../team/project';
import type { Projects } from '../../team/projects';
import { setContext } from '../common/commands';
import { uriOf } from '../common/places';

const MAX_LISTED = 5000;

function withFolders(paths: readonly string[]): Set<string> {
  const all = new Set(paths);
  for (const path of paths) for (let end = 0; end >= 0; end = path.indexOf('/', end + 1)) all.add(path.slice(0, end));
  return all;
}

/** Tells the Team menu which files are untracked and which the user has checked out, so that it offers only what fits. */
export class FileStates extends Owner {
  private readonly untracked = new WeakMap<Project, string[]>();
  private readonly stale = new Set<Project>();

  constructor(
    private readonly projects: Projects,
    log: Log,
  ) {
    super();
    const reading = new SerialTask(() => this.readUntracked(), logFailure(log, 'Untracked files were not listed'));
    const settling = this.own(new Debouncer(reading.trigger, 400, 5000));
    const publishing = this.own(new Debouncer(() => this.publish(), 30, 300));
    const markStale = (project: Project): void => {
      if (!project.group) return;
      this.stale.add(project);
      settling.schedule();
    };
    this.own(projects.onDidChangeWork(publishing.schedule));
    this.own(
      projects.onDidChange(() => projects.joined.filter((project) => !this.untracked.has(project)).forEach(markStale)),
    );
    this.own(
      projects.onDidOpen((project) => {
        project.workTree.onDidChangeIndex(() => markStale(project));
        project.radar.onDidChangeFileList(() => markStale(project));
      }),
    );
  }

  private async readUntracked(): Promise<void> {
    for (const project of this.stale) {
      this.stale.delete(project);
      this.untracked.set(project, (await untrackedFiles(project.repository, [''])).slice(0, MAX_LISTED));
    }
    this.publish();
  }

  private publish(): void {
    const publish = (name: string, pathsOf: (project: Project) => Iterable<string>): boolean => {
      // The editor spells `resourcePath` one way for a local folder, and another for a remote one.
      const uris = this.projects.joined.flatMap((project) =>
        [...pathsOf(project)].map((path) => uriOf({ project, path })),
      );
      setContext(
        name,
        Object.fromEntries(
          uris.flatMap(({ fsPath, path }) => [
            [fsPath, true],
            [path, true],
          ]),
        ),
      );
      return uris.length > 0;
    };
    const untracked = (project: Project): string[] => this.untracked.get(project) ?? [];
    const checkedOut = ({ checkouts }: Project): string[] => checkouts.mine.map(({ path }) => path);
    setContext(
      'hasUntracked',
      publish('untracked', (project) => withFolders(untracked(project))),
    );
    setContext(
      'hasCheckouts',
      publish('checkedOut', (project) => withFolders(checkedOut(project))),
    );
    publish('changedByOthers', ({ membership, radar }) =>
      membership.teammates.flatMap((member) =>
        radar.workOf(member).flatMap(({ files }) => files.map(({ path }) => path)),
      ),
    );
    publish('cannotCheckOut', (project) => [...untracked(project), ...checkedOut(project)]);
  }
}
